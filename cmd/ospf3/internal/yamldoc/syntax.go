package yamldoc

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	maxFileBytes = 4 << 20
	maxItems     = 500_000
	// The search for an error's line parses at most this much more.
	maxSearchBytes = 1 << 20
)

var (
	yamlPreamble = regexp.MustCompile(`^yaml: (line \d+: )?`)
	slashComment = regexp.MustCompile(`(?m)^\s*//`)
	// YAML takes a colon at either end of a value, or a bracket before one, for its own syntax.
	unquotedIPv6 = regexp.MustCompile(`[\s,\[]::|[[:xdigit:]]::(\s|$)|\s\[[[:xdigit:]:]+\]:`)
	tabIndent    = regexp.MustCompile(`^[ -]*\t`)
)

// parseFile returns the root of the file's one YAML or JSON document. Its errors quote nothing from the file.
func parseFile(file string) (*yaml.Node, error) {
	f, err := os.Open(file)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	saved, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if err != nil {
		return nil, err
	}
	if len(saved) > maxFileBytes {
		return nil, fmt.Errorf("%s: larger than %d MiB", file, maxFileBytes>>20)
	}
	text := normalize(saved)
	// Each of these can begin a value. Counting them is far cheaper than parsing them.
	if strings.Count(text, ",")+strings.Count(text, "- ")+strings.Count(text, "\n")+strings.Count(text, "[") > maxItems {
		return nil, fmt.Errorf("%s: more than %d lines and list items", file, maxItems)
	}
	if line := noBreakSpace(text); line != 0 {
		return nil, fmt.Errorf("%s:%d: a no-break space, where YAML needs a plain one", file, line)
	}
	source := &lineReader{rest: text}
	documents, err := parseDocuments(source)
	switch {
	case err != nil:
		line := errorLine(text[:len(text)-len(source.rest)], err)
		return nil, fmt.Errorf("%s:%d: %s", file, line, errorCause(err, text, line))
	case len(documents) == 0:
		return nil, fmt.Errorf("%s: the file is empty", file)
	case len(documents) > 1:
		return nil, fmt.Errorf("%s:%d: a second document", file, documents[1].Line)
	}
	return documents[0].Content[0], nil
}

// noBreakSpace returns the first line that has a no-break space as indentation or after a key, or zero. Such
// spaces come with text copied from a web page, and YAML would take them as part of a key or value.
func noBreakSpace(text string) int {
	n := 0
	for line := range strings.Lines(text) {
		afterKey := strings.TrimLeft(line, " -abcdefghijklmnopqrstuvwxyz")
		n++
		if strings.HasPrefix(strings.TrimLeft(line, " -"), "\u00a0") || strings.HasPrefix(afterKey, ":\u00a0") {
			return n
		}
	}
	return 0
}

// parseDocuments returns the first two that are not empty.
func parseDocuments(source io.Reader) (documents []*yaml.Node, _ error) {
	decoder := yaml.NewDecoder(source)
	for len(documents) < 2 {
		var each yaml.Node
		if err := decoder.Decode(&each); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if each.Content[0].Tag != "!!null" {
			documents = append(documents, &each)
		}
	}
	return documents, nil
}

// A lineReader returns at most one line for each Read, so that the rest shows how far the parser has read.
type lineReader struct{ rest string }

func (r *lineReader) Read(b []byte) (int, error) {
	if r.rest == "" {
		return 0, io.EOF
	}
	next := r.rest[:min(len(b), len(r.rest))]
	if end := strings.IndexByte(next, '\n'); end >= 0 {
		next = next[:end+1]
	}
	r.rest = r.rest[len(next):]
	return copy(b, next), nil
}

// errorLine finds the line of an error in the text that the parser has read. The parser itself names none, or that of the
// enclosing block, and it reads ahead: so lines are taken off the end for as long as the error stays the same.
func errorLine(read string, failure error) (line int) {
	read = strings.TrimSuffix(read, "\n")
	for budget := maxSearchBytes - len(read); budget > 0; budget -= len(read) {
		shorter := read[:max(strings.LastIndexByte(read, '\n'), 0)]
		// The blank line keeps an error at the new end of the text from having the line number of the real one.
		if _, err := parseDocuments(&lineReader{shorter + "\n\n"}); shorter == "" || err == nil || err.Error() != failure.Error() {
			return 1 + strings.Count(read, "\n")
		}
		read = shorter
	}
	if _, err := fmt.Sscanf(failure.Error(), "yaml: line %d:", &line); err == nil {
		return line
	}
	return 1 + strings.Count(read, "\n")
}

// errorCause returns the parser's message, or a clearer one for the common mistakes.
func errorCause(failure error, text string, line int) string {
	cause := yamlPreamble.ReplaceAllString(failure.Error(), "")
	lines := strings.SplitN(text, "\n", line+1)
	switch failing := lines[min(line, len(lines))-1]; {
	case strings.HasPrefix(cause, "unknown anchor"): // the parser would quote it, and it may be a secret
		return "an alias has no anchor; put a value that begins with * in quotes"
	case tabIndent.MatchString(failing):
		return fmt.Sprintf("a tab indents line %d, where YAML needs spaces", line)
	case strings.HasPrefix(failing, "```"):
		return "a Markdown fence is no part of the configuration"
	case unquotedIPv6.MatchString(failing):
		return cause + `; put an IPv6 address or prefix in quotes, as in "::/0"`
	case slashComment.MatchString(text):
		return cause + "; a comment begins with #, not with //"
	}
	return cause
}
