package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
)

func newShowCommand() *cobra.Command {
	var socket string
	var asJSON bool
	show := &cobra.Command{
		Use:   "show TOPIC",
		Short: "Ask a running router",
		Example: `  ospf3 show neighbors
  ospf3 show routes --json --control /run/ospf3/blue.sock`,
	}
	addControlFlag(show, &socket)
	addJSONFlag(show, &asJSON)

	var names []string
	for _, topic := range report.Topics() {
		names = append(names, topic.Name)
		show.AddCommand(newTopicCommand(topic, &socket, &asJSON))
	}
	// This runs for an unknown topic, and for one after "--", where cobra looks for no subcommand.
	show.RunE = func(_ *cobra.Command, args []string) error {
		topic, rest, err := show.Find(args)
		if err != nil || topic == show {
			return usageErrorf("show needs one of %s, not %q", strings.Join(names, ", "), strings.Join(args, " "))
		}
		if err := topic.ValidateArgs(rest); err != nil {
			return err
		}
		topic.SetContext(show.Context())
		return topic.RunE(topic, rest)
	}
	return show
}

func newTopicCommand(topic report.Topic, socket *string, asJSON *bool) *cobra.Command {
	cmd := &cobra.Command{
		Use:     strings.TrimSpace(topic.Name + " " + topic.Argument),
		Aliases: topic.Aliases,
		Short:   topic.Summary,
		Example: fmt.Sprintf("  ospf3 show %s\n  ospf3 show %[1]s --json --control /run/ospf3/blue.sock", topic.Name),

		ValidArgsFunction: cobra.NoFileCompletions,
	}
	for _, example := range topic.Examples {
		cmd.Example += fmt.Sprintf("\n  ospf3 show %s %s", topic.Name, example)
	}
	query := topic.AddFlags(cmd.Flags())
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if err := topic.SetArguments(query, args); err != nil {
			return usageError{err}
		}
		return nil
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return control.Ask(cmd.Context(), *socket, control.Request{Name: topic.Name, JSON: *asJSON, Args: query.Args()}, cmd.OutOrStdout())
	}
	return cmd
}
