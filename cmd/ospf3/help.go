package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

// addHelpAndCompletion adds cobra's own two commands, with examples.
func addHelpAndCompletion(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Example = "  ospf3 help show routes"
		case "completion":
			cmd.Example = "  ospf3 completion bash > /etc/bash_completion.d/ospf3"
			cmd.RunE = func(*cobra.Command, []string) error { return usageErrorf("completion needs the name of a shell") }
			for _, shell := range cmd.Commands() {
				shell.Example = fmt.Sprintf("  ospf3 completion %s\n  ospf3 completion %[1]s --no-descriptions", shell.Name())
			}
		}
	}
}
