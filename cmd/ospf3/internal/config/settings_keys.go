package config

import (
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/packet"
)

const maxSecretBytes = 4096

func readKeys(v value) (keys []ospfv3.Key) {
	for _, each := range v.list() {
		field := each.fields("id", "algorithm", "variant", "secret", "secret-file", "send-from", "send-until", "accept-from", "accept-until")
		if !field("id").present() {
			field("id").failf("required")
		}
		keys = append(keys, ospfv3.Key{
			ID:          orZero(number[uint16](field("id"), 0)),
			Algorithm:   choice(field("algorithm"), packet.HMACSHA512),
			Variant:     choice(field("variant"), packet.VariantBIRD),
			Secret:      packet.NewSecret(readSecret(field("secret"), field("secret-file"))),
			SendFrom:    field("send-from").timestamp(),
			SendUntil:   field("send-until").timestamp(),
			AcceptFrom:  field("accept-from").timestamp(),
			AcceptUntil: field("accept-until").timestamp(),
		})
	}
	return keys
}

// readSecret finds a file from the directory of the configuration, and leaves out the line end that editors add.
func readSecret(inline, file value) string {
	if !file.present() {
		return inline.secret()
	}
	if inline.present() {
		file.failf("a key has either this or secret")
	}
	path := file.text("")
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(file.doc.file), path)
	}
	f, err := os.Open(path)
	if err != nil {
		file.failf("%w", err)
		return ""
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, maxSecretBytes+1))
	secret := strings.TrimSuffix(strings.TrimSuffix(strings.TrimPrefix(string(text), "\ufeff"), "\n"), "\r")
	switch {
	case err != nil:
		file.failf("%w", err)
	case secret == "" || len(text) > maxSecretBytes:
		file.failf("%s is empty, or larger than %d bytes", path, maxSecretBytes)
	}
	return secret
}
