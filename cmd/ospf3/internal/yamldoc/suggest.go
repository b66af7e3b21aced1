package yamldoc

import (
	"fmt"
	"strings"
)

// suggest returns the end of a message about a word that is none of the choices, or nothing if none is near.
func suggest(word string, choices []string) string {
	best, limit := "", min(len(word)/4, 3)+2 // one edit in a short word, and up to four in a long one
	for _, choice := range choices {
		if len(word) > len(choice)+limit {
			continue
		}
		edits := editDistance(word, choice)
		if strings.HasPrefix(choice, word+"-") { // "hello" for "hello-interval"
			edits = 1
		}
		if edits < limit {
			best, limit = choice, edits
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %s?", best)
}

// editDistance is Levenshtein's, in bytes.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
