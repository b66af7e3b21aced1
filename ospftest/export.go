package ospftest

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/ospfv3/ospfv3/packet/capture"
	"github.com/ospfv3/ospfv3/transport"
)

// A tap records one link, or all if that is nil.
type tap struct {
	link   *Link
	writer *capture.Writer
	err    error
}

// Capture writes every packet that is sent from now on to w as pcapng, with an interface for each link. Packets are
// recorded as they leave, before hooks and faults. The file is whole whenever the network is not running.
func (n *Network) Capture(w io.Writer) { n.taps = append(n.taps, &tap{writer: capture.NewWriter(w)}) }

// Capture is [Network.Capture] for this link alone.
func (l *Link) Capture(w io.Writer) *Link {
	l.net.taps = append(l.net.taps, &tap{link: l, writer: capture.NewWriter(w)})
	return l
}

func (n *Network) record(l *Link, p transport.Packet) {
	for _, t := range n.taps {
		if t.err == nil && (t.link == nil || t.link == l) {
			t.err = t.writer.Write(capture.Record{Time: n.now, Interface: l.name, Src: p.Src, Dst: p.Dst, HopLimit: p.HopLimit, Data: p.Data})
		}
	}
}

// flushTaps reports a tap's failure once, and drops that tap.
func (n *Network) flushTaps() (err error) {
	working := n.taps[:0]
	for _, t := range n.taps {
		t.err = cmp.Or(t.err, t.writer.Flush())
		if t.err != nil {
			err = fmt.Errorf("capture: %w", t.err)
		} else {
			working = append(working, t)
		}
	}
	n.taps = working
	return err
}

// WriteDOT writes the topology for Graphviz. Each end shows its cost, and what is down or has stopped is dashed.
func (n *Network) WriteDOT(w io.Writer) error {
	var b bytes.Buffer
	b.WriteString("graph ospf {\n\tnode [shape=box];\n")
	for _, x := range n.nodes {
		lines := []string{x.name, "guest"}
		if x.router != nil {
			lines[1] = x.id.String()
		}
		for _, e := range x.ends {
			if e.link.kind == stub {
				lines = append(lines, e.link.prefixLines()...)
			}
		}
		fmt.Fprintf(&b, "\tr%d [label=%s%s];\n", x.number, dotLabel(lines), dashedUnless(x.router == nil || x.router.Running()))
	}
	for i, l := range n.links {
		switch l.kind {
		case pointToPoint:
			a, z := l.ends[0], l.ends[1]
			fmt.Fprintf(&b, "\tr%d -- r%d [taillabel=%d, headlabel=%d, label=%s%s];\n",
				a.node.number, z.node.number, a.cost(), z.cost(), dotLabel(l.prefixLines()), dashedUnless(a.up() && z.up()))
		case segment, attached:
			fmt.Fprintf(&b, "\ts%d [shape=ellipse, label=%s];\n", i, dotLabel(append([]string{l.name}, l.prefixLines()...)))
			for _, e := range l.ends {
				fmt.Fprintf(&b, "\tr%d -- s%d [taillabel=%d%s];\n", e.node.number, i, e.cost(), dashedUnless(e.up()))
			}
		case stub:
		}
	}
	b.WriteString("}\n")
	_, err := b.WriteTo(w)
	return err
}

func (l *Link) prefixLines() (lines []string) {
	for _, p := range l.prefixes {
		lines = append(lines, p.String())
	}
	return lines
}

func dashedUnless(working bool) string {
	if working {
		return ""
	}
	return ", style=dashed"
}

// dotLabel quotes lines so that Graphviz shows them as they are.
func dotLabel(lines []string) string {
	escape := strings.NewReplacer(`\`, `\\`, `"`, `\"`, `&`, `&amp;`)
	for i, line := range lines {
		lines[i] = escape.Replace(strings.Map(func(r rune) rune {
			if unicode.IsPrint(r) {
				return r
			}
			return unicode.ReplacementChar
		}, line))
	}
	return `"` + strings.Join(lines, `\n`) + `"`
}
