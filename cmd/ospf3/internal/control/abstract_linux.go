package control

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
		if fromOwner(conn) {
			return conn, nil
		}
		fmt.Fprintln(timeoutConn{conn}, ownerOnly)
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
