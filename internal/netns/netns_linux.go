package netns

import (
	"errors"
	"fmt"
	"os"
	"runtime"

	"golang.org/x/sys/unix"
)

// Do runs f in the network namespace at path, or in the caller's if path is empty. Sockets that f opens stay there.
func Do(path string, f func() error) error {
	if path == "" {
		return f()
	}
	done := make(chan error)
	go func() { done <- enter(path, f) }()
	return <-done
}

func enter(path string, f func() error) error {
	there, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("network namespace: %w", err)
	}
	defer there.Close()
	runtime.LockOSThread()
	home, err := os.Open("/proc/thread-self/ns/net")
	if err != nil {
		runtime.UnlockOSThread()
		return fmt.Errorf("network namespace: %w", err)
	}
	defer home.Close()
	if err := unix.Setns(int(there.Fd()), unix.CLONE_NEWNET); err != nil {
		runtime.UnlockOSThread()
		if errors.Is(err, unix.EPERM) {
			return fmt.Errorf("entering network namespace %s needs CAP_SYS_ADMIN: %w", path, err)
		}
		return fmt.Errorf("enter network namespace %s: %w", path, err)
	}
	err = f()
	// A thread that cannot go home stays locked, and so ends with this goroutine.
	if unix.Setns(int(home.Fd()), unix.CLONE_NEWNET) == nil {
		runtime.UnlockOSThread()
	}
	return err
}
