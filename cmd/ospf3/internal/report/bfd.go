package report

import (
	"cmp"
	"io"
	"net/netip"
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
	json:     func(w io.Writer, s State) error { return writeArray(w, slices.Values(s.sessions())) },
}

type sessionJSON struct {
	ospfv3.InstanceKey
	RouterID            lsa.RouterID   `json:"router-id,omitzero"`
	Interface           string         `json:"interface"`
	Addr                netip.Addr     `json:"address"`
	State               bfd.State      `json:"state"`
	RemoteState         bfd.State      `json:"remote-state"`
	Diagnostic          bfd.Diagnostic `json:"diagnostic"`
	RemoteDiagnostic    bfd.Diagnostic `json:"remote-diagnostic"`
	Uptime              float64        `json:"uptime"`
	Discriminator       uint32         `json:"discriminator"`
	RemoteDiscriminator uint32         `json:"remote-discriminator"`
	TxInterval          float64        `json:"tx-interval"`
	RxInterval          float64        `json:"rx-interval"`
	DetectionTime       float64        `json:"detection-time"`
	Sent                uint64         `json:"sent"`
	Received            uint64         `json:"received"`
	Discarded           uint64         `json:"discarded"`
	Failures            uint64         `json:"failures"`
	LastDiscard         string         `json:"last-discard,omitzero"`
	SendError           string         `json:"send-error,omitzero"`

	status bfd.Status
}

// sessions lists a session once, under the first instance that uses it, although all instances on a link share it.
func (s State) sessions() (all []sessionJSON) {
	for _, b := range s.BFD {
		if !s.query.onLink(b.Peer.Interface) {
			continue
		}
		each := sessionJSON{
			Interface: b.Peer.Interface, Addr: b.Peer.Addr, State: b.State, RemoteState: b.RemoteState,
			Diagnostic: b.Diagnostic, RemoteDiagnostic: b.RemoteDiagnostic, Uptime: s.sessionUptime(b).Seconds(),
			Discriminator: b.Discriminator, RemoteDiscriminator: b.RemoteDiscriminator,
			TxInterval: b.TxInterval.Seconds(), RxInterval: b.RxInterval.Seconds(), DetectionTime: b.DetectionTime.Seconds(),
			Sent: b.Sent, Received: b.Received, Discarded: b.Discarded, Failures: b.Failures,
			LastDiscard: errorText(b.LastDiscard), SendError: errorText(b.SendError), status: b,
		}
		each.InstanceKey, each.RouterID = s.userOf(b.Peer)
		all = append(all, each)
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

func errorText(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

func bfdText(w io.Writer, s State) error {
	if s.query.detail {
		return writeDetail(w, slices.Values(s.sessions()), nil)
	}
	t := output.NewTable(w, "INTERFACE ROUTER-ID ADDRESS STATE UPTIME TX-INTERVAL DETECTION-TIME FAILURES LAST-ERROR")
	for _, each := range s.sessions() {
		b := each.status
		t.Row(each.Interface, output.OrDash(each.RouterID), each.Addr, b.State, output.OrDash(s.sessionUptime(b)),
			output.OrDash(b.TxInterval), output.OrDash(b.DetectionTime), b.Failures, cmp.Or(each.SendError, each.LastDiscard, "-"))
	}
	if err := t.Flush(); err != nil {
		return err
	}
	return problemsText(w, s)
}
