package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// readSaved reads what "show database --json" prints. Of each LSA it takes the bytes and the place, and no other field.
func (s *scan) readSaved(in io.Reader) (networks []network, _ error) {
	var file struct {
		Version  int          `json:"version"`
		RouterID lsa.RouterID `json:"router-id"`
		LSAs     []placeJSON  `json:"lsas"`
	}
	// Another version may well fail to decode, and the version is then the better thing to say.
	if err := json.NewDecoder(in).Decode(&file); file.Version != databaseVersion && (err == nil || file.Version != 0) {
		return nil, fmt.Errorf("%s: not a saved database of version %d: its version is %d", s.name, databaseVersion, file.Version)
	} else if err != nil {
		return nil, fmt.Errorf("%s: not a saved database: %w", s.name, err)
	}
	databases := map[ospfv3.InstanceKey]*lsdb.DB{}
	for i, saved := range file.LSAs {
		if databases[saved.InstanceKey] == nil {
			databases[saved.InstanceKey] = &lsdb.DB{Family: saved.Family}
		}
		if err := saved.install(databases[saved.InstanceKey]); err != nil {
			return nil, fmt.Errorf("%s: lsas[%d]: %w", s.name, i, err)
		}
	}
	for key, db := range databases {
		networks = append(networks, network{key: key, db: db.Snapshot(time.Time{}), owner: file.RouterID})
	}
	slices.SortFunc(networks, func(a, b network) int {
		return cmp.Or(cmp.Compare(a.key.InstanceID, b.key.InstanceID), cmp.Compare(a.key.Family, b.key.Family))
	})
	return networks, nil
}

func (p placeJSON) install(db *lsdb.DB) error {
	l, err := lsa.Parse(p.Raw)
	if err == nil {
		err = l.VerifyChecksum()
	}
	if err != nil {
		return fmt.Errorf("raw: %w", err)
	}
	domain, valid := lsdb.Link(*cmp.Or(p.AreaID, new(lsa.AreaID)), p.InterfaceID).For(l.Key().Type)
	switch {
	case !valid:
		return errors.New("raw: its flooding scope is the reserved one")
	case p.AreaID == nil && domain.Scope == lsa.ScopeArea:
		return errors.New("area-id is missing")
	}
	db.Store(domain).Install(lsdb.Entry{LSA: l})
	return nil
}
