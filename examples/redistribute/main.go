// Command redistribute is a gateway between two OSPF domains. It has a router in each, and the sink of one redistributes
// into the other the routes that its import policy accepts. It needs no privileges.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/transport"
)

const picture = `campus --- gateway --- partner

The gateway lets 2001:db8:c::/48 out of the campus and 2001:db8:f::/48 in from the partner.
The partner also offers a default route, and the campus has a private prefix.
`

// A domain is a router, one side of the gateway, and a link between them.
type domain struct {
	name           string
	inner, gateway *ospfv3.Router
	exports        policy
}

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer) error {
	campus, partner := &domain{name: "campus"}, &domain{name: "partner"}
	campus.exports.within, partner.exports.within = netip.MustParsePrefix("2001:db8:c::/48"), netip.MustParsePrefix("2001:db8:f::/48")
	if err := errors.Join(campus.build(), partner.build()); err != nil {
		return err
	}
	campus.exports.into, partner.exports.into = partner.gateway, campus.gateway

	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithTimeout(context.Background(), time.Minute)
	defer stop()
	routers := []*ospfv3.Router{campus.inner, campus.gateway, partner.inner, partner.gateway}
	for _, r := range routers {
		running.Go(func() {
			if err := r.Run(ctx); err != nil {
				log.Print(err)
			}
		})
	}
	report := func(heading string, changed error) error {
		fmt.Fprintln(out, heading)
		if err := errors.Join(changed, converge(ctx, routers)); err != nil {
			return err
		}
		for _, d := range []*domain{campus, partner} {
			fmt.Fprintln(out, d.name)
			for route := range d.inner.Snapshot().Instances[0].Routes.All() {
				if !route.Local {
					fmt.Fprintf(out, "  %s\n", route)
				}
			}
		}
		return nil
	}

	var instance ospfv3.InstanceKey
	labs := ospfv3.Announcements{Internals: []ospfv3.Internal{{Prefix: netip.MustParsePrefix("2001:db8:c:1::/64")}}}
	private := ospfv3.Announcements{Internals: []ospfv3.Internal{{Prefix: netip.MustParsePrefix("fd00::/64")}}}
	offers := ospfv3.Announcements{Externals: []ospfv3.External{
		{Prefix: netip.MustParsePrefix("2001:db8:f:1::/64"), Metric: 100}, {Prefix: netip.MustParsePrefix("::/0")},
	}}
	announced := errors.Join(campus.inner.Announce(instance, labs), campus.inner.Announce(instance, private), partner.inner.Announce(instance, offers))
	if err := report(picture, announced); err != nil {
		return err
	}
	return report("\nThe campus withdraws its labs.\n", campus.inner.Withdraw(instance, labs))
}

func (d *domain) build() error {
	var wire transport.Wire
	newRouter := func(id string, sink ospfv3.RouteSink) (*ospfv3.Router, error) {
		var links transport.Memory
		if err := links.Attach("link", &wire); err != nil {
			return nil, err
		}
		return ospfv3.New(ospfv3.Config{
			RouterID: ospfv3.MustParseRouterID(id),
			Instances: []ospfv3.Instance{{
				SPF:   ospfv3.SPFDelays{LongDelay: new(200 * time.Millisecond)},
				Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "link", Type: ospfv3.PointToPoint}}}},
			}},
			Transport: &links,
			Sink:      sink,
		})
	}
	var err error
	d.inner, err = newRouter("192.0.2.1", nil)
	if err == nil {
		d.gateway, err = newRouter("192.0.2.2", &d.exports)
	}
	return err
}

// converge returns once all routers have been idle for a moment.
func converge(ctx context.Context, routers []*ospfv3.Router) error {
	for calm := 0; calm < 3; calm++ {
		select {
		case <-ctx.Done():
			return errors.New("the routers did not converge")
		case <-time.After(100 * time.Millisecond):
		}
		for _, r := range routers {
			if !r.Snapshot().Instances[0].Idle {
				calm = 0
			}
		}
	}
	return nil
}
