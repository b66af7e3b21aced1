package yamldoc

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"regexp"
	"strings"
	"unicode/utf16"
)

var (
	errNotUnicode = errors.New("has a character that is not UTF-8; save the file as UTF-8")

	lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")
	// YAML refuses a tab even before a comment, or on a line that holds nothing else.
	tabsBeforeComment = regexp.MustCompile(`(?m)^ *\t[ \t]*(#|$)`)
	jsonEscape        = regexp.MustCompile(`(?i)\\ud[89ab]..\\ud[c-f]..|\\.`)
)

// normalize converts a file to the UTF-8 that the parser accepts, and keeps its line numbers. A byte of a legacy encoding
// becomes U+FFFD, which does no harm in a comment and is refused in a value.
func normalize(saved []byte) string {
	text := strings.TrimLeft(toUTF8(saved), "\ufeff")
	text = lineEnds.Replace(strings.TrimRight(text, "\x1a\x00")) // DOS ends a file with Ctrl-Z
	if json.Valid([]byte(text)) {
		return jsonEscape.ReplaceAllStringFunc(strings.ReplaceAll(text, "\t", " "), unescapeJSON)
	}
	if !strings.Contains(text, "\t") {
		return text
	}
	return tabsBeforeComment.ReplaceAllString(text, "$1")
}

// toUTF8 tells the encoding by the first character, which is ASCII or a byte order mark (YAML 1.2 §5.2).
func toUTF8(b []byte) string {
	switch {
	case len(b) < 4:
	case b[0] == 0 && b[1] == 0:
		return fromUTF32(b, binary.BigEndian)
	case b[2] == 0 && b[3] == 0:
		return fromUTF32(b, binary.LittleEndian)
	case b[0] == 0 || bytes.HasPrefix(b, []byte{0xfe, 0xff}):
		return fromUTF16(b, binary.BigEndian)
	case b[1] == 0 || bytes.HasPrefix(b, []byte{0xff, 0xfe}):
		return fromUTF16(b, binary.LittleEndian)
	}
	return strings.ToValidUTF8(string(b), "\ufffd")
}

func fromUTF16(b []byte, order binary.ByteOrder) string {
	units := make([]uint16, len(b)/2)
	for i := range units {
		units[i] = order.Uint16(b[2*i:])
	}
	return string(utf16.Decode(units))
}

func fromUTF32(b []byte, order binary.ByteOrder) string {
	runes := make([]rune, len(b)/4)
	for i := range runes {
		runes[i] = rune(order.Uint32(b[4*i:]))
	}
	return string(runes)
}

// unescapeJSON undoes the two escapes of JSON that the parser lacks: that of a slash, and a surrogate pair.
func unescapeJSON(escape string) string {
	var plain string
	if (escape == `\/` || len(escape) == len(`\ud83d\ude00`)) && json.Unmarshal([]byte(`"`+escape+`"`), &plain) == nil {
		return plain
	}
	return escape
}
