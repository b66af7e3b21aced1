package fib

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/ospfv3/ospfv3/internal/netns"
	"github.com/ospfv3/ospfv3/internal/table"
)

const (
	// The kernel answers each failure with a copy of the request. A batch of failures must fit the receive buffer.
	batchMessages = 128
	batchBytes    = 32 << 10
	receiveBuffer = 1 << 20
	// The kernel answers before the write returns, so only a lost answer takes this long.
	answerTimeout = 5 * time.Second
)

var native = binary.NativeEndian

// A conn speaks rtnetlink for one table and protocol.
type conn struct {
	config   Config
	socket   *netlink.Conn
	sequence uint32
	messages []netlink.Message
	data     []byte
}

func dial(config Config) (*conn, error) {
	c := &conn{config: config}
	err := netns.Do(config.Namespace, func() (err error) {
		c.socket, err = netlink.Dial(unix.NETLINK_ROUTE, &netlink.Config{MessageBufferSize: 32 << 10})
		return err
	})
	if err != nil {
		return nil, err
	}
	// Older kernels do without these: errors are then terser, and dumps longer.
	_ = c.socket.SetOption(netlink.ExtendedAcknowledge, true)
	_ = c.socket.SetOption(netlink.GetStrictCheck, true)
	_ = c.socket.SetReadBuffer(receiveBuffer)

	// Removing a route that cannot exist shows whether we may write at all.
	nothing := routeKey{config.Metric, table.PackPrefix(netip.PrefixFrom(netip.IPv6Unspecified(), 128))}
	probe := []request{{verb: remove, routeKey: nothing, hops: []hop{{gateway: netip.IPv6Loopback()}}}}
	if err = c.execute(probe); errors.Is(probe[0].err, unix.EPERM) {
		err = fmt.Errorf("writing kernel routes needs CAP_NET_ADMIN: %w", unix.EPERM)
	}
	if err != nil {
		return nil, errors.Join(err, c.close())
	}
	return c, nil
}

func (c *conn) close() error { return c.socket.Close() }

// execute sets each request's err. After an error of its own, it is unknown what became of the requests.
func (c *conn) execute(requests []request) error {
	for len(requests) > 0 {
		c.messages, c.data = c.messages[:0], c.data[:0]
		c.sequence = c.sequence%(1<<31) + batchMessages // never zero, which the library would replace
		for len(c.messages) < min(len(requests), batchMessages) && len(c.data) < batchBytes {
			m := c.encode(&requests[len(c.messages)])
			m.Header.Sequence = c.sequence + uint32(len(c.messages))
			c.messages = append(c.messages, m)
		}
		// Failures are answered anyway, and an answer to the last request shows that none is still to come.
		c.messages[len(c.messages)-1].Header.Flags |= netlink.Acknowledge
		if _, err := c.socket.SendMessages(c.messages); err != nil {
			return err
		}
		if err := c.collect(requests[:len(c.messages)]); err != nil {
			return err
		}
		requests = requests[len(c.messages):]
	}
	return nil
}

func (c *conn) collect(batch []request) error {
	if err := c.socket.SetReadDeadline(time.Now().Add(answerTimeout)); err != nil {
		return err
	}
	for size := uint32(len(batch)); ; {
		var i uint32 // an answer to an earlier batch is out of range
		answers, err := c.socket.Receive()
		switch refusal, ok := errors.AsType[*netlink.OpError](err); {
		case ok && refusal.Sequence != 0:
			if i = refusal.Sequence - c.sequence; i < size {
				batch[i].err = refusal.Err
				if refusal.Message != "" {
					batch[i].err = fmt.Errorf("%s: %w", refusal.Message, refusal.Err)
				}
			}
		case err != nil:
			return err
		case len(answers) == 0:
			continue
		default:
			i = answers[0].Header.Sequence - c.sequence
		}
		if i == size-1 {
			return nil
		}
	}
}

func (c *conn) encode(r *request) netlink.Message {
	header := netlink.Header{Type: unix.RTM_NEWROUTE, Flags: netlink.Request | netlink.Create}
	switch r.verb {
	case create:
		header.Flags |= netlink.Excl
	case extend:
		header.Flags |= netlink.Append
	case remove:
		header = netlink.Header{Type: unix.RTM_DELROUTE, Flags: netlink.Request}
	}
	start, prefix, kind := len(c.data), r.prefix.Unpack(), byte(unix.RTN_UNICAST)
	if r.hops[0].discards() {
		kind = unix.RTN_UNREACHABLE // the sender is told, as RFC 2328 §11.1 asks
	}
	b := append(c.data, unix.AF_INET6, byte(prefix.Bits()), 0, 0,
		unix.RT_TABLE_UNSPEC, c.config.Protocol, unix.RT_SCOPE_UNIVERSE, kind, 0, 0, 0, 0)
	b = appendAddr(b, unix.RTA_DST, prefix.Addr())
	b = appendUint32(appendUint32(b, unix.RTA_TABLE, c.config.Table), unix.RTA_PRIORITY, r.metric)
	if len(r.hops) == 1 {
		b = appendUint32(appendAddr(b, unix.RTA_GATEWAY, r.hops[0].gateway), unix.RTA_OIF, r.hops[0].index)
	} else {
		const hopLen = unix.SizeofRtNexthop + unix.SizeofRtAttr + 16
		b = appendAttribute(b, unix.RTA_MULTIPATH, hopLen*len(r.hops))
		for _, h := range r.hops {
			b = native.AppendUint32(append(native.AppendUint16(b, hopLen), 0, 0), h.index)
			b = appendAddr(b, unix.RTA_GATEWAY, h.gateway)
		}
	}
	c.data = b
	return netlink.Message{Header: header, Data: b[start:]}
}

func appendAttribute(b []byte, kind uint16, size int) []byte {
	return native.AppendUint16(native.AppendUint16(b, uint16(unix.SizeofRtAttr+size)), kind)
}

func appendUint32(b []byte, kind uint16, v uint32) []byte {
	return native.AppendUint32(appendAttribute(b, kind, 4), v)
}

func appendAddr(b []byte, kind uint16, addr netip.Addr) []byte {
	if !addr.IsValid() {
		return b
	}
	bytes := addr.As16()
	return append(appendAttribute(b, kind, len(bytes)), bytes[:]...)
}

// list calls f for each route with our table and protocol.
func (c *conn) list(f func(routeKey, []hop)) error {
	query := netlink.Message{
		Header: netlink.Header{Type: unix.RTM_GETROUTE, Flags: netlink.Request | netlink.Dump},
		Data:   []byte{unix.AF_INET6, 5: c.config.Protocol, unix.SizeofRtMsg - 1: 0},
	}
	if _, err := c.socket.Send(query); err != nil {
		return err
	}
	if err := c.socket.SetReadDeadline(time.Time{}); err != nil {
		return err
	}
	for m, err := range c.socket.ReceiveIter() {
		if err != nil {
			return err
		}
		if len(m.Data) >= unix.SizeofRtMsg && m.Data[0] == unix.AF_INET6 && m.Data[5] == c.config.Protocol {
			if key, found, in := decodeRoute(m.Data); in == c.config.Table {
				f(key, found)
			}
		}
	}
	return nil
}

func decodeRoute(data []byte) (key routeKey, found []hop, inTable uint32) {
	dst, only := netip.IPv6Unspecified(), hop{}
	attributes, err := netlink.NewAttributeDecoder(data[unix.SizeofRtMsg:])
	for err == nil && attributes.Next() {
		switch attributes.Type() {
		case unix.RTA_DST:
			dst, _ = netip.AddrFromSlice(attributes.Bytes())
		case unix.RTA_TABLE:
			inTable = attributes.Uint32()
		case unix.RTA_PRIORITY:
			key.metric = attributes.Uint32()
		case unix.RTA_GATEWAY:
			only.gateway, _ = netip.AddrFromSlice(attributes.Bytes())
		case unix.RTA_OIF:
			only.index = attributes.Uint32()
		case unix.RTA_MULTIPATH:
			found = decodeMultipath(attributes.Bytes())
		}
	}
	if data[7] == unix.RTN_UNREACHABLE { // the kernel shows it on the loopback
		only = hop{}
	}
	if key.prefix = table.PackPrefix(netip.PrefixFrom(dst, int(data[1]))); found == nil {
		found = []hop{only}
	}
	return key, found, inTable
}

func decodeMultipath(b []byte) (found []hop) {
	for len(b) >= unix.SizeofRtNexthop {
		size := int(native.Uint16(b))
		if size < unix.SizeofRtNexthop || size > len(b) {
			break
		}
		h := hop{index: native.Uint32(b[4:])}
		attributes, err := netlink.NewAttributeDecoder(b[unix.SizeofRtNexthop:size])
		for err == nil && attributes.Next() {
			if attributes.Type() == unix.RTA_GATEWAY {
				h.gateway, _ = netip.AddrFromSlice(attributes.Bytes())
			}
		}
		found, b = append(found, h), b[size:]
	}
	return found
}
