// Package output writes tables for terminals and JSON for programs.
package output

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
)

// TimeLayout is how text shows the time of an event.
const TimeLayout = "2006-01-02 15:04:05.000"

// Printable escapes what a terminal would act on.
func Printable(s string) string {
	var b strings.Builder
	for _, r := range s {
		if unicode.IsPrint(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}

// Columns are aligned over this many rows at a time, so that a large table needs no large buffer.
const rowsPerBlock = 10_000

// A Table aligns rows of text in columns.
type Table struct {
	out  *tabwriter.Writer
	rows int
}

// NewTable starts a table with headings that are separated by spaces.
func NewTable(w io.Writer, headings string) *Table {
	t := &Table{out: tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)}
	fmt.Fprintln(t.out, strings.ReplaceAll(headings, " ", "\t"))
	return t
}

// Row adds a row, and escapes its cells with [Printable].
func (t *Table) Row(cells ...any) {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		texts[i] = Printable(fmt.Sprint(cell))
	}
	fmt.Fprintln(t.out, strings.Join(texts, "\t"))
	t.rows++
	if t.rows%rowsPerBlock == 0 {
		t.out.Flush() // an error shows again at the last flush
	}
}

// OrDash formats v, or returns "-" for the zero value.
func OrDash[T comparable](v T) string {
	var zero T
	if v == zero {
		return "-"
	}
	return fmt.Sprint(v)
}

// Flush writes the remaining rows.
func (t *Table) Flush() error { return t.out.Flush() }
