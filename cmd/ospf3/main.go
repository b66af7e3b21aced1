// Command ospf3 is an OSPFv3 router for Linux, and a tool that reads OSPFv3 captures. It uses only the exported names of
// package ospfv3. See docs/command.md.
//
// Each subcommand has a file of its own, and a line in newRootCommand.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/daemon"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
)

// The exit statuses.
const (
	exitOK      = 0
	exitFailure = 1 // the input or the run is at fault
	exitUsage   = 2
)

func main() {
	os.Exit(execute(context.Background(), os.Args[1:], streams{os.Stdin, os.Stdout, os.Stderr}))
}

type streams struct {
	stdin          io.Reader
	stdout, stderr io.Writer
}

func newRootCommand(std streams) *cobra.Command {
	root := &cobra.Command{
		Use:   "ospf3",
		Short: "An OSPFv3 router for Linux, and a tool that reads OSPFv3 captures",
		Example: `  ospf3 run -c /etc/ospf3/ospf3.yaml
  ospf3 show neighbors
  ospf3 decode capture.pcapng
  ospf3 --version`,

		SilenceErrors:      true, // execute prints them
		SilenceUsage:       true,
		DisableSuggestions: true, // the usage lists the commands
	}
	showVersion := root.Flags().Bool("version", false, "print the version")
	root.RunE = func(cmd *cobra.Command, _ []string) error {
		if *showVersion {
			return printVersion(cmd)
		}
		return usageErrorf("no command given")
	}
	root.SetIn(std.stdin)
	root.SetOut(std.stdout)
	root.SetErr(std.stderr)
	root.AddCommand(
		newRunCommand(),
		newCheckCommand(),
		newShowCommand(),
		newReloadCommand(),
		newDrainCommand(),
		newClearCommand(),
		newLogLevelCommand(),
		newWatchCommand(),
		newDecodeCommand(),
		newRoutesCommand(),
		newGraphCommand(),
		newTimelineCommand(),
		newDiffCommand(),
		newAuditCommand(),
		newPathCommand(),
		newVersionCommand(),
	)
	addHelpAndCompletion(root)
	return root
}

// execute runs one command line, and returns the exit status.
func execute(ctx context.Context, args []string, std streams) int {
	root := newRootCommand(std)
	root.SetArgs(withLeadingFlagAsCommand(args))
	parsed := false // an error that comes before this is cobra's, and is about the command line
	root.PersistentPreRun = func(*cobra.Command, []string) { parsed = true }
	cmd, err := root.ExecuteContextC(ctx)

	stderr := cmd.ErrOrStderr()
	if logs, ok := stderr.(*daemon.LogQueue); ok {
		defer logs.Close()
	}
	if err == nil {
		return exitOK
	}
	if _, isUsage := errors.AsType[usageError](err); isUsage || !parsed {
		fmt.Fprintf(stderr, "ospf3: %s\n\n%s", output.Printable(err.Error()), cmd.UsageString())
		return exitUsage
	}
	causes, several := errors.AsType[daemon.Errors](err)
	if !several {
		causes = daemon.Errors{err}
	}
	for _, cause := range causes {
		fmt.Fprintf(stderr, "ospf3: %s\n", output.Printable(cause.Error()))
	}
	return exitFailure
}

// withLeadingFlagAsCommand lets arguments follow --version and --help. It never returns nil, for which cobra would read
// os.Args.
func withLeadingFlagAsCommand(args []string) []string {
	args = append([]string{}, args...)
	if len(args) > 0 {
		switch args[0] {
		case "--version":
			args[0] = "version"
		case "--help", "-h":
			args[0] = "help"
		}
	}
	return args
}
