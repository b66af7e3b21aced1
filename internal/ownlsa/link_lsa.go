package ownlsa

import (
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// maxLinkLSALen fits the largest packet, since a Link-LSA cannot be split. It holds 3,200 prefixes of 128 bits.
const maxLinkLSALen = linkLSAOverhead + 64_000

// LinkLSAs returns the Link-LSAs of an active interface and of its standbys (RFC 5340 §4.4.3.8, §4.9). That of the active
// one has the standbys' prefixes too, since a DR reads no other. It also returns how many prefixes do not fit.
func (e *Encoder) LinkLSAs(link lsdb.Domain, active Interface, options lsa.Options) (drafts []Draft, leftOut int) {
	for _, i := range active.withStandbys() {
		id := lsa.ID(i.ID)
		s := e.newPrefixSplitter(maxLinkLSALen - linkLSAOverhead)
		s.addLSA(id, e.installedLinkPrefixes(link, id)...)
		parts, excess := s.split(mergeDuplicates(i.advertised(Interface.linkPrefixes)), nil)
		leftOut = max(leftOut, excess)

		body := &lsa.Link{Priority: i.Priority, Options: options, Addr: i.NextHop}
		for _, each := range parts[0].items {
			body.Prefixes = append(body.Prefixes, lsa.LinkPrefix{Prefix: each.Prefix, Options: each.Options})
		}
		drafts = append(drafts, Draft{id, body})
	}
	return drafts, leftOut
}

func (e *Encoder) installedLinkPrefixes(link lsdb.Domain, id lsa.ID) (prefixes []lsa.AreaPrefix) {
	for each := range e.installed(link) {
		if body, ok := each.Body.(*lsa.Link); ok && each.ID == id {
			for _, p := range body.Prefixes {
				prefixes = append(prefixes, lsa.AreaPrefix{Prefix: p.Prefix})
			}
		}
	}
	return prefixes
}
