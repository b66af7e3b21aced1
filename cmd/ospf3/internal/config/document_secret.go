package config

import (
	"errors"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

const secretKey = "secret"

var (
	// A missing comma, colon or quote makes a secret and its key part of some other text.
	swallowedSecret = regexp.MustCompile(`(?i)` + secretKey + `["']?[\s:=]`)

	errConcealed = errors.New("not valid, and not shown since it may hold a secret")
)

// secret returns the text as it stands, or none for a value that is absent. No fault quotes it.
func (v value) secret() string {
	if v.present() && (v.node.Kind != yaml.ScalarNode || v.node.Style&yaml.TaggedStyle != 0 && v.node.Tag != "!!str") {
		v.failf("should be text; put it in quotes")
	}
	return v.text("")
}

// findSecrets notes them all before anything is read, since an alias can bring one under any other key.
func (d *document) findSecrets(node *yaml.Node) {
	for i, child := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 1 && keyOf(node.Content[i-1]) == secretKey {
			d.secrets[child], d.secrets[child.Alias] = true, true
		}
		d.findSecrets(child)
	}
}

func (d *document) mayHoldSecret(node *yaml.Node) bool {
	return node != nil && (d.secrets[node] || swallowedSecret.MatchString(node.Value))
}

// couldRevealSecret trusts the faults of a key named secret, which are written for the purpose, and no others.
func (d *document) couldRevealSecret(path string) bool {
	return !strings.HasSuffix("."+path, "."+secretKey) && d.mayHoldSecret(d.places[path].node)
}
