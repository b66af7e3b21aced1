package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
)

// This file has the arguments and flags that several subcommands share.

// A usageError ends the command with exitUsage.
type usageError struct{ error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func noArgs(_ *cobra.Command, args []string) error {
	if len(args) > 0 {
		return usageErrorf("unexpected argument %q", args[0])
	}
	return nil
}

// oneInput accepts the name of a capture or a saved database.
func oneInput(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return usageErrorf("a capture is required, or - for standard input")
	}
	return noArgs(cmd, args[1:])
}

func newScan(cmd *cobra.Command, name string) *input.Scan {
	return input.NewScan(name, cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr())
}

// addConfigFlag adds -c, which it requires, to a command that takes no arguments.
func addConfigFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVarP(path, "config", "c", "", "the configuration `FILE`, in YAML or JSON (required)")
	cmd.ValidArgsFunction = cobra.NoFileCompletions
	cmd.Args = cobra.MatchAll(noArgs, func(*cobra.Command, []string) error {
		if *path == "" {
			return usageErrorf("-c FILE is required")
		}
		return nil
	})
}

// addControlFlag adds --control to a command and its subcommands.
func addControlFlag(cmd *cobra.Command, path *string) {
	cmd.PersistentFlags().StringVar(path, "control", control.DefaultPath, "the router's control `SOCKET`")
}

// addJSONFlag adds --json to a command and its subcommands.
func addJSONFlag(cmd *cobra.Command, asJSON *bool) {
	cmd.PersistentFlags().BoolVar(asJSON, "json", false, "print JSON in place of text")
}

// completeFlag has shells offer these values for a flag.
func completeFlag(cmd *cobra.Command, name string, values ...string) {
	// This fails only for a flag that the command lacks.
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}
