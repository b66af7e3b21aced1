// Command ospf3 is an OSPFv3 router for Linux, and a thin host for package ospfv3. See docs/command.md.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/pflag"
)

const usage = `Usage:
  ospf3 run -c FILE [--log-level LEVEL]   run a router and write its routes to the kernel
  ospf3 check -c FILE                     validate a configuration
  ospf3 show neighbors|interfaces|database|routes|counters [--control SOCKET] [--json]
                                          ask a running router
`

// A usageError ends the command with status 2.
type usageError struct{ error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() {
	ctx, restoreSignals := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, restoreSignals) // a second signal ends the process at once
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) (status int) {
	err := dispatch(ctx, args, stdout, stderr)
	if _, misused := errors.AsType[usageError](err); misused {
		fmt.Fprintf(stderr, "ospf3: %s\n\n%s", printable(err.Error()), usage)
		return 2
	}
	switch {
	case errors.Is(err, pflag.ErrHelp):
		fmt.Fprint(stdout, usage)
	case err != nil:
		causes := []error{err}
		if joined, ok := err.(interface{ Unwrap() []error }); ok {
			causes = joined.Unwrap()
		}
		for _, cause := range causes {
			fmt.Fprintf(stderr, "ospf3: %s\n", printable(cause.Error()))
		}
		return 1
	}
	return 0
}

func dispatch(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	if len(args) == 0 {
		return usageErrorf("no command given")
	}
	switch command, rest := args[0], args[1:]; command {
	case "run":
		return run(ctx, rest, stderr)
	case "check":
		return check(rest, stdout)
	case "show":
		return show(ctx, rest, stdout)
	case "help", "-h", "--help":
		return pflag.ErrHelp
	default:
		return usageErrorf("unknown command %q", command)
	}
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

func check(args []string, stdout io.Writer) error {
	path, err := parseWithConfig(newFlags(), args)
	if err != nil {
		return err
	}
	s, err := loadSettings(path)
	if err != nil {
		return err
	}
	return describeSettings(stdout, s)
}
