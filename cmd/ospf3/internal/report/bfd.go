package report

import (
	"cmp"
	"io"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor/bfd"
)

var bfdTopic = Topic{
	Name:     "bfd",
	Aliases:  []string{"bfd-sessions", "bfd-session"},
	Summary:  "List the BFD sessions",
	Examples: []string{"--interface eth0 --detail"},
	options:  []option{interfaceOption, detailOption},
	text:     bfdText,
	json:     func(w io.Writer, s State) error { return writeArray(w, slices.Values(s.sessionObjects())) },
}

// sessions returns those that the query lets pass.
func (s State) sessions() []bfd.Status {
	return slices.DeleteFunc(slices.Clone(s.BFD), func(b bfd.Status) bool { return !s.query.onLink(b.Peer.Interface) })
}

// sessionObjects lists a session once, under the first instance that uses it, although all instances on a link share it.
func (s State) sessionObjects() (all []joined) {
	for _, b := range s.sessions() {
		var user struct {
			ospfv3.InstanceKey
			RouterID lsa.RouterID `json:"router-id,omitzero"`
		}
		user.InstanceKey, user.RouterID = s.userOf(b.Peer)
		all = append(all, joined{user, s.SessionJSON(b)})
	}
	return all
}

// userOf returns the first instance that has BFD on a peer's link, and the Router ID of its neighbor there, if any.
func (s State) userOf(peer bfd.Peer) (ospfv3.InstanceKey, lsa.RouterID) {
	for _, in := range s.Instances {
		if !slices.ContainsFunc(in.Interfaces, func(i ospfv3.InterfaceStatus) bool { return i.Name == peer.Interface && i.BFD.Enabled }) {
			continue
		}
		for _, n := range in.Neighbors {
			if n.Interface == peer.Interface && n.Addr == peer.Addr {
				return in.Instance, n.RouterID
			}
		}
		return in.Instance, 0
	}
	return s.Instances[0].Instance, 0 // the session is ending, or the interface has the link's alternative name
}

func (s State) sessionUptime(b bfd.Status) time.Duration {
	if b.State != bfd.Up {
		return 0
	}
	return max(s.Time.Sub(b.Since), 0).Truncate(time.Second)
}

func bfdText(w io.Writer, s State) error {
	if s.query.detail {
		return writeDetail(w, slices.Values(s.sessionObjects()), nil)
	}
	t := output.NewTable(w, "INTERFACE ROUTER-ID ADDRESS STATE UPTIME TX-INTERVAL DETECTION-TIME FAILURES LAST-ERROR")
	for _, b := range s.sessions() {
		_, neighbor := s.userOf(b.Peer)
		lastError := "-"
		if err := cmp.Or(b.SendError, b.LastDiscard); err != nil {
			lastError = err.Error()
		}
		t.Row(b.Peer.Interface, output.OrDash(neighbor), b.Peer.Addr, b.State, output.OrDash(s.sessionUptime(b)),
			output.OrDash(b.TxInterval), output.OrDash(b.DetectionTime), b.Failures, lastError)
	}
	if err := t.Flush(); err != nil {
		return err
	}
	return problemsText(w, s)
}
