package replay

import (
	"bufio"
	"encoding/hex"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// This file reads FRR's "show ipv6 ospf6 database dump": a heading for each area and interface, a title in brackets for
// each LSA, and its bytes in hexadecimal. Any other line, such as a prompt, is passed over.

const frrHeading = "Scoped Link State Database"

var (
	frrArea  = regexp.MustCompile(`Area (\S+)\)`)
	frrTitle = regexp.MustCompile(`\[.* Id:\S+ Adv:\S+\]:$`)
	frrBytes = regexp.MustCompile(`^[0-9a-f]{8}( +[0-9a-f]{2,8})*$`)
)

type frrDump struct {
	db        lsdb.DB
	section   lsdb.Domain // as a link, which names an area too
	links     lsa.InterfaceID
	titleLine int // of the LSA that is being read, or zero
	raw       []byte
}

func readFRRDump(in io.Reader) ([]Database, error) {
	var d frrDump
	lines := bufio.NewScanner(in)
	for number := 1; lines.Scan(); number++ {
		if err := d.readLine(number, strings.TrimSpace(lines.Text())); err != nil {
			return nil, err
		}
	}
	if err := lines.Err(); err != nil {
		return nil, fmt.Errorf("FRR's database dump: %w", err)
	}
	if err := d.finishLSA(); err != nil {
		return nil, err
	}
	if count, _ := d.db.Size(); count == 0 {
		return nil, fmt.Errorf("FRR's database is listed without the bytes of any LSA: use %q", "show ipv6 ospf6 database dump")
	}
	snapshot := d.db.Snapshot(time.Time{})
	return []Database{{LSDB: snapshot, Owner: ownerOf(snapshot)}}, nil
}

func (d *frrDump) readLine(number int, line string) error {
	switch {
	case strings.Contains(line, frrHeading):
		if err := d.finishLSA(); err != nil {
			return err
		}
		return d.beginSection(number, line)
	case frrTitle.MatchString(line):
		err := d.finishLSA()
		d.titleLine = number
		return err
	case d.titleLine != 0 && frrBytes.MatchString(line):
		var err error
		d.raw, err = hex.AppendDecode(d.raw, []byte(strings.ReplaceAll(line, " ", "")))
		if err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
	}
	return nil
}

func (d *frrDump) beginSection(number int, heading string) error {
	var area lsa.AreaID
	if match := frrArea.FindStringSubmatch(heading); match != nil {
		if err := area.UnmarshalText([]byte(match[1])); err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
	}
	d.links++
	d.section = lsdb.Link(area, d.links)
	return nil
}

func (d *frrDump) finishLSA() error {
	if d.titleLine == 0 {
		return nil
	}
	if d.links == 0 {
		return fmt.Errorf("line %d: the LSA has no heading above it that names its area", d.titleLine)
	}
	l, domain, err := parseLSA(d.raw, d.section)
	if err != nil {
		return fmt.Errorf("line %d: %w", d.titleLine, err)
	}
	d.db.Store(domain).Install(lsdb.Entry{LSA: l})
	d.titleLine = 0
	d.raw = nil
	return nil
}

// ownerOf returns the router that has a Link-LSA on every link of a database, or zero unless there is exactly one.
func ownerOf(db *lsdb.Snapshot) (owner lsa.RouterID) {
	reader := lsaview.Reader{Format: lsaview.Either}
	links := map[lsdb.Domain]bool{}
	linksOf := map[lsa.RouterID]map[lsdb.Domain]bool{}
	for domain, l := range db.All() {
		if reader.Role(l.Key().Type) == lsaview.Link {
			router := l.Key().AdvRouter
			if linksOf[router] == nil {
				linksOf[router] = map[lsdb.Domain]bool{}
			}
			links[domain] = true
			linksOf[router][domain] = true
		}
	}
	for router, its := range linksOf {
		if len(its) < len(links) {
			continue
		}
		if owner != 0 {
			return 0
		}
		owner = router
	}
	return owner
}
