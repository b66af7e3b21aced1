package draw

import (
	"cmp"
	"fmt"
	"html"
	"io"
	"maps"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf/topology"
)

const (
	charWidth  = 7.3 // of a monospaced font at 12 pixels
	lineHeight = 15
	pageMargin = 24
	// With more edges than this, the commonest cost is left to the legend, and segments lose their labels.
	fewEdges = 40
)

const svgStyle = `<style>
text { font: 12px "DejaVu Sans Mono", Menlo, Consolas, monospace; text-anchor: middle; fill: #111 }
.legend { text-anchor: start }
.cost { font-size: 11px }
.roles { font-size: 10px; font-weight: bold }
path { fill: none; stroke-width: 1.4 }
path:hover { stroke-width: 4 }
</style>
`

// A drawing is a picture on a page.
type drawing struct {
	*picture
	out       io.Writer
	boxes     []box
	taken     occupancy // by nodes and costs
	inRows    bool
	usualCost int // not written, or -1
}

// SVG lays out and draws the topology of an instance.
func SVG(w io.Writer, instance ospfv3.InstanceKey, s *Scene) error {
	d := &drawing{picture: newPicture(s), out: w, taken: occupancy{}, usualCost: -1}
	rows := d.asFabric()
	d.inRows = rows != nil
	if len(d.edges) > fewEdges || rows != nil {
		d.simplify()
	}
	for _, node := range d.nodes {
		d.boxes = append(d.boxes, box{half: halfSize(node.label)})
	}
	if rows != nil {
		arrangeInRows(d.boxes, rows)
	} else {
		arrange(d.boxes, d.edges)
	}
	legend := d.legend(instance, s)
	size := d.fit(legend)
	fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%.0f" viewBox="0 0 %.0[1]f %.0[2]f">`+"\n", real(size), imag(size))
	fmt.Fprintf(w, "%s"+`<rect width="100%%" height="100%%" fill="white"/>`+"\n", svgStyle)
	for i, line := range legend {
		fmt.Fprintf(w, `<text class="legend" x="%d" y="%d" style="fill:%s">%s</text>`+"\n", pageMargin, pageMargin+lineHeight*i, line.color, html.EscapeString(line.text))
	}
	curves := d.curves()
	d.drawMarks(curves)
	for i, e := range d.edges {
		d.drawEdge(e, curves[i])
	}
	for i, node := range d.nodes {
		d.drawNode(node, d.boxes[i])
	}
	for i, e := range d.edges {
		d.drawPort(e.ends[0], e.color, e.dr[0], curves[i])
		d.drawPort(e.ends[1], e.color, e.dr[1], curves[i].reversed())
		d.drawCross(e.mark, curves[i])
		d.drawCosts(e, curves[i])
	}
	_, err := fmt.Fprintln(w, "</svg>")
	return err
}

// asFabric returns the tiers if the picture is a leaf-and-spine fabric, and then draws its segments as links.
func (p *picture) asFabric() (rows [][]int) {
	plain := p.withoutLinkSegments()
	if plain == nil {
		return nil
	}
	rows = plain.tiers()
	if rows != nil {
		*p = *plain
	}
	return rows
}

func (d *drawing) simplify() {
	counts := map[uint16]int{}
	for _, e := range d.edges {
		counts[e.costs[0]]++
		counts[e.costs[1]]++
	}
	d.usualCost = int(slices.MaxFunc(slices.Sorted(maps.Keys(counts)), func(a, b uint16) int { return cmp.Compare(counts[a], counts[b]) }))
	for i := range d.nodes {
		if d.nodes[i].segment {
			d.nodes[i].label = nil
		}
	}
}

func halfSize(lines []string) point {
	widest := 0
	for _, line := range lines {
		widest = max(widest, utf8.RuneCountInString(line))
	}
	return complex(float64(widest)*charWidth/2+6, float64(len(lines))*lineHeight/2+6)
}

type legendLine struct{ text, color string }

func (d *drawing) legend(instance ospfv3.InstanceKey, s *Scene) []legendLine {
	const plain = "#444444"
	routers := len(slices.CompactFunc(slices.Clone(s.Routers), func(a, b topology.Router) bool { return a.ID == b.ID }))
	lines := []legendLine{{fmt.Sprintf("%v with routers: %d, links: %d, segments: %d", instance, routers, len(s.Links), len(s.Segments)), plain}}
	for _, area := range d.areas {
		lines = append(lines, legendLine{"■ " + area.String(), d.colors[area.ID]})
	}
	note := func(text string, applies bool) {
		if applies {
			lines = append(lines, legendLine{text, plain})
		}
	}
	note("black: area border router (ABR)", slices.ContainsFunc(d.nodes, func(n node) bool { return n.color == abrColor }))
	note("yellow: AS boundary router (ASBR)", slices.ContainsFunc(d.nodes, func(n node) bool { return n.asbr }))
	note("round: segment", len(d.nodes) > d.routers)
	note("square dot: the interface of a segment's DR", len(s.Segments) > 0)
	note("dashed box: no transit", slices.ContainsFunc(d.nodes, func(n node) bool { return n.noTransit }))
	note("dashed line: virtual link", slices.ContainsFunc(d.edges, func(e edge) bool { return e.virtual }))
	note("a cost beside a router is that of sending from it", slices.ContainsFunc(d.edges, func(e edge) bool { return e.costs[0] != e.costs[1] }))
	note(fmt.Sprint("where no cost is shown, it is ", d.usualCost), d.usualCost >= 0)
	for m := onPath; int(m) < len(markStyles); m++ {
		text := "▬ " + markStyles[m].legend
		if m == onPath {
			text += s.pathLegend
		}
		if slices.ContainsFunc(d.nodes, func(n node) bool { return n.mark == m }) || slices.ContainsFunc(d.edges, func(e edge) bool { return e.mark == m }) {
			lines = append(lines, legendLine{text, markStyles[m].ink})
		}
	}
	return lines
}

// fit moves the boxes onto a page below the legend, and returns its size.
func (d *drawing) fit(legend []legendLine) point {
	left, top, right, bottom := math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)
	for _, b := range d.boxes {
		left, top = min(left, real(b.center-b.half)), min(top, imag(b.center-b.half))
		right, bottom = max(right, real(b.center+b.half)), max(bottom, imag(b.center+b.half))
	}
	shift := complex(pageMargin-left, float64(2*pageMargin+lineHeight*len(legend))-top)
	for i := range d.boxes {
		d.boxes[i].center += shift
		d.taken.take(d.boxes[i])
	}
	for _, line := range legend {
		right = max(right, left+2*real(halfSize([]string{line.text})))
	}
	return complex(right+pageMargin, bottom+pageMargin) + shift
}

// curves returns straight lines, but fans out the edges between the same two nodes.
func (d *drawing) curves() (curves []curve) {
	parallel, drawn := map[[2]int]float64{}, map[[2]int]float64{}
	for _, e := range d.edges {
		parallel[e.ends]++
	}
	for _, e := range d.edges {
		from, to, count := d.boxes[e.ends[0]].center, d.boxes[e.ends[1]].center, parallel[e.ends]
		if d.inRows {
			from, to = facingSides(d.boxes[e.ends[0]], d.boxes[e.ends[1]])
		}
		aside := (drawn[e.ends] - (count-1)/2) * min(44, 130/count)
		drawn[e.ends]++
		curves = append(curves, curve{from, (from+to)/2 + cmplx.Rect(aside, cmplx.Phase(to-from)+math.Pi/2), to})
	}
	return curves
}

func xy(p point) string { return fmt.Sprintf("%.0f %.0f", real(p), imag(p)) }

func dashes(dashed bool) string {
	if dashed {
		return ` stroke-dasharray="5 3"`
	}
	return ""
}

func (d *drawing) drawEdge(e edge, c curve) {
	fmt.Fprintf(d.out, `<path d="M%s Q%s %s" stroke="%s" opacity=".65"%s><title>%s</title></path>`+"\n",
		xy(c.from), xy(c.control), xy(c.to), e.color, dashes(e.virtual), html.EscapeString(e.details))
}

// drawMarks comes first, so that the highlights lie behind all else.
func (d *drawing) drawMarks(curves []curve) {
	for i, e := range d.edges {
		if e.mark != unmarked {
			c := curves[i]
			fmt.Fprintf(d.out, `<path class="mark" d="M%s Q%s %s" stroke="%s" style="stroke-width:9" opacity=".6"/>`+"\n",
				xy(c.from), xy(c.control), xy(c.to), markStyles[e.mark].color)
		}
	}
	for i, n := range d.nodes {
		if n.mark != unmarked {
			d.drawBox(d.boxes[i].grown(7), fmt.Sprintf(`class="mark" rx="9" fill="%s"`, markStyles[n.mark].color))
		}
	}
}

// drawCross marks an edge that is gone, for those who cannot tell its color.
func (d *drawing) drawCross(m mark, c curve) {
	if !markStyles[m].gone {
		return
	}
	const half = 6 + 6i
	at := c.at(0.3)
	d.taken.take(box{at, half})
	fmt.Fprintf(d.out, `<path class="mark" d="M%s l12 12 m0 -12 l-12 12" stroke="%s" style="stroke-width:2.5"/>`, xy(at-half), markStyles[m].ink)
}

func (d *drawing) drawNode(n node, b box) {
	fill, radius := "#f4f7fa", 3.0
	if n.segment {
		fill, radius = "white", imag(b.half)
	} else if n.asbr {
		fill = "#fff2b3"
	}
	fmt.Fprintf(d.out, "<g><title>%s</title>", html.EscapeString(strings.Join(n.details, "\n")))
	d.drawBox(b, fmt.Sprintf(`rx="%.0f" fill="%s" stroke="%s" stroke-width="2"%s`, radius, fill, n.color, dashes(n.noTransit)))
	for i, line := range n.label {
		attributes := ""
		if i == len(n.label)-1 && n.hasRoles() {
			attributes = ` class="roles"`
		} else if markStyles[n.mark].gone {
			attributes = ` text-decoration="line-through"`
		}
		d.drawText(b.center+complex(0, lineHeight*(float64(i)-float64(len(n.label)-1)/2)), attributes, line)
	}
	fmt.Fprintln(d.out, "</g>")
}

func (d *drawing) drawBox(b box, attributes string) {
	corner := b.center - b.half
	fmt.Fprintf(d.out, `<rect x="%.0f" y="%.0f" width="%.0f" height="%.0f" %s/>`, real(corner), imag(corner), 2*real(b.half), 2*imag(b.half), attributes)
}

func (d *drawing) drawText(center point, attributes, text string) {
	const baseline = 4
	fmt.Fprintf(d.out, `<text x="%.0f" y="%.0f"%s>%s</text>`, real(center), imag(center)+baseline, attributes, html.EscapeString(text))
}

// drawPort marks where a curve leaves a router, which tells it from one that merely passes behind.
func (d *drawing) drawPort(node int, color string, isDR bool, c curve) {
	if d.nodes[node].segment {
		return
	}
	inside, outside := 0.0, 1.0
	for range 16 {
		if middle := (inside + outside) / 2; d.boxes[node].touches(box{center: c.at(middle)}) {
			inside = middle
		} else {
			outside = middle
		}
	}
	if isDR {
		d.drawBox(box{c.at(outside), 5 + 5i}, fmt.Sprintf(`fill="%s"`, color))
		return
	}
	fmt.Fprintf(d.out, `<circle cx="%.0f" cy="%.0f" r="3" fill="%s"/>`, real(c.at(outside)), imag(c.at(outside)), color)
}

// drawCosts writes one cost in the middle, or if the two differ each at its own end.
func (d *drawing) drawCosts(e edge, c curve) {
	if e.costs[0] == e.costs[1] {
		d.drawCost(e.costs[0], e.color, c, 0.5, 0.8)
		return
	}
	d.drawCost(e.costs[0], e.color, c, 0, 0.45)
	d.drawCost(e.costs[1], e.color, c.reversed(), 0, 0.45)
}

// drawCost takes the first free place on a part of a curve, or else the last.
func (d *drawing) drawCost(cost uint16, color string, c curve, first, last float64) {
	if int(cost) == d.usualCost {
		return
	}
	const places, clearance = 40, 3
	text := strconv.Itoa(int(cost))
	b := box{half: complex(float64(len(text))*charWidth/2+1, 6)}
	for i := range places {
		b.center = c.at(first + (last-first)*float64(i)/places)
		if d.taken.free(b.grown(clearance)) {
			break
		}
	}
	d.taken.take(b)
	d.drawBox(b, `rx="3" fill="white"`)
	d.drawText(b.center, ` class="cost" style="fill:`+color+`"`, text)
	fmt.Fprintln(d.out)
}
