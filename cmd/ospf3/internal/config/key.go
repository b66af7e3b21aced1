package config

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/yamldoc"
	"github.com/ospfv3/ospfv3/packet"
)

const maxSecretBytes = 4096

type key struct {
	ID          uint16           `yaml:"id" check:"required"`
	Algorithm   packet.Algorithm `yaml:"algorithm"`
	Variant     packet.Variant   `yaml:"variant"`
	Secret      *packet.Secret   `yaml:"secret,omitempty"`
	SecretFile  *string          `yaml:"secret-file,omitempty"`
	SendFrom    time.Time        `yaml:"send-from,omitempty"`
	SendUntil   time.Time        `yaml:"send-until,omitempty"`
	AcceptFrom  time.Time        `yaml:"accept-from,omitempty"`
	AcceptUntil time.Time        `yaml:"accept-until,omitempty"`

	secretFromFile *packet.Secret
}

func (k *key) Check(fields yamldoc.Fields) {
	if k.SecretFile != nil {
		k.secretFromFile = new(packet.NewSecret(secretFromFile(fields, &k.SecretFile, k.Secret != nil)))
	}
}

// secretFromFile reads the file that a field names. A relative path starts from the directory of the configuration file.
func secretFromFile(fields yamldoc.Fields, field **string, hasSecret bool) string {
	if hasSecret {
		fields.Failf(field, "a key has either this or secret")
		return ""
	}
	path := **field
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(fields.File()), path)
	}
	secret, err := readSecretFile(path)
	if err != nil {
		fields.Failf(field, "%w", err)
	}
	return secret
}

// readSecretFile leaves out the byte order mark and the line end that editors add.
func readSecretFile(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, maxSecretBytes+1))
	if err != nil {
		return "", err
	}
	secret := strings.TrimSuffix(strings.TrimSuffix(strings.TrimPrefix(string(text), "\ufeff"), "\n"), "\r")
	if secret == "" || len(text) > maxSecretBytes {
		return "", fmt.Errorf("%s is empty, or larger than %d bytes", path, maxSecretBytes)
	}
	return secret, nil
}

func (k key) convert() ospfv3.Key {
	return ospfv3.Key{
		ID:          k.ID,
		Algorithm:   k.Algorithm,
		Variant:     k.Variant,
		Secret:      orZero(cmp.Or(k.Secret, k.secretFromFile)),
		SendFrom:    k.SendFrom,
		SendUntil:   k.SendUntil,
		AcceptFrom:  k.AcceptFrom,
		AcceptUntil: k.AcceptUntil,
	}
}

// isPlaceholder reports whether the secret is the text that is printed in place of one.
func (k key) isPlaceholder() bool {
	return k.Secret != nil && reflect.DeepEqual(*k.Secret, packet.NewSecret(fmt.Sprint(*k.Secret)))
}
