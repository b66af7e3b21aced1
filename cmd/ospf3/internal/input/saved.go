package input

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// readSaved reads what "show database --json" prints. Of each LSA it takes the bytes, the instance and the flooding
// scope, and no other field.
func (s *Scan) readSaved(in io.Reader) (networks []Network, _ error) {
	var file struct {
		Version  int               `json:"version"`
		RouterID lsa.RouterID      `json:"router-id"`
		LSAs     []report.SavedLSA `json:"lsas"`
	}
	// A file of another version may fail to decode, and its version is then the more useful error.
	if err := json.NewDecoder(in).Decode(&file); file.Version != report.DatabaseVersion && (err == nil || file.Version != 0) {
		return nil, fmt.Errorf("%s: not a saved database of version %d: its version is %d", s.Name, report.DatabaseVersion, file.Version)
	} else if err != nil {
		return nil, fmt.Errorf("%s: not a saved database: %w", s.Name, err)
	}
	databases := map[ospfv3.InstanceKey]*lsdb.DB{}
	for i, saved := range file.LSAs {
		if databases[saved.InstanceKey] == nil {
			databases[saved.InstanceKey] = &lsdb.DB{Family: saved.Family}
		}
		if err := install(saved, databases[saved.InstanceKey]); err != nil {
			return nil, fmt.Errorf("%s: lsas[%d]: %w", s.Name, i, err)
		}
	}
	for key, db := range databases {
		networks = append(networks, Network{Key: key, DB: db.Snapshot(time.Time{}), Owner: file.RouterID})
	}
	slices.SortFunc(networks, func(a, b Network) int {
		return cmp.Or(cmp.Compare(a.Key.InstanceID, b.Key.InstanceID), cmp.Compare(a.Key.Family, b.Key.Family))
	})
	return networks, nil
}

func install(p report.SavedLSA, db *lsdb.DB) error {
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
