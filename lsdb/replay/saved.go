package replay

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/packet"
)

// savedVersion is the format version of "ospf3 show database --json".
const savedVersion = 1

type savedInstance struct {
	Family     lsa.Family        `json:"family"`
	InstanceID packet.InstanceID `json:"instance-id"`
}

// A savedLSA is the fields that restore an LSA: its instance, its flooding scope and its bytes.
type savedLSA struct {
	savedInstance
	AreaID      *lsa.AreaID     `json:"area-id"`
	InterfaceID lsa.InterfaceID `json:"interface-id"`
	Raw         []byte          `json:"raw"`
}

func readSaved(in io.Reader) (databases []Database, _ error) {
	var file struct {
		Version  int          `json:"version"`
		RouterID lsa.RouterID `json:"router-id"`
		LSAs     []savedLSA   `json:"lsas"`
	}
	// A file of another version may fail to decode, and its version is then the more useful error.
	if err := json.NewDecoder(in).Decode(&file); file.Version != savedVersion && (err == nil || file.Version != 0) {
		return nil, fmt.Errorf("not a saved database of version %d: its version is %d", savedVersion, file.Version)
	} else if err != nil {
		return nil, fmt.Errorf("not a saved database: %w", err)
	}
	instances := map[savedInstance]*lsdb.DB{}
	for i, saved := range file.LSAs {
		if instances[saved.savedInstance] == nil {
			instances[saved.savedInstance] = &lsdb.DB{Family: saved.Family}
		}
		if err := saved.install(instances[saved.savedInstance]); err != nil {
			return nil, fmt.Errorf("lsas[%d]: %w", i, err)
		}
	}
	for key, db := range instances {
		databases = append(databases, Database{InstanceID: key.InstanceID, LSDB: db.Snapshot(time.Time{}), Owner: file.RouterID})
	}
	slices.SortFunc(databases, func(a, b Database) int {
		return cmp.Or(cmp.Compare(a.InstanceID, b.InstanceID), cmp.Compare(a.LSDB.Family(), b.LSDB.Family()))
	})
	return databases, nil
}

func (s savedLSA) install(db *lsdb.DB) error {
	l, domain, err := parseLSA(s.Raw, lsdb.Link(*cmp.Or(s.AreaID, new(lsa.AreaID)), s.InterfaceID))
	switch {
	case err != nil:
		return fmt.Errorf("raw: %w", err)
	case s.AreaID == nil && domain.Scope == lsa.ScopeArea:
		return errors.New("area-id is missing")
	}
	db.Store(domain).Install(lsdb.Entry{LSA: l})
	return nil
}

// parseLSA checks the bytes of an LSA, and returns the domain that it has if it is listed under a link.
func parseLSA(raw []byte, link lsdb.Domain) (lsa.LSA, lsdb.Domain, error) {
	l, err := lsa.Parse(raw)
	if err == nil {
		err = l.VerifyChecksum()
	}
	domain, valid := link.For(l.Key().Type)
	if err == nil && !valid {
		err = errors.New("its flooding scope is the reserved one")
	}
	return l, domain, err
}
