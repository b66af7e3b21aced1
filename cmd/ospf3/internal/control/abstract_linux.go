package control

import (
	"errors"
	"fmt"
	"net"

	"golang.org/x/sys/unix"
)

// listenAbstract opens a socket in the abstract namespace, which has no permissions. So it checks each client's user.
func listenAbstract(name string) (net.Listener, error) {
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: name})
	if err != nil {
		return nil, err
	}
	return ownerListener{listener}, nil
}

// An ownerListener accepts the users that a socket of mode 0600 would: our own user, and root.
type ownerListener struct{ *net.UnixListener }

func (l ownerListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.AcceptUnix()
		if err != nil {
			return nil, err
		}
		if uid, err := userOf(conn); err == nil && isOwner(uid) {
			return conn, nil
		}
		fmt.Fprintln(timeoutConn{conn}, ownerOnly)
		conn.Close()
	}
}

// userOf returns the user at the far end of a Unix socket, or -1 with an error.
func userOf(conn net.Conn) (uid int, _ error) {
	socket, ok := conn.(*net.UnixConn)
	if !ok {
		return -1, errors.New("the client is not on a Unix socket")
	}
	raw, err := socket.SyscallConn()
	if err != nil {
		return -1, err
	}
	var peer *unix.Ucred
	var failure error
	err = raw.Control(func(fd uintptr) { peer, failure = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED) })
	if err != nil || failure != nil {
		return -1, errors.Join(err, failure)
	}
	return int(peer.Uid), nil
}
