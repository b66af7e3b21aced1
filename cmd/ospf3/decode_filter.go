package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/dissect"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/packet"
)

// A packetFilter holds the flags with which decode picks packets. A packet must pass them all.
type packetFilter struct {
	from, to   replay.Moment
	start      time.Time // of the first packet
	types      []packet.Type
	lsTypes    []lsa.Type
	sender     routerFilter
	advertiser routerFilter
}

type routerFilter struct {
	name string // empty for any router
	id   lsa.RouterID
}

func (f routerFilter) passes(id lsa.RouterID) bool { return f.name == "" || f.id == id }

func (f *packetFilter) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	input.MomentFlag(flags, &f.from, "from", "only the packets from this")
	input.MomentFlag(flags, &f.to, "to", "only the packets up to this")
	flags.Func("type", "only these packet `TYPES`, with commas: hello, dd, lsr, lsu, ack, or the names that are printed", appendEach(&f.types, parsePacketType))
	flags.Func("lsa-type", "only the LSAs of these LS `TYPES`, with commas: names such as router or as-external, or numbers", appendEach(&f.lsTypes, parseLSTypes))
	flags.StringVar(&f.sender.name, "router", "", "only the packets that this `ROUTER` sends, by Router ID or hostname")
	flags.StringVar(&f.advertiser.name, "adv-router", "", "only the LSAs that this `ROUTER` originates, by Router ID or hostname")
	completeFlag(cmd, "type", "hello", "dd", "lsr", "lsu", "ack")
}

func appendEach[T any](list *[]T, parse func(string) ([]T, error)) func(string) error {
	return func(text string) error {
		for word := range strings.SplitSeq(strings.ToLower(text), ",") {
			values, err := parse(word)
			if err != nil {
				return err
			}
			*list = append(*list, values...)
		}
		return nil
	}
}

func parsePacketType(text string) ([]packet.Type, error) {
	t := packet.TypeHello + packet.Type(slices.Index([]string{"hello", "dd", "lsr", "lsu", "ack"}, text))
	if t >= packet.TypeHello {
		return []packet.Type{t}, nil
	}
	err := t.UnmarshalText([]byte(text))
	return []packet.Type{t}, err
}

// parseLSTypes returns the LS types that have a name, a number, or a function code as in "type 5".
func parseLSTypes(text string) (types []lsa.Type, _ error) {
	const functionCode = 0x1fff
	number, notANumber := strconv.ParseUint(text, 0, 16)
	if text == "external" {
		text = lsa.TypeExternal.String()
	}
	for n := range uint64(math.MaxUint16 + 1) {
		if notANumber == nil && (n == number || n&functionCode == number) || strings.EqualFold(lsa.Type(n).String(), text) {
			types = append(types, lsa.Type(n))
		}
	}
	if types == nil {
		return nil, fmt.Errorf("%q is no LS type, such as router, network, link, intra-area-prefix, as-external or 0x2001", text)
	}
	return types, nil
}

// findRouters reads a file once more if a router is given by its hostname, which may come after its first packets.
func (f *packetFilter) findRouters(cmd *cobra.Command, name string) error {
	for _, router := range []*routerFilter{&f.sender, &f.advertiser} {
		var notAnID error
		router.id, notAnID = lsa.ParseRouterID(router.name)
		if router.name == "" || notAnID == nil {
			continue
		}
		if name == "-" {
			return usageErrorf("%q is no Router ID, and a hostname needs a capture in a file", router.name)
		}
		var err error
		router.id, err = input.NewScan(name, nil, io.Discard, cmd.ErrOrStderr()).FindRouter(router.name)
		if err != nil {
			return err
		}
	}
	return nil
}

// passes also takes the LSAs, headers and requests that are not wanted out of the packet.
func (f *packetFilter) passes(d dissect.Decoded) bool {
	f.start = cmp.Or(f.start, d.Time)
	if !f.from.IsZero() && d.Time.Before(f.from.In(f.start)) || !f.to.IsZero() && (d.Time.IsZero() || d.Time.After(f.to.In(f.start))) {
		return false
	}
	picksLSAs := f.lsTypes != nil || f.advertiser.name != ""
	if d.Packet() == nil {
		return f.types == nil && f.sender.name == "" && !picksLSAs
	}
	if f.types != nil && !slices.Contains(f.types, d.Packet().Body.Type()) || !f.sender.passes(d.Packet().RouterID) {
		return false
	}
	if !picksLSAs {
		return true
	}
	switch body := d.Packet().Body.(type) {
	case *packet.Update:
		return keepWanted(f, &body.LSAs, lsa.LSA.Key)
	case *packet.Description:
		return keepWanted(f, &body.Headers, lsa.Header.Key)
	case *packet.Ack:
		return keepWanted(f, &body.Headers, lsa.Header.Key)
	case *packet.Request:
		return keepWanted(f, &body.Keys, func(key lsa.Key) lsa.Key { return key })
	}
	return false
}

// keepWanted reports whether any item is left.
func keepWanted[T any](f *packetFilter, items *[]T, keyOf func(T) lsa.Key) bool {
	*items = slices.DeleteFunc(*items, func(item T) bool {
		key := keyOf(item)
		return f.lsTypes != nil && !slices.Contains(f.lsTypes, key.Type) || !f.advertiser.passes(key.AdvRouter)
	})
	return len(*items) > 0
}

func (f *packetFilter) checkTimes(end time.Time) error {
	return cmp.Or(f.from.Check(f.start, end), f.to.Check(f.start, end))
}
