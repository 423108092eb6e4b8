package main

import (
	"github.com/spf13/cobra"

	"github.com/mpsctp/go-mpsctp/internal/sim/lab/plan"
)

func planCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "plan FILE",
		Short:   "Work out how to divide a load among paths whose links are known",
		Example: "  mpsctp plan examples/lab/plan.json",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			p, err := plan.Read(args[0])
			if err != nil {
				return err
			}
			result, err := p.Solve()
			if err != nil {
				return err
			}
			return printReport(cmd, result, asJSON)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the result as JSON")
	return cmd
}
