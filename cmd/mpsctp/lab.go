package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/mpsctp/go-mpsctp/internal/cli/printable"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab/experiments"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab/report"
	"github.com/mpsctp/go-mpsctp/internal/spec"
)

func labCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lab",
		Short: "Run experiments on a simulated network, and plot traces",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(&cobra.Command{Use: "list", Short: "List the named experiments", Args: cobra.NoArgs, RunE: listExperiments}, labRunCommand())
	return cmd
}

func listExperiments(cmd *cobra.Command, _ []string) error {
	out := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	for _, e := range experiments.All {
		fmt.Fprintf(out, "%s\t%s\n", e.Name, e.Title)
	}
	return out.Flush()
}

// labRun holds the flags of "lab run".
type labRun struct {
	lab.Options
	dir    string
	asJSON bool
}

func labRunCommand() *cobra.Command {
	var r labRun
	cmd := &cobra.Command{
		Use:   "run (NAME | FILE | all)...",
		Short: "Run named experiments or scenario files, or plot --trace files",
		Example: `  mpsctp lab run dahal-table-6.1 --out results
  mpsctp lab run examples/lab/commute.json --seeds 10
  mpsctp lab run send.trace --out results`,
		Args: cobra.MinimumNArgs(1),
		RunE: r.run,
	}
	cmd.Flags().StringVar(&r.dir, "out", "", "write NAME.csv, and NAME.html with plots, into `DIR`")
	cmd.Flags().Uint64Var(&r.Seed, "seed", lab.DefaultSeed, "the `SEED` of each case's first run")
	cmd.Flags().IntVar(&r.Seeds, "seeds", 0, "make `N` runs of each case (default: as the experiment says)")
	nameFlag(cmd, &r.Preset, "preset", "a thesis's algorithms for the flows of a scenario file, by `NAME`", spec.Presets.Names())
	cmd.Flags().BoolVar(&r.asJSON, "json", false, "print each report as a line of JSON")
	return cmd
}

func (r *labRun) run(cmd *cobra.Command, args []string) error {
	if cmd.Flags().Changed("seeds") && (r.Seeds < 1 || r.Seeds > lab.MaxSeeds) {
		return usageError{fmt.Errorf("--seeds must be from 1 to %d", lab.MaxSeeds)}
	}
	chosen, err := chooseExperiments(args)
	if err != nil {
		return err
	}
	for _, e := range chosen {
		if err := e.Check(r.Options); err != nil {
			return usageError{err}
		}
	}
	if err := lab.CheckTime(r.Options, chosen...); err != nil {
		return err
	}
	r.Charts = r.dir != ""
	if r.Charts { // A bad directory should not cost a run.
		if err := os.MkdirAll(r.dir, 0o777); err != nil {
			return err
		}
	}
	for i, e := range chosen {
		if i > 0 && !r.asJSON {
			fmt.Fprintln(cmd.OutOrStdout())
		}
		if err := r.runOne(cmd, e); err != nil {
			return err
		}
	}
	if !r.Charts && !r.asJSON {
		cmd.PrintErrln("\nAdd --out DIR for plots and CSV.")
	}
	return nil
}

func (r *labRun) runOne(cmd *cobra.Command, e lab.Experiment) error {
	result, err := e.Report(cmd.Context(), r.Options)
	if err != nil {
		return err
	}
	if err := printReport(cmd, result, r.asJSON); err != nil || !r.Charts {
		return err
	}
	paths, err := result.Save(r.dir)
	if err == nil {
		cmd.PrintErrln("wrote", printable.Text(strings.Join(paths, " and ")))
	}
	return err
}

// chooseExperiments reads every file before anything is run.
func chooseExperiments(args []string) (chosen []lab.Experiment, err error) {
	for _, arg := range args {
		found, unknown := experiments.Named(arg)
		if arg == "all" {
			found = experiments.All
		} else if unknown != nil {
			e, err := lab.Read(arg)
			if errors.Is(err, fs.ErrNotExist) {
				return nil, fmt.Errorf("%q is neither a file nor an experiment that 'mpsctp lab list' shows", arg)
			} else if err != nil {
				return nil, err
			}
			found = []lab.Experiment{e}
		}
		for _, e := range found {
			if slices.ContainsFunc(chosen, func(other lab.Experiment) bool { return strings.EqualFold(other.Name, e.Name) }) {
				return nil, usageError{fmt.Errorf("two reports would be called %q", e.Name)}
			}
			chosen = append(chosen, e)
		}
	}
	return chosen, nil
}

func printReport(cmd *cobra.Command, r *report.Report, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(r)
	}
	return r.WriteText(cmd.OutOrStdout())
}
