package report

import (
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"strconv"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

var databaseTopic = Topic{
	Name:     "database",
	Aliases:  []string{"databases", "lsdb"},
	Summary:  "List the LSAs in the LSDB; with --json, save it for routes and graph",
	Examples: []string{"--type as-external --adv-router 192.0.2.2", "--self --area 0 --detail", "--family ipv4-unicast --interface eth0"},
	options:  []option{lsaTypeOption, advRouterOption, selfOption, areaOption, interfaceOption, familyOption, detailOption},
	text:     databaseText,
	json:     DatabaseJSON,
}

// DatabaseVersion is the format version of "show database --json", which people store.
const DatabaseVersion = 1

// lsas yields those of an instance that the query lets pass.
func (s State) lsas(in ospfv3.InstanceSnapshot) iter.Seq2[lsdb.Domain, lsa.LSA] {
	q, isRouter, names := s.query, s.query.routerMatcher(in), linkNames(in)
	return func(yield func(lsdb.Domain, lsa.LSA) bool) {
		for domain, l := range in.Database.All() {
			key := l.Key()
			inScope := (q.area == nil || domain.Scope != lsa.ScopeAS) && q.inArea(domain.AreaID) && q.onLink(names[domain])
			fromRouter := isRouter(key.AdvRouter) && (!q.self || key.AdvRouter == s.RouterID)
			if inScope && fromRouter && (q.lsaType == nil || q.lsaType(key.Type)) && !yield(domain, l) {
				return
			}
		}
	}
}

// databaseDetail leaves out the raw bytes.
func databaseDetail(w io.Writer, s State) error {
	for kind, object := range s.lsaObjects {
		if err := output.Fields(w, object, lsaWords(kind), "raw"); err != nil {
			return err
		}
	}
	return nil
}

// lsaWords gives names to the numbers in the JSON of an LSA of this type.
func lsaWords(kind lsa.Type) func(path, value string) string {
	return func(path, value string) string {
		n, err := strconv.ParseUint(value, 10, 32)
		switch {
		case err != nil:
		case path == "type" || path == "body.referenced.type" || path == "body.referenced-type":
			return lsa.Type(n).String()
		case path == "seq-num":
			return lsa.Seq(n).String()
		case path == "checksum":
			return fmt.Sprintf("0x%04x", n)
		case path == "body.options":
			return lsa.Options(n).String()
		case strings.HasSuffix(path, ".prefix-options"):
			return lsa.PrefixOptions(n).String()
		case path == "body.links.type":
			return lsa.LinkType(n).String()
		case path == "body.flags" && kind == lsa.TypeRouter:
			return lsa.RouterFlags(n).String()
		case path == "body.flags" && (kind == lsa.TypeExternal || kind == lsa.TypeNSSA):
			return lsa.ExternalFlags(n).String()
		}
		return value
	}
}

func databaseText(w io.Writer, s State) error {
	if s.query.detail {
		return databaseDetail(w, s)
	}
	t := output.NewTable(w, "INSTANCE SCOPE TYPE LSA-ID ADV-ROUTER SEQ-NUM AGE CONTENTS")
	var bodies lsa.Decoder
	for _, in := range s.Instances {
		names, links := linkNames(in), FindMultiAreaLinks(in)
		routers := hostnames(in.Hostnames())
		for domain, l := range s.lsas(in) {
			scope, h := domain.String(), l.Header()
			if name, ok := names[domain]; ok {
				scope = "link " + links.label(name, domain.AreaID)
			}
			contents := "flushed"
			if body, err := bodies.Decode(l); err == nil && l.Live() {
				contents = body.String()
			}
			age := strconv.Itoa(int(h.Age / time.Second))
			if h.DoNotAge {
				age += " (DoNotAge)"
			}
			t.Row(in.Instance, scope, h.Type, h.ID, routers.label(h.AdvRouter), h.Seq, age, contents)
		}
	}
	return t.Flush()
}

func linkNames(in ospfv3.InstanceSnapshot) map[lsdb.Domain]string {
	names := map[lsdb.Domain]string{}
	for _, i := range in.Interfaces {
		names[lsdb.Link(i.AreaID, i.InterfaceID)] = i.Name
	}
	return names
}

// DatabaseJSON writes the LSDBs as a saved database.
func DatabaseJSON(w io.Writer, s State) error {
	if _, err := fmt.Fprintf(w, `{"version":%d,"router-id":"%v","lsas":`, DatabaseVersion, s.RouterID); err != nil {
		return err
	}
	array := output.NewArray[json.RawMessage](w)
	for _, each := range s.lsaObjects {
		array.Add(each)
	}
	return array.End("}")
}

func (s State) lsaObjects(yield func(lsa.Type, json.RawMessage) bool) {
	for _, in := range s.Instances {
		encoder := s.Encoder(in)
		for domain, l := range s.lsas(in) {
			if !yield(l.Key().Type, encoder.LSA(domain, l)) {
				return
			}
		}
	}
}
