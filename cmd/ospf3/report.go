package main

import (
	"io"
	"strconv"
	"strings"
	"unicode"

	"github.com/ospfv3/ospfv3"
)

// A report is one topic of show, for people and for programs.
type report struct {
	text, json func(io.Writer, ospfv3.Snapshot) error
}

func reportOn(topic string) (report, bool) {
	r, ok := map[string]report{
		"neighbors":  {neighborsText, neighborsJSON},
		"interfaces": {interfacesText, interfacesJSON},
		"database":   {databaseText, databaseJSON},
		"routes":     {routesText, routesJSON},
		"counters":   {countersText, countersJSON},
	}[topic]
	return r, ok
}

// printable escapes what a terminal would act on.
func printable(s string) string {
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
