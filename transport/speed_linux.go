package transport

import (
	"encoding/binary"
	"math"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The layout of struct ethtool_cmd, in linux/ethtool.h.
const (
	ethtoolCmdLen  = 44
	ethtoolSpeed   = 12 // the low 16 bits, in Mbit/s
	ethtoolSpeedHi = 28
)

// speed asks a link's driver. That can be slow, so it is asked only when the link has come up.
func (w *linkWatcher) speed(link Link) uint64 {
	if !link.Up || link.Loopback {
		return 0
	}
	if before := w.published[int(link.InterfaceID)]; before.Up {
		return before.Speed
	}
	raw, err := w.queries.SyscallConn() // any socket of the namespace will do
	if err != nil {
		return 0
	}
	var cmd [ethtoolCmdLen]byte
	binary.NativeEndian.PutUint32(cmd[:], unix.ETHTOOL_GSET)
	request := struct {
		name [unix.IFNAMSIZ]byte
		data unsafe.Pointer
		_    [24]byte // the rest of struct ifreq
	}{data: unsafe.Pointer(&cmd)}
	copy(request.name[:unix.IFNAMSIZ-1], link.Name)
	var errno unix.Errno
	err = raw.Control(func(fd uintptr) {
		_, _, errno = unix.Syscall(unix.SYS_IOCTL, fd, unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request)))
	})
	megabits := uint64(binary.NativeEndian.Uint16(cmd[ethtoolSpeedHi:]))<<16 | uint64(binary.NativeEndian.Uint16(cmd[ethtoolSpeed:]))
	if err != nil || errno != 0 || megabits == math.MaxUint32 { // the last is SPEED_UNKNOWN
		return 0
	}
	return megabits * 1e6
}
