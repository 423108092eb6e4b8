package main

import (
	"encoding/json"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Laid over cmd/mpsctp, this file makes the tool print each command's flags as
// JSON. Help would not do: it shows neither their types nor the hidden ones.
func init() {
	type flag struct {
		Shorthand, Type, Default, WithoutValue string
		Required                               bool
	}
	commands := map[string]map[string]flag{}
	var list func(line string, cmd *cobra.Command)
	list = func(line string, cmd *cobra.Command) {
		cmd.InitDefaultHelpFlag()
		cmd.InitDefaultVersionFlag()
		flags := map[string]flag{}
		add := func(f *pflag.Flag) {
			_, required := f.Annotations[cobra.BashCompOneRequiredFlag]
			flags[f.Name] = flag{f.Shorthand, f.Value.Type(), f.DefValue, f.NoOptDefVal, required}
		}
		cmd.LocalFlags().VisitAll(add)
		cmd.InheritedFlags().VisitAll(add)
		commands[line] = flags
		for _, sub := range cmd.Commands() {
			for _, name := range append(sub.Aliases, sub.Name()) {
				list(line+" "+name, sub)
			}
		}
	}
	root := rootCommand()
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	list(root.Name(), root)
	if err := json.NewEncoder(os.Stdout).Encode(commands); err != nil {
		panic(err)
	}
	os.Exit(0)
}
