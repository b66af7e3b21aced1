package control

import (
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// sunPathLen is the size of sun_path in Linux's struct sockaddr_un.
const sunPathLen = 108

func isAbstract(path string) bool { return strings.IndexAny(path, "@\x00") == 0 }

// CheckPath refuses a path that is too long for a socket on Linux.
func CheckPath(path string) error {
	limit := sunPathLen
	if !isAbstract(path) {
		limit-- // for the zero byte at its end
	}
	if len(path) > limit {
		return fmt.Errorf("the path is too long: it has %d bytes, and a socket's can have %d", len(path), limit)
	}
	return nil
}

// Listen opens a socket that only its owner can use. It replaces a socket that a killed router has left behind.
func Listen(path string) (net.Listener, error) {
	if isAbstract(path) {
		listener, err := listenAbstract(path)
		if err != nil {
			return nil, fmt.Errorf("control socket: %w", err)
		}
		return listener, nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, fmt.Errorf("control socket: %w", err)
	}
	if info, err := os.Lstat(path); err == nil {
		if info.Mode().Type() != fs.ModeSocket {
			return nil, fmt.Errorf("control socket: %s exists and is no socket", path)
		}
		if conn, err := net.DialTimeout("unix", path, time.Second); err == nil {
			conn.Close()
			return nil, fmt.Errorf("control socket: another router is running at %s", path)
		}
		if err := os.Remove(path); err != nil {
			return nil, fmt.Errorf("control socket: %w", err)
		}
	}
	listener, err := listenPrivately(path)
	if err != nil {
		return nil, fmt.Errorf("control socket: %w", err)
	}
	return listener, nil
}
