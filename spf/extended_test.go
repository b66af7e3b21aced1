package spf_test

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

func extend(t testing.TB, l lsa.LSA) lsa.LSA {
	body, err := l.Body()
	require.NoError(t, err)
	extended, err := lsa.New(l.Header(), lsaview.Extend(body, lsa.IPv6Unicast, lsaview.Attributes{}))
	require.NoError(t, err)
	return extended
}

// brief is what holo says of its routes.
func brief(routes []spf.Route) (lines []string) {
	for _, r := range routes {
		var addrs []string
		for _, hop := range r.NextHops {
			if hop.Addr.IsValid() {
				addrs = append(addrs, hop.Addr.String())
			}
		}
		slices.Sort(addrs)
		lines = append(lines, fmt.Sprint(r.Prefix, r.Type, r.Metric, addrs))
	}
	return lines
}

func TestHolosDatabasesGiveItsRoutesInEitherFormat(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "expected/holo"), "topo*.json"))
	checked := 0
	for _, name := range slices.DeleteFunc(files, func(name string) bool { return strings.HasSuffix(name, "-yang.json") }) {
		var file struct {
			LSAs []struct {
				Area lsa.AreaID `json:"area-id"`
				Hex  string
			}
			Routers map[lsa.RouterID]struct {
				LSAs     []int
				LinkLSAs map[lsa.InterfaceID][]int `json:"link-lsas"`
				Routes   []spf.Route
			}
		}
		text, err := os.ReadFile(name)
		require.NoError(t, err)
		require.NoError(t, json.Unmarshal(text, &file))
		for id, router := range file.Routers {
			var both, extendedOnly lsdb.DB
			install := func(link lsa.InterfaceID, positions []int) {
				for _, at := range positions {
					wire, err := hex.DecodeString(file.LSAs[at].Hex)
					require.NoError(t, err)
					l, err := lsa.Parse(wire)
					require.NoError(t, err)
					domain, _ := lsdb.Link(file.LSAs[at].Area, link).For(l.Key().Type)
					both.Store(domain).Install(lsdb.Entry{LSA: l})
					both.Store(domain).Install(lsdb.Entry{LSA: extend(t, l)})
					extendedOnly.Store(domain).Install(lsdb.Entry{LSA: extend(t, l)})
				}
			}
			install(0, router.LSAs)
			for link, positions := range router.LinkLSAs {
				install(link, positions)
			}
			c := spf.New(&extendedOnly, id)
			c.Calculate()
			assert.ElementsMatch(t, brief(router.Routes), brief(slices.Collect(c.Table().All())), "%s %v", name, id)

			c = spf.New(&both, id)
			c.Calculate()
			routes, _ := c.AppendChanges(nil, nil, math.MaxInt)
			assert.ElementsMatch(t, brief(router.Routes), brief(routes), "%s %v", name, id)
			for _, format := range []spf.Format{spf.FormatExtended, spf.FormatLegacy} {
				c.SetFormat(format)
				c.Calculate()
				assert.Zero(t, c.Unreported(), "%s %v", name, id)
			}
			checked++
		}
	}
	assert.Equal(t, 44, checked)
}

func TestTheFormatDecidesWhichLSAsCount(t *testing.T) {
	r := newRig(t)
	var legacy []lsa.LSA
	for _, id := range []lsa.RouterID{1, 2} {
		router := &lsa.Router{Flags: lsa.RouterE, Options: forwarding | lsa.OptionE, Links: []lsa.RouterLink{to(id, 3-id, 10)}}
		legacy = append(legacy, r.install(id, 0, router))
		router.Links[0].Metric = 20
		r.install(id, 0, lsaview.Extend(router, lsa.IPv6Unicast, lsaview.Attributes{}))
	}
	external := r.install(2, 0, &lsa.External{Prefix: target, Metric: 1})
	r.install(2, 0, &lsa.EExternal{EPrefix: lsa.EPrefix{Prefix: target, Metric: 2}})
	assert.Equal(t, "11 [2]", r.way())

	revision := r.Revision()
	r.install(2, 1, &lsa.ERouter{Options: forwarding})
	assert.Equal(t, revision, r.Revision(), "an LSA of the other format calls for no calculation")
	r.SetFormat(spf.FormatExtended)
	assert.Greater(t, r.Revision(), revision)
	assert.Equal(t, "22 [2]", r.way())
	r.SetFormat(spf.FormatAuto)
	assert.Equal(t, "11 [2]", r.way())

	for _, l := range legacy {
		r.put(l.WithAge(lsa.MaxAge))
	}
	assert.Equal(t, "21 [2]", r.way(), "the area has migrated, and the externals have not")
	r.put(external.WithAge(lsa.MaxAge))
	assert.Equal(t, "22 [2]", r.way())
	r.SetFormat(spf.FormatLegacy)
	assert.Equal(t, "none", r.way())
}
