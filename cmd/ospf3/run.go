package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/config"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/metrics"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/transport"
)

func run(ctx context.Context, args []string, stderr io.Writer) error {
	ctx, restoreSignals := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer restoreSignals()
	context.AfterFunc(ctx, restoreSignals) // a second signal ends the process at once
	requests := catchRequests()

	flags, level := newFlags(), slog.LevelInfo
	flags.TextVar(&level, "log-level", level, "")
	path, err := parseWithConfig(flags, args)
	if err != nil {
		return err
	}
	s, err := config.Load(path)
	if err != nil {
		return err
	}
	log := slog.New(slog.NewTextHandler(stderr, &slog.HandlerOptions{Level: level}))
	routerConfig := s.Router
	routerConfig.Transport, routerConfig.Logger = new(transport.Raw), log

	// All missing privileges show at once, and before anything is created.
	var lacking severalErrors
	if err := probe(routerConfig.Transport); err != nil {
		lacking = append(lacking, err)
	}
	var kernel *fib.Kernel
	if s.Install {
		logged := s.Kernel
		logged.Logger = log
		kernel, err = fib.Open(logged)
		if err == nil {
			defer kernel.Close()
			routerConfig.Sink = kernel
		} else {
			lacking = append(lacking, err)
		}
	}
	if lacking != nil {
		return lacking
	}
	var state stateFile
	state.follow(s)
	routerConfig.State, err = state.load()
	if err != nil {
		log.Warn("the stored state is not used, so this is an ordinary start", "error", err)
	}
	routerConfig.SaveState = state.save
	router, err := ospfv3.New(routerConfig)
	if err != nil {
		return err
	}
	if kernel != nil {
		kernel.Expect(instanceKeys(router)...)
	}

	var background sync.WaitGroup
	defer background.Wait()
	serving, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	socket, err := control.Listen(s.Control)
	if err != nil {
		return err
	}
	background.Go(func() { control.Serve(serving, socket, router, log) })
	if s.Metrics != "" {
		listen, err := metrics.Listen(serving, s.Metrics, log)
		if err != nil {
			return fmt.Errorf("metrics: %w", err)
		}
		background.Go(func() {
			if scrapes := listen(); scrapes != nil {
				metrics.Serve(serving, scrapes, router.Snapshot, log)
			}
		})
	}
	applyFile := func() {
		applied, err := reload(path, s, router)
		if err != nil {
			log.Error("the configuration is unchanged", "error", err)
			return
		}
		state.follow(applied)
		log.Info("configuration applied", "file", path)
	}
	background.Go(func() {
		requests.serve(serving, applyFile, func() {
			log.Info("stopping for a restart")
			router.StopForRestart()
		})
	})
	log.Info("started", "router-id", routerConfig.RouterID, "control", s.Control)
	if err := router.Run(ctx); err != nil {
		return err
	}
	log.Info("stopped")
	return nil
}

func instanceKeys(router *ospfv3.Router) (keys []ospfv3.InstanceKey) {
	for _, in := range router.Snapshot().Instances {
		keys = append(keys, in.Instance)
	}
	return keys
}

// probe opens a transport and closes it again.
func probe(t transport.Transport) error {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	return t.Serve(ended, deaf{})
}

type deaf struct{}

func (deaf) Receive([]transport.Packet)   {}
func (deaf) SetLink(transport.Link) error { return nil }

func reload(path string, running config.Settings, router *ospfv3.Router) (config.Settings, error) {
	s, err := config.Load(path)
	if err != nil {
		return s, err
	}
	if s.Control != running.Control || s.Metrics != running.Metrics || s.Install != running.Install || s.Kernel != running.Kernel {
		return s, errors.New("a change of control, metrics or kernel needs a restart")
	}
	return s, router.Reconfigure(s.Router)
}
