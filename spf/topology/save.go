package topology

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/ospfv3/ospfv3/internal/jsonout"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

var topologyEnvelope = jsonout.Envelope{Kind: "topology", Version: 1}

// elementLists is a Topology without its methods.
type elementLists Topology

type savedTopology struct {
	jsonout.Envelope
	Family lsa.Family `json:"family"`
	*elementLists
	Uncertainties []Uncertainty `json:"uncertainties,omitempty"`
	LSAs          []savedLSA    `json:"lsas"`
	Checksum      uint32        `json:"checksum"` // of LSAs
}

// A savedLSA has the keys of a saved database, so that package replay and the command read a saved topology too.
type savedLSA struct {
	Family      lsa.Family      `json:"family,omitzero"`
	AreaID      lsa.AreaID      `json:"area-id"`
	InterfaceID lsa.InterfaceID `json:"interface-id,omitzero"`
	Raw         []byte          `json:"raw"`
}

// Save writes the topology as one JSON object, with "kind": "topology" and "version": 1. It has the elements as [json.Marshal]
// writes them, and the LSAs that [Restore] needs.
func (t *Topology) Save(w io.Writer) error {
	if err := t.check(); err != nil {
		return err
	}
	saved := savedTopology{topologyEnvelope, t.family, (*elementLists)(t), t.Uncertainties(), make([]savedLSA, len(t.lsas)), 0}
	for i, h := range t.lsas {
		saved.LSAs[i] = savedLSA{t.family, h.domain.AreaID, h.domain.InterfaceID, h.Append(nil)}
	}
	saved.Checksum = checksumOf(saved.LSAs)
	return json.NewEncoder(w).Encode(saved)
}

// checksumOf covers what an LSA's own checksum does not: its age, where it is, and that none is missing.
func checksumOf(lsas []savedLSA) (sum uint32) {
	var b []byte
	for _, l := range lsas {
		b = binary.BigEndian.AppendUint32(append(b[:0], byte(l.Family)), uint32(l.AreaID))
		b = binary.BigEndian.AppendUint32(b, uint32(l.InterfaceID))
		b = append(b, l.Raw...)
		sum = crc32.Update(sum, crc32.IEEETable, b)
	}
	return sum
}

// Restore reads what [Topology.Save] wrote, to the end of r. The topology answers every question as the saved one did. The
// error for a damaged one says what is wrong, and where.
func Restore(r io.Reader) (*Topology, error) {
	text, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	t, err := restore(text)
	if syntax, is := errors.AsType[*json.SyntaxError](err); is {
		err = fmt.Errorf("at byte %d: %w", syntax.Offset, err)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot restore the topology: %w", err)
	}
	return t, nil
}

func restore(text []byte) (*Topology, error) {
	saved := savedTopology{elementLists: new(elementLists)}
	if err := topologyEnvelope.Decode(text, &saved); err != nil {
		return nil, err
	}
	if saved.LSAs == nil {
		return nil, errors.New("it has no lsas")
	}
	lsas := make([]scopedLSA, len(saved.LSAs))
	for i, each := range saved.LSAs {
		var err error
		lsas[i], err = each.parse(saved.Family)
		if err == nil && i > 0 && lsas[i-1].compare(lsas[i]) >= 0 {
			err = errors.New("it is repeated or out of order")
		}
		if err != nil {
			return nil, fmt.Errorf("lsas[%d]: %w", i, err)
		}
	}
	if sum := checksumOf(saved.LSAs); sum != saved.Checksum {
		return nil, fmt.Errorf("the checksum of its lsas is %d, not %d: one is missing or changed", sum, saved.Checksum)
	}
	t := read(saved.Family, lsas, 0)
	for i, u := range saved.Uncertainties {
		if !u.Kind.isValid() {
			return nil, fmt.Errorf("uncertainties[%d] has no kind", i)
		}
		t.derived.uncertainties = withUncertainty(t.derived.uncertainties, u.Kind, u.Routers...)
	}
	differences := slices.DeleteFunc(Diff((*Topology)(saved.elementLists), t), differsOnlyInEncoding)
	if len(differences) > 0 {
		return nil, fmt.Errorf("its elements are not those of its lsas: %q", cmp.Or(differences[0].Old, differences[0].New))
	}
	return t, nil
}

func (s savedLSA) parse(family lsa.Family) (scopedLSA, error) {
	l, err := lsa.Parse(s.Raw)
	if err != nil {
		return scopedLSA{}, err
	}
	domain, hasScope := lsdb.Link(s.AreaID, s.InterfaceID).For(l.Key().Type)
	switch {
	case s.Family != family:
		return scopedLSA{}, fmt.Errorf("its family is %v, not %v", s.Family, family)
	case !hasScope:
		return scopedLSA{}, errors.New("its flooding scope is the reserved one")
	case !l.Live():
		return scopedLSA{}, errors.New("it is at MaxAge")
	}
	return scopedLSA{domain, l.In(family)}, l.VerifyChecksum()
}

// differsOnlyInEncoding reports whether a router's hostname is not UTF-8, which JSON does not keep.
func differsOnlyInEncoding(c Change) bool {
	r, isRouter := c.New.(Router)
	r.Hostname = string([]rune(r.Hostname))
	return isRouter && c.Old == Element(r)
}
