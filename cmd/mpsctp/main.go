// Command mpsctp moves files and tunnels TCP and UDP over all of a machine's links.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/mpsctp/go-mpsctp/internal/cli/display"
)

// commands returns the subcommands, in the order that help lists them.
func commands() []*cobra.Command {
	return []*cobra.Command{
		sendCommand(),
		recvCommand(),
		getCommand(),
		serveCommand(),
		pipeCommand(),
		forwardCommand(),
		speedtestCommand(),
		labCommand(),
		planCommand(),
		relayCommand(),
	}
}

func main() { os.Exit(int(run(untilSignal(), rootCommand()))) }

func rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "mpsctp",
		Short: "Move files and tunnel TCP and UDP over all of this machine's links at once",
		Example: `  mpsctp recv                                     on one machine; it prints the next line
  mpsctp send --secret SECRET 192.0.2.1 photos/   on the other`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(commands()...)
	return root
}

// run executes the command line, and prints its error as one line.
func run(ctx context.Context, root *cobra.Command) exitCode {
	started := false
	onStart(root, func() { started = true })
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitOK
	}
	code, line := exitCodeOf(err), explain(err)
	switch {
	case ctx.Err() != nil && errors.Is(err, errReported):
		return exitInterrupted
	case ctx.Err() != nil:
		code, line = exitInterrupted, "interrupted"
	case errors.Is(err, errReported):
		return code
	case !started || code == exitUsage:
		code, line = exitUsage, fmt.Sprintf("%s (see '%s --help')", line, cmd.CommandPath())
	}
	asJSON, _ := cmd.Flags().GetBool("json") // false if there is no such flag
	display.New(root.OutOrStdout(), root.ErrOrStderr(), display.Style{JSON: asJSON}).Error(line)
	return code
}

// onStart has f called once cobra has accepted the flags and arguments. Cobra's
// own errors have no type that tells them from those of a command.
func onStart(cmd *cobra.Command, f func()) {
	if runE := cmd.RunE; runE != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			f()
			return runE(cmd, args)
		}
	}
	for _, sub := range cmd.Commands() {
		onStart(sub, f)
	}
}

func version() string {
	module := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		module = info.Main.Version
	}
	return fmt.Sprintf("%s %s %s/%s", module, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
