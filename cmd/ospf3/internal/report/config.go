package report

import "io"

var configTopic = Topic{
	Name:    "config",
	Aliases: []string{"configs", "configuration", "configurations"},
	Summary: "Print the configuration in force, with its defaults and without its secrets",
	text:    func(w io.Writer, s State) error { return s.Settings.WriteYAML(w) },
	json:    func(w io.Writer, s State) error { return s.Settings.WriteJSON(w) },
}
