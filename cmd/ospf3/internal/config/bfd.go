package config

import (
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/yamldoc"
	"github.com/ospfv3/ospfv3/neighbor/bfd"
	"github.com/ospfv3/ospfv3/packet"
)

type bfdSection struct {
	Enabled     bool          `yaml:"enabled"`
	MinInterval time.Duration `yaml:"min-interval,omitempty" check:"positive"`
	Multiplier  uint8         `yaml:"multiplier,omitempty" check:"positive"`
	Meticulous  bool          `yaml:"meticulous"`
	Keys        []bfdKey      `yaml:"keys,omitempty"`
}

// UnmarshalValue accepts a mapping, or a boolean that stands for enabled alone.
func (b *bfdSection) UnmarshalValue(v yamldoc.Value) {
	type mapping bfdSection // without this method
	if v.IsMapping() {
		v.Decode((*mapping)(b))
	} else {
		v.Decode(&b.Enabled)
	}
}

func (b bfdSection) convert() ospfv3.BFD {
	if !b.Enabled {
		return ospfv3.BFD{}
	}
	keys := convertAll(b.Keys, func(k bfdKey) bfd.Key { return k.key })
	return ospfv3.BFD{Enabled: true, MinInterval: b.MinInterval, Multiplier: b.Multiplier, Meticulous: b.Meticulous, Keys: keys}
}

type bfdKey struct {
	ID         uint8      `yaml:"id" check:"required"`
	Secret     *bfdSecret `yaml:"secret,omitempty"`
	SecretFile *string    `yaml:"secret-file,omitempty"`

	key bfd.Key
}

func (k *bfdKey) Check(fields yamldoc.Fields) {
	secret := string(orZero(k.Secret))
	var field any = &k.Secret
	if k.SecretFile != nil {
		field = &k.SecretFile
		secret = secretFromFile(fields, &k.SecretFile, k.Secret != nil)
	}
	var err error
	k.key, err = bfd.NewKey(k.ID, secret)
	if err != nil {
		fields.Failf(field, "%w", err)
	}
}

// A bfdSecret is printed as a [packet.Secret] is.
type bfdSecret string

func (s *bfdSecret) UnmarshalValue(v yamldoc.Value) { *s = bfdSecret(v.Secret()) }

func (bfdSecret) MarshalText() ([]byte, error) { return packet.Secret{}.MarshalText() }
