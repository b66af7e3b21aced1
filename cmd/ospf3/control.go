package main

import (
	"errors"
	"log/slog"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
)

// This file has the subcommands that change a running router.

var logLevels = []string{"debug", "info", "warn", "error"}

// sendsRequest has a command send the request of a name to the router, and print the answer.
func sendsRequest(cmd *cobra.Command, name string, arguments func(args []string) url.Values) *cobra.Command {
	var socket string
	addControlFlag(cmd, &socket)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return control.Ask(cmd.Context(), socket, control.Request{Name: name, Args: arguments(args)}, cmd.OutOrStdout())
	}
	return cmd
}

func newReloadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reload",
		Short: "Apply the configuration file again, and say whether that worked",
		Long: `Have the router apply its configuration file again, and wait for the outcome.
If the file is refused, or has a change that needs a restart, nothing is applied and the exit status is 1.`,
		Example: "  ospf3 reload\n  ospf3 reload --control /run/ospf3/blue.sock",

		Args:              noArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	return sendsRequest(cmd, "reload", func([]string) url.Values { return nil })
}

func newDrainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "drain on|off",
		Short: "Move transit traffic away from the router, or take it back",
		Long: `Make every instance a stub router (RFC 6987): it advertises its links at the highest cost, so transit traffic takes
any other path, while its own prefixes stay reachable. A drain outlasts a reload, but not the process.`,
		Example:   "  ospf3 drain on\n  ospf3 drain off --control /run/ospf3/blue.sock",
		ValidArgs: []string{"on", "off"},
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] != "on" && args[0] != "off" {
				return usageErrorf("drain needs on or off")
			}
			return nil
		},
	}
	return sendsRequest(cmd, "drain", func(args []string) url.Values { return url.Values{"state": args} })
}

func newLogLevelCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:       "log-level LEVEL",
		Short:     "Change the log level to debug, info, warn or error",
		Example:   "  ospf3 log-level debug\n  ospf3 log-level info --control /run/ospf3/blue.sock",
		ValidArgs: logLevels,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || new(slog.Level).UnmarshalText([]byte(args[0])) != nil {
				return usageErrorf("log-level needs debug, info, warn or error")
			}
			return nil
		},
	}
	return sendsRequest(cmd, "log-level", func(args []string) url.Values { return url.Values{"level": args} })
}

func newClearCommand() *cobra.Command {
	neighbors := &cobra.Command{
		Use:     "neighbors",
		Aliases: []string{"neighbor", "neighbours", "neighbour"},
		Short:   "Restart adjacencies: all of them, or those that the flags select",
		Example: `  ospf3 clear neighbors --interface eth0
  ospf3 clear neighbors --router 192.0.2.2 --control /run/ospf3/blue.sock`,

		Args:              noArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	selection := url.Values{}
	selects := func(name, usage string) {
		neighbors.Flags().Func(name, usage, func(text string) error {
			if text == "" { // as from a shell variable that is not set, which must not clear all
				return errors.New("it is empty")
			}
			selection.Set(name, text)
			return nil
		})
	}
	selects("interface", "only those on the interface with this `NAME`")
	selects("router", "only those with the router that has this `ID` or hostname")
	cmd := &cobra.Command{
		Use:     "clear neighbors",
		Short:   "Restart adjacencies",
		Example: "  ospf3 clear neighbors\n  ospf3 clear neighbors --control /run/ospf3/blue.sock",
		RunE:    func(*cobra.Command, []string) error { return usageErrorf("clear needs the word neighbors") },
	}
	cmd.AddCommand(sendsRequest(neighbors, "clear-neighbors", func([]string) url.Values { return selection }))
	return cmd
}
