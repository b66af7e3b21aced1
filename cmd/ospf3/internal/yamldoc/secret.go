package yamldoc

import (
	"errors"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

const secretKey = "secret"

var (
	// A missing comma, colon or quote makes a secret and its key part of some other text.
	embeddedSecret = regexp.MustCompile(`(?i)` + secretKey + `["']?[\s:=]`)

	errConcealed = errors.New("not valid, and not shown since it may hold a secret")
)

// Secret returns the text as it is written. No error quotes it.
func (v Value) Secret() string {
	if v.node.Kind != yaml.ScalarNode || v.node.Style&yaml.TaggedStyle != 0 && v.node.Tag != "!!str" {
		v.Failf("should be text; put it in quotes")
	}
	return v.text()
}

// findSecrets marks every secret before any value is read, since an alias can bring one under any other key.
func (d *Document) findSecrets(node *yaml.Node) {
	for i, child := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 1 && keyOf(node.Content[i-1]) == secretKey {
			d.secrets[child], d.secrets[child.Alias] = true, true
		}
		d.findSecrets(child)
	}
}

func (d *Document) mayHoldSecret(node *yaml.Node) bool {
	return node != nil && (d.secrets[node] || embeddedSecret.MatchString(node.Value))
}

// couldRevealSecret reports whether an error at path might quote a secret. Errors at the key "secret" itself never do.
func (d *Document) couldRevealSecret(path string) bool {
	return !strings.HasSuffix("."+path, "."+secretKey) && d.mayHoldSecret(d.locations[path].node)
}
