package output

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
)

// Fields writes a JSON object with one field on each line, in its order, and an empty line after it. Nested values are
// indented. If reword is not nil, it gives the text of each scalar; path is the keys that lead to it, joined by dots.
// The fields at the hidden paths are left out.
func Fields(w io.Writer, object []byte, reword func(path, value string) string, hidden ...string) error {
	p := fieldPrinter{in: json.NewDecoder(bytes.NewReader(object)), reword: reword, hidden: hidden}
	p.in.UseNumber()
	if _, err := p.in.Token(); err != nil {
		return err
	}
	if err := p.members("", "", ""); err != nil {
		return err
	}
	_, err := fmt.Fprintln(w, p.out.String())
	return err
}

type fieldPrinter struct {
	in     *json.Decoder
	out    strings.Builder
	reword func(path, value string) string
	hidden []string
}

// members writes the rest of an object. Its first line begins with first, and the others with indent.
func (p *fieldPrinter) members(path, first, indent string) error {
	for ; p.in.More(); first = indent {
		key, err := p.in.Token()
		if err != nil {
			return err
		}
		name := Printable(fmt.Sprint(key))
		if field := strings.TrimPrefix(path+"."+name, "."); slices.Contains(p.hidden, field) {
			err = p.in.Decode(new(json.RawMessage))
		} else {
			p.out.WriteString(first + name + ":")
			err = p.value(field, indent+"  ")
		}
		if err != nil {
			return err
		}
	}
	_, err := p.in.Token()
	return err
}

func (p *fieldPrinter) value(path, indent string) error {
	token, err := p.in.Token()
	switch {
	case err != nil:
		return err
	case token == json.Delim('{'):
		p.out.WriteString("\n")
		return p.members(path, indent, indent)
	case token == json.Delim('['):
		p.out.WriteString("\n")
		return p.elements(path, indent)
	}
	p.scalar(path, token)
	return nil
}

func (p *fieldPrinter) elements(path, indent string) error {
	for {
		token, err := p.in.Token()
		switch {
		case err != nil || token == json.Delim(']'):
			return err
		case token == json.Delim('{'):
			err = p.members(path, indent+"- ", indent+"  ")
		case token == json.Delim('['):
			err = p.elements(path, indent+"  ")
		default:
			p.out.WriteString(indent + "-")
			p.scalar(path, token)
		}
		if err != nil {
			return err
		}
	}
}

func (p *fieldPrinter) scalar(path string, token json.Token) {
	text := fmt.Sprint(token)
	if p.reword != nil {
		text = p.reword(path, text)
	}
	p.out.WriteString(" " + Printable(text) + "\n")
}
