package main

import (
	"cmp"
	"fmt"
	"runtime/debug"

	"github.com/spf13/cobra"
)

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Example: "  ospf3 version",

		DisableFlagParsing: true, // whatever follows is ignored
		RunE:               func(cmd *cobra.Command, _ []string) error { return printVersion(cmd) },
	}
}

func printVersion(cmd *cobra.Command) error {
	info, _ := debug.ReadBuildInfo()
	_, err := fmt.Fprintln(cmd.OutOrStdout(), version(info))
	return err
}

// version returns what the Go toolchain has stamped into the program, if anything.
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
