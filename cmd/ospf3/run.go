package main

import (
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/daemon"
)

func newRunCommand() *cobra.Command {
	var path string
	level := slog.LevelInfo
	cmd := &cobra.Command{
		Use:   "run -c FILE",
		Short: "Run a router and write its routes to the kernel",
		Long: `Run a router and write its routes to the kernel. It stays in the foreground, logs to standard error,
and needs CAP_NET_RAW and CAP_NET_ADMIN.

SIGHUP applies the file again. SIGTERM and SIGINT flush the router's LSAs and remove its routes.
SIGUSR1 stops it for a graceful restart.`,
		Example: `  ospf3 run -c /etc/ospf3/ospf3.yaml
  ospf3 run -c ospf3.yaml --log-level debug`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			logs := daemon.NewLogQueue(cmd.ErrOrStderr())
			cmd.SetErr(logs) // the last error must not wait for a reader either; execute closes the queue after it
			return daemon.Run(cmd.Context(), path, logs, level)
		},
	}
	addConfigFlag(cmd, &path)
	cmd.Flags().TextVar(&level, "log-level", level, "log records of this `LEVEL` and above: debug, info, warn or error")
	completeFlag(cmd, "log-level", logLevels...)
	return cmd
}
