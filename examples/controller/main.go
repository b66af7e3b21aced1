// Command controller runs OSPFv3 for three virtual switches in one process, over whole Ethernet frames, and prints
// the forwarding entries that an SDN controller would install. Then a port goes down. It needs no privileges.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3/transport/ether"
)

const picture = `s1 --- s2
  \   /     Port 1 leads to the next switch and port 2 to the one before, on VLAN 10. Port 3 has hosts.
   s3
`

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer) error {
	switches := make([]*virtualSwitch, 3)
	for i := range switches {
		// This stands in for the switches and their cables. A real controller would send a packet-out here, and call
		// Input for each packet-in.
		packetOut := func(port ether.Port, frame []byte) error {
			if port == 1 {
				switches[(i+1)%3].frames.Input(2, frame)
			} else {
				switches[(i+2)%3].frames.Input(1, frame)
			}
			return nil
		}
		var err error
		switches[i], err = newSwitch(byte(i+1), packetOut)
		if err != nil {
			return err
		}
	}

	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithTimeout(context.Background(), time.Minute)
	defer stop()
	for _, s := range switches {
		running.Go(func() {
			if err := s.router.Run(ctx); err != nil {
				log.Print(err)
			}
		})
	}

	fmt.Fprintf(out, "%s\nConverging.\n", picture)
	if err := show(ctx, out, switches); err != nil {
		return err
	}
	fmt.Fprintln(out, "\nThe cable between s1 and s2 is pulled.")
	switches[0].frames.SetPortUp(1, false)
	switches[1].frames.SetPortUp(2, false)
	return show(ctx, out, switches)
}

// show prints the flow tables once all routers have been idle for a moment.
func show(ctx context.Context, out io.Writer, switches []*virtualSwitch) error {
	for calm := 0; calm < 3; calm++ {
		select {
		case <-ctx.Done():
			return errors.New("the routers did not converge")
		case <-time.After(100 * time.Millisecond):
		}
		for _, s := range switches {
			if !s.router.Snapshot().Instances[0].Idle {
				calm = 0
			}
		}
	}
	for _, s := range switches {
		s.print(out)
	}
	return nil
}
