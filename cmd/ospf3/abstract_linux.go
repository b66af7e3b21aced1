package main

import (
	"fmt"
	"net"
	"os"

	"golang.org/x/sys/unix"
)

// listenAbstract opens a socket in the abstract namespace, which has no permissions. So it checks each client's user.
func listenAbstract(name string) (net.Listener, error) {
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: name})
	if err != nil {
		return nil, err
	}
	return ownersListener{listener}, nil
}

// An ownersListener accepts whom a socket of mode 0600 would: our own user, and root.
type ownersListener struct{ *net.UnixListener }

func (l ownersListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.AcceptUnix()
		if err != nil {
			return nil, err
		}
		if fromOwner(conn) {
			return conn, nil
		}
		fmt.Fprintln(impatient{conn}, ownerOnly)
		conn.Close()
	}
}

func fromOwner(conn *net.UnixConn) (owner bool) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return false
	}
	err = raw.Control(func(fd uintptr) {
		peer, err := unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED)
		owner = err == nil && (peer.Uid == 0 || int(peer.Uid) == os.Geteuid())
	})
	return err == nil && owner
}
