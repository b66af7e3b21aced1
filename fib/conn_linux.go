package fib

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"syscall"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/ospfv3/ospfv3/internal/netns"
	"github.com/ospfv3/ospfv3/internal/table"
)

const (
	// The kernel answers each failure by itself. A batch of failures must fit the receive buffer.
	batchMessages = 128
	batchBytes    = 32 << 10
	receiveBuffer = 1 << 20
	readTimeout   = time.Minute
)

// A conn speaks rtnetlink for one table and protocol.
type conn struct {
	config    Config
	socket    *netlink.Conn
	raw       syscall.RawConn // the library would copy each message twice
	deletions *netlink.Conn   // receives RTM_DELROUTE and RTM_DELADDR during a dump
	sequence  uint32
	batch     []byte
}

func openSocket(namespace string, config netlink.Config) (socket *netlink.Conn, _ error) {
	config.MessageBufferSize = 32 << 10
	err := netns.Do(namespace, func() (err error) {
		socket, err = netlink.Dial(unix.NETLINK_ROUTE, &config)
		return err
	})
	return socket, err
}

func dial(config Config) (*conn, error) {
	socket, err := openSocket(config.Namespace, netlink.Config{})
	if err != nil {
		return nil, err
	}
	// Older kernels do without these: errors are then terser, and dumps longer.
	_ = socket.SetOption(netlink.ExtendedAcknowledge, true)
	_ = socket.SetOption(netlink.GetStrictCheck, true)
	_ = socket.SetReadBuffer(receiveBuffer)
	deletions, err := openDeletionSocket(config.Namespace)
	if err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	c := &conn{config: config, socket: socket, deletions: deletions}
	c.raw, err = socket.SyscallConn()
	if err == nil {
		err = c.probe()
	}
	if err != nil {
		return nil, errors.Join(err, c.close())
	}
	return c, nil
}

func (c *conn) close() error { return errors.Join(c.socket.Close(), c.deletions.Close()) }

// probe removes a route that cannot exist. That shows whether we may write at all. It also waits for the RTNL lock,
// and so for the end of any change to a link or an address, which is announced before its routes are dropped.
func (c *conn) probe() error {
	nothing := routeKey{c.config.Metric, table.PackPrefix(netip.PrefixFrom(netip.IPv4Unspecified(), 32))}
	requests := []request{{operation: remove, routeKey: nothing, hops: []hop{{gateway: netip.AddrFrom4([4]byte{255, 255, 255, 255})}}}}
	err := c.execute(requests)
	if errors.Is(requests[0].err, unix.EPERM) {
		return fmt.Errorf("writing kernel routes needs CAP_NET_ADMIN: %w", unix.EPERM)
	}
	return err
}

// execute sets each request's err, also when it fails itself.
func (c *conn) execute(requests []request) error {
	for len(requests) > 0 {
		sent, err := c.send(requests)
		if err == nil {
			err = c.collect(requests[:sent])
		}
		if err != nil {
			for i := range requests {
				requests[i].err = errUnanswered
			}
			return err
		}
		requests = requests[sent:]
	}
	return nil
}

// send writes as many requests as make a batch.
func (c *conn) send(requests []request) (sent int, _ error) {
	c.batch = c.batch[:0]
	c.sequence = c.sequence%(1<<31) + batchMessages // never zero, which stands for an error of the socket
	for ; sent < min(len(requests), batchMessages) && len(c.batch) < batchBytes; sent++ {
		c.batch = appendRequest(c.batch, &requests[sent], &c.config, c.sequence+uint32(sent))
	}
	var failure error
	err := c.raw.Control(func(fd uintptr) { _, failure = unix.Write(int(fd), c.batch) })
	return sent, errors.Join(err, os.NewSyscallError("write", failure))
}

// collect reads the error replies. The kernel has carried out a batch when the write returns, so none is still to come, and
// asking for an acknowledgment would only wake another thread.
func (c *conn) collect(batch []request) error {
	for {
		if waiting, err := c.replyPending(); !waiting {
			return err
		}
		if err := c.socket.SetReadDeadline(time.Now().Add(readTimeout)); err != nil {
			return err
		}
		_, err := c.socket.Receive()
		if refusal, ok := errors.AsType[*netlink.OpError](err); ok && refusal.Sequence != 0 {
			if i := refusal.Sequence - c.sequence; i < uint32(len(batch)) { // else it is for an earlier batch
				batch[i].err = refusal.Err
				if refusal.Message != "" {
					batch[i].err = fmt.Errorf("%s: %w", refusal.Message, refusal.Err)
				}
			}
		} else if err != nil {
			return err
		}
	}
}

// replyPending fails with ENOBUFS if an answer was lost.
func (c *conn) replyPending() (bool, error) {
	return poll(c.raw, unix.MSG_PEEK)
}

// poll reports whether a message was waiting. Without MSG_PEEK in flags it drops the message.
func poll(raw syscall.RawConn, flags int) (bool, error) {
	var failure error
	err := raw.Control(func(fd uintptr) { _, _, failure = unix.Recvfrom(int(fd), nil, flags|unix.MSG_DONTWAIT) })
	if errors.Is(failure, unix.EAGAIN) {
		return false, nil
	}
	err = errors.Join(err, os.NewSyscallError("recvfrom", failure))
	return err == nil, err
}
