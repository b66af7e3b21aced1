//go:build !linux

package fib

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"runtime"
	"time"

	"github.com/ospfv3/ospfv3"
)

// None is ever opened on this system.
type (
	conn        struct{}
	monitor     struct{}
	routeEvents struct{}
)

func dial(Config) (*conn, error) {
	return nil, fmt.Errorf("kernel routes work on Linux, not on %s: %w", runtime.GOOS, errors.ErrUnsupported)
}

func (*conn) close() error                                     { return errors.ErrUnsupported }
func (*conn) list(func(routeKey, []hop, uint32)) (bool, error) { return false, errors.ErrUnsupported }
func (*conn) listConnected(*connected) (bool, error)           { return false, errors.ErrUnsupported }
func (*conn) execute([]request) error                          { return errors.ErrUnsupported }
func (*conn) listen() (*monitor, error)                        { return nil, errors.ErrUnsupported }

func (*monitor) close() error                         { return errors.ErrUnsupported }
func (*monitor) next(time.Time) (notification, error) { return notification{}, errors.ErrUnsupported }

func listenToRoutes(Config) (*routeEvents, error) { return nil, errors.ErrUnsupported }

func (*conn) listAll(func(routeEvent)) (bool, error)             { return false, errors.ErrUnsupported }
func (*routeEvents) close() error                                { return errors.ErrUnsupported }
func (*routeEvents) wait(context.Context, time.Time) error       { return errors.ErrUnsupported }
func (*routeEvents) read(func(routeEvent), func()) (bool, error) { return false, errors.ErrUnsupported }

func (*conn) supports(feature) bool                               { return false }
func (*conn) listSIDs(bool) (map[sidKey]bool, error)              { return nil, errors.ErrUnsupported }
func (*conn) sidRoutes(ospfv3.SIDTable) iter.Seq2[sidKey, []byte] { return nil }
func (*conn) writeSID([]byte, bool) error                         { return errors.ErrUnsupported }
func (*conn) removeSID(sidKey) error                              { return errors.ErrUnsupported }

func (*conn) addGateway(uint32, member) error             { return errors.ErrUnsupported }
func (*conn) addGroup(uint32, *group, []groupEntry) error { return errors.ErrUnsupported }
func (*conn) replaceGroup(*group, []groupEntry) error     { return errors.ErrUnsupported }
func (*conn) removeObject(uint32) error                   { return errors.ErrUnsupported }
func (*conn) listObjects(func(kernelObject)) error        { return errors.ErrUnsupported }
