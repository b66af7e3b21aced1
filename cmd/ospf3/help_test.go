package main

import (
	"io"
	"os"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func allCommands(cmd *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{cmd}
	for _, child := range cmd.Commands() {
		all = append(all, allCommands(child)...)
	}
	return all
}

func newTestRoot() *cobra.Command { return newRootCommand(streams{nil, io.Discard, io.Discard}) }

// flagsInExamples parses each line of a command's examples, and returns the flags that they use.
func flagsInExamples(t *testing.T, cmd *cobra.Command) (used []string) {
	for line := range strings.Lines(cmd.Example) {
		_, line, found := strings.Cut(line, " ospf3 ")
		require.True(t, found, "an example runs ospf3")
		line, _, _ = strings.Cut(line, ">")
		target, args, err := newTestRoot().Find(strings.Fields(line))
		require.NoError(t, err, line)
		assert.True(t, strings.HasPrefix(target.CommandPath(), cmd.CommandPath()), line)
		require.NoError(t, target.ParseFlags(args), line)
		assert.NoError(t, target.ValidateArgs(target.Flags().Args()), line)
		target.Flags().Visit(func(f *pflag.Flag) { used = append(used, f.Name) })
	}
	return used
}

func TestEveryCommandAndFlagHasHelpAndAnExample(t *testing.T) {
	for _, cmd := range allCommands(newTestRoot()) {
		t.Run(cmd.CommandPath(), func(t *testing.T) {
			assert.NotEmpty(t, cmd.Short)
			require.NotEmpty(t, cmd.Example)
			used := flagsInExamples(t, cmd)
			cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
				assert.NotEmpty(t, f.Usage, "--%s has no help", f.Name)
				assert.Contains(t, used, f.Name, "a flag is in no example")
			})
			status, stdout, _ := piped(t, nil, append([]string{"help"}, strings.Fields(cmd.CommandPath())[1:]...)...)
			assert.Zero(t, status)
			assert.Contains(t, stdout, cmd.Example)
		})
	}
}

func TestManualNamesEveryCommandAndFlag(t *testing.T) {
	manual, err := os.ReadFile("../../docs/command.md")
	require.NoError(t, err)
	for _, cmd := range allCommands(newTestRoot())[1:] {
		assert.Regexp(t, "[`| ]"+cmd.Name()+`\b`, string(manual))
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) { assert.Contains(t, string(manual), "--"+f.Name) })
	}
}

func TestShellCompletion(t *testing.T) {
	for _, c := range []struct {
		name string
		args []string
		want string
	}{
		{"script", []string{"completion", "bash"}, "__start_ospf3"},
		{"command", []string{"__complete", "de"}, "decode\t"},
		{"topic", []string{"__complete", "show", "ne"}, "neighbors\t"},
		{"flag", []string{"__complete", "routes", "--ex"}, "--explain\t"},
		{"format", []string{"__complete", "graph", "--format", ""}, "svg\ndot\njson\n"},
		{"log level", []string{"__complete", "run", "--log-level", ""}, "debug\n"},
	} {
		status, stdout, _ := piped(t, nil, c.args...)
		assert.Zero(t, status, c.name)
		assert.Contains(t, stdout, c.want, c.name)
	}
}
