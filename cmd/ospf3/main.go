// Command ospf3 is an OSPFv3 router for Linux, and a thin host for package ospfv3. See docs/command.md.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"

	"github.com/spf13/pflag"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
)

const usage = `Usage:
  ospf3 run -c FILE [--log-level LEVEL]   run a router and write its routes to the kernel
  ospf3 check -c FILE                     validate a configuration
  ospf3 show neighbors|interfaces|database|routes|counters [--control SOCKET] [--json]
                                          ask a running router
  ospf3 decode CAPTURE [--json]           print the OSPFv3 packets of a pcap or pcapng file, or of - for standard input
  ospf3 routes CAPTURE [--router ID] [--instance-id N] [--json]
                                          print a router's table at the end of a capture, or list the routers
      --explain PREFIX                    say why the route to a prefix is what it is
      --fail ID, --fail ID-ID             with a router down, or all links between two; can be repeated
      --changes                           only the routes that --fail changes
  ospf3 graph CAPTURE [--format svg|dot|json] [--router ID] [--instance-id N]
                                          draw the topology, or the part that a router is connected with
  ospf3 --version

routes and graph take a saved "ospf3 show database --json" in place of a capture.
`

// A usageError ends the command with status 2.
type usageError struct{ error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// severalErrors are printed a line each.
type severalErrors []error

func (e severalErrors) Error() string { return errors.Join(e...).Error() }

func main() {
	os.Exit(execute(context.Background(), os.Args[1:], streams{os.Stdin, os.Stdout, os.Stderr}))
}

type streams struct {
	stdin          io.Reader
	stdout, stderr io.Writer
}

func execute(ctx context.Context, args []string, std streams) (status int) {
	if len(args) > 0 && args[0] == "run" { // whose last error must not wait for a reader either
		queue := newLogQueue(std.stderr)
		defer queue.close()
		std.stderr = queue
	}
	err, stdout, stderr := dispatch(ctx, args, std), std.stdout, std.stderr
	if _, misused := errors.AsType[usageError](err); misused {
		fmt.Fprintf(stderr, "ospf3: %s\n\n%s", output.Printable(err.Error()), usage)
		return 2
	}
	switch {
	case errors.Is(err, pflag.ErrHelp):
		fmt.Fprint(stdout, usage)
	case err != nil:
		causes := []error{err}
		if several, ok := errors.AsType[severalErrors](err); ok {
			causes = several
		}
		for _, cause := range causes {
			fmt.Fprintf(stderr, "ospf3: %s\n", output.Printable(cause.Error()))
		}
		return 1
	}
	return 0
}

func dispatch(ctx context.Context, args []string, std streams) error {
	if len(args) == 0 {
		return usageErrorf("no command given")
	}
	switch command, rest := args[0], args[1:]; command {
	case "run":
		return run(ctx, rest, std.stderr)
	case "check":
		return check(rest, std.stdout)
	case "show":
		return show(ctx, rest, std.stdout)
	case "decode":
		return decode(rest, std)
	case "routes":
		return routes(rest, std)
	case "graph":
		return graph(rest, std)
	case "version", "--version":
		info, _ := debug.ReadBuildInfo()
		_, err := fmt.Fprintln(std.stdout, version(info))
		return err
	case "help", "-h", "--help":
		return pflag.ErrHelp
	default:
		return usageErrorf("unknown command %q", command)
	}
}

// version tells what the Go toolchain has stamped into the program, if anything.
func version(info *debug.BuildInfo) string {
	if info == nil {
		return "ospf3 (unknown)"
	}
	stamps := map[string]string{}
	for _, s := range info.Settings {
		stamps[s.Key] = s.Value
	}
	text := "ospf3 " + cmp.Or(info.Main.Version, "(devel)")
	if revision := stamps["vcs.revision"]; revision != "" {
		text += " revision " + revision
	}
	if stamps["vcs.modified"] == "true" {
		text += " (modified)"
	}
	return text + " " + info.GoVersion
}

func newFlags() *pflag.FlagSet {
	flags := pflag.NewFlagSet("ospf3", pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	return flags
}

// parse allows at most maxArgs arguments beside the flags.
func parse(flags *pflag.FlagSet, args []string, maxArgs int) error {
	switch err := flags.Parse(args); {
	case errors.Is(err, pflag.ErrHelp):
		return err
	case err != nil:
		return usageError{err}
	case flags.NArg() > maxArgs:
		return usageErrorf("unexpected argument %q", flags.Arg(maxArgs))
	}
	return nil
}

// parseWithConfig parses the arguments of a command that needs a configuration file, and returns its path.
func parseWithConfig(flags *pflag.FlagSet, args []string) (string, error) {
	path := flags.StringP("config", "c", "", "")
	if err := parse(flags, args, 0); err != nil {
		return "", err
	}
	if *path == "" {
		return "", usageErrorf("-c FILE is required")
	}
	return *path, nil
}

func newScan(std streams, flags *pflag.FlagSet, args []string) (*input.Scan, error) {
	if err := parse(flags, args, 1); err != nil {
		return nil, err
	}
	if flags.NArg() == 0 {
		return nil, usageErrorf("a capture is required, or - for standard input")
	}
	return input.NewScan(flags.Arg(0), std.stdin, std.stdout, std.stderr), nil
}
