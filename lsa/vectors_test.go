package lsa_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/lsa"
)

func TestVectorsOfOtherImplementations(t *testing.T) {
	text, err := os.ReadFile(testenv.Shared(t, "expected/lsas.json"))
	require.NoError(t, err)
	var file struct {
		LSAs []struct {
			Name, Family, Hex, Departs string
			Fields                     json.RawMessage
		}
	}
	require.NoError(t, json.Unmarshal(text, &file))
	require.NotEmpty(t, file.LSAs)
	for _, v := range file.LSAs {
		t.Run(v.Name, func(t *testing.T) {
			l, err := lsa.Parse(unhex(v.Hex))
			require.NoError(t, err)
			if v.Family == "ipv4" {
				l = l.In(lsa.IPv4Unicast)
			}
			assert.True(t, json.Valid(l.AppendJSON(nil)))
			body, err := l.ExtendedBody()
			if strings.HasPrefix(v.Departs, "Malformed") {
				require.ErrorIs(t, err, lsa.ErrTruncated)
				return
			}
			require.NoError(t, err)
			if string(v.Fields) == "null" { // the SID has the type that OSPFv2 gives it
				assert.Contains(t, body.String(), "sub-tlvs [type 2 ")
				assert.NotContains(t, body.String(), "sids")
			} else {
				got, err := json.Marshal(fieldsOf(t, body))
				require.NoError(t, err)
				assert.JSONEq(t, string(v.Fields), string(got))
			}
			if v.Departs == "" {
				again, err := lsa.New(l.Header(), body)
				require.NoError(t, err)
				assert.Equal(t, l.Append(nil), again.Append(nil))
			}
		})
	}
}

// An object is a body, or a part of one, in the words of the vectors.
type object map[string]any

// with adds a field, unless it is empty.
func (o object) with(name string, value any) object {
	text, _ := json.Marshal(value)
	if s := string(text); s != "null" && s != "[]" && s != `""` && s != "{}" && s != "false" {
		o[name] = value
	}
	return o
}

func each[T, R any](items []T, convert func(T) R) (list []R) {
	for _, item := range items {
		list = append(list, convert(item))
	}
	return list
}

func names(bits interface{ String() string }) []string {
	if bits.String() == "none" {
		return []string{}
	}
	return strings.Split(bits.String(), "|")
}

// topBits names the bits of a word, from the top.
func topBits(word uint32, all ...string) []string {
	set := []string{}
	for i, name := range all {
		if word>>(31-i)&1 != 0 {
			set = append(set, name)
		}
	}
	return set
}

func fieldsOf(t *testing.T, body lsa.Body) object {
	switch b := body.(type) {
	case *lsa.ERouter:
		return object{"flags": names(b.Flags), "options": names(b.Options), "links": each(b.Links, linkFields)}
	case *lsa.ENetwork:
		return object{"options": names(b.Options), "attached-routers": b.Routers}
	case *lsa.EInterAreaPrefix:
		return prefixFields(b.EPrefix)
	case *lsa.EInterAreaRouter:
		return object{"options": names(b.Options), "metric": b.Metric, "destination-router-id": b.Destination}
	case *lsa.EExternal:
		o := prefixFields(b.EPrefix).with("forwarding-address", b.ForwardingAddr).with("tag", b.Tag)
		o["flags"] = names(b.Flags)
		return o
	case *lsa.ELink:
		return object{"priority": b.Priority, "options": names(b.Options), "address": b.Addr, "prefixes": each(b.Prefixes, func(p lsa.EPrefix) object {
			return object{"prefix": p.Prefix, "prefix-options": names(p.Options)}
		})}
	case *lsa.EIntraAreaPrefix:
		return object{"referenced": b.Referenced, "prefixes": each(b.Prefixes, prefixFields)}
	case *lsa.IntraAreaTE:
		if len(b.Links) == 0 {
			return object{"router-address": b.RouterAddr}
		}
		l := b.Links[0]
		return teFields(l.TE).with("link-type", l.Type).with("neighbor-interface-id", l.NeighborInterfaceID).with("neighbor-router-id", l.NeighborRouterID)
	case *lsa.SRv6Locator:
		return object{"locators": each(b.Locators, func(l lsa.Locator) object {
			o := object{"route-type": l.RouteType, "algorithm": l.Algorithm, "prefix": l.Prefix, "prefix-options": names(l.Options), "metric": l.Metric}
			return o.with("end-sids", l.EndSIDs).with("tag", l.Tag).with("forwarding-address", l.ForwardingAddr)
		})}
	case *lsa.RouterInformation:
		return informationFields(t, b)
	}
	return nil
}

func prefixFields(p lsa.EPrefix) object {
	return object{"prefix": p.Prefix, "prefix-options": names(p.Options), "metric": p.Metric}.
		with("unknown-sub-tlvs", each(p.SubTLVs, func(t lsa.TLV) uint16 { return t.Type })).
		with("prefix-sids", each(p.SIDs, func(s lsa.PrefixSID) object {
			return object{"flags": names(s.Flags), "algorithm": s.Algorithm, "index": s.Value}
		}))
}

func linkFields(l lsa.ERouterLink) object {
	o := object{"type": l.Type, "metric": l.Metric, "interface-id": l.InterfaceID, "neighbor-interface-id": l.NeighborInterfaceID, "neighbor-router-id": l.NeighborRouterID}
	addSID := func(name string, neighbor lsa.RouterID, sid object) {
		if neighbor != 0 {
			name = "lan-" + name
			sid["neighbor-router-id"] = neighbor
		}
		list, _ := o[name].([]object)
		o[name] = append(list, sid)
	}
	for _, s := range l.AdjSIDs {
		addSID("adj-sids", s.Neighbor, object{"flags": topBits(uint32(s.Flags)<<24, "B", "V", "L", "G", "P"), "weight": s.Weight, "label": s.Value})
	}
	for _, s := range l.EndXSIDs {
		sid := object{"behavior": s.Behavior, "flags": names(s.Flags), "algorithm": s.Algorithm, "weight": s.Weight, "sid": s.SID}
		if s.Structure != (lsa.SIDStructure{}) {
			sid["structure"] = s.Structure
		}
		addSID("end-x-sids", s.Neighbor, sid)
	}
	return o.with("max-bandwidth", l.MaxBandwidth).with("local-addresses", l.LocalAddrs).with("remote-addresses", l.RemoteAddrs).
		with("application-attributes", each(l.Applications, func(a lsa.ApplicationAttributes) object {
			return teFields(a.TE).with("applications", topBits(a.Standard[0], "R", "S", "F", "X"))
		}))
}

func teFields(te lsa.TE) object {
	o := object{}.with("local-addresses", te.LocalAddrs).with("remote-addresses", te.RemoteAddrs).with("te-metric", te.Metric).
		with("max-bandwidth", te.MaxBandwidth).with("max-reservable-bandwidth", te.MaxReservableBandwidth).
		with("unreserved-bandwidth", te.UnreservedBandwidth).with("residual-bandwidth", te.ResidualBandwidth).
		with("available-bandwidth", te.AvailableBandwidth).with("utilized-bandwidth", te.UtilizedBandwidth).
		with("admin-group", te.AdminGroup).with("extended-admin-group", te.ExtendedAdminGroup).with("srlgs", te.SRLGs).
		with("delay-anomalous", te.DelayAnomalous)
	if te.Delay != nil {
		o["delay"] = te.Delay.Microseconds()
	}
	if te.DelayRange != nil {
		o["min-delay"] = te.DelayRange.Min.Microseconds()
		o["max-delay"] = te.DelayRange.Max.Microseconds()
	}
	if te.DelayVariation != nil {
		o["delay-variation"] = te.DelayVariation.Microseconds()
	}
	return o
}

func informationFields(t *testing.T, r *lsa.RouterInformation) object {
	sr, err := r.SR()
	require.NoError(t, err)
	tlvs, err := sr.TLVs()
	require.NoError(t, err)
	again, err := (&lsa.RouterInformation{Others: tlvs}).SR()
	require.NoError(t, err)
	assert.Equal(t, sr, again)

	msds := map[lsa.MSDType]uint8{}
	for _, m := range sr.MSDs {
		msds[m.Type] = m.Value
	}
	var tags [][]int
	for _, tlv := range r.Others {
		if tlv.Type == 10 {
			tags = append(tags, []int{int(tlv.Value[3]), int(tlv.Value[7]), int(tlv.Value[11])})
		}
	}
	o := object{}.with("hostname", r.Hostname).with("algorithms", sr.Algorithms).with("srgb", sr.SRGB).with("srlb", sr.SRLB).
		with("msds", msds).with("node-admin-tags", tags).with("srv6-flags", topBits(uint32(sr.SRv6Flags)<<16, "", "O")).
		with("definitions", each(sr.Definitions, func(d lsa.FlexAlgoDefinition) object {
			return object{
				"algorithm": d.Algorithm, "metric-type": d.MetricType, "calc-type": d.CalcType, "priority": d.Priority, "exclude": d.Exclude,
				"include-any": d.IncludeAny, "include-all": d.IncludeAll, "flags": topBits(d.Flags[0], "M"), "exclude-srlgs": d.ExcludeSRLGs,
			}
		}))
	if r.Hostname != "f1" && r.Hostname != "node3" { // the fields of these two come from configurations, which do not say
		o["capabilities"] = topBits(uint32(r.Capabilities), "graceful-restart", "helper", "stub-router", "traffic-engineering")
	}
	return o
}
