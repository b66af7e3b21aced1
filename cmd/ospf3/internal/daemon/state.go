package daemon

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/config"
)

const maxStateBytes = 1 << 20

// A stateFile stores [ospfv3.Config.State] from one run of the router to the next.
type stateFile struct{ path atomic.Pointer[string] }

func (f *stateFile) setPath(s config.Settings) { f.path.Store(new(s.StatePath())) }

// load returns nothing if there is no file.
func (f *stateFile) load() ([]byte, error) {
	file, err := os.Open(*f.path.Load())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, maxStateBytes))
}

// save is atomic: after a power failure the file has either the old contents or the new.
func (f *stateFile) save(state []byte) error {
	path := *f.path.Load()
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	next, err := os.CreateTemp(dir, filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	_, err = next.Write(state)
	err = errors.Join(err, next.Sync(), next.Close())
	if err == nil {
		err = os.Rename(next.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(next.Name()))
	}
	parent, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(parent.Sync(), parent.Close())
}
