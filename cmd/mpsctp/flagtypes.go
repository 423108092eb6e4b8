package main

import (
	"encoding"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// nameFlag registers a flag whose value is one of some names.
func nameFlag(cmd *cobra.Command, value *string, name, usage string, names []string) {
	cmd.Flags().StringVar(value, name, "", usage+": "+strings.Join(names, ", "))
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp))
}

// quantity is a flag with a unit.
type quantity struct {
	value encoding.TextUnmarshaler
	text  string
}

func quantityFlag(cmd *cobra.Command, value encoding.TextUnmarshaler, name, preset, usage string) {
	q := &quantity{value: value}
	if preset != "" {
		_ = q.Set(preset) // a constant
	}
	cmd.Flags().Var(q, name, usage)
}

func (q *quantity) Set(text string) error {
	q.text = text
	return q.value.UnmarshalText([]byte(text))
}

func (q *quantity) String() string { return q.text }
func (*quantity) Type() string     { return "quantity" }

// choice is a flag whose value is one of some words.
type choice[T ~string] struct {
	value *T
	words []string
}

// choiceFlag takes the first of the values for the default.
func choiceFlag[T ~string](cmd *cobra.Command, value *T, name, usage string, values ...T) {
	c := &choice[T]{value: value}
	for _, v := range values {
		c.words = append(c.words, string(v))
	}
	*value = values[0]
	cmd.Flags().Var(c, name, usage+": "+strings.Join(c.words, ", "))
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(c.words, cobra.ShellCompDirectiveNoFileComp))
}

func (c *choice[T]) Set(text string) error {
	if !slices.Contains(c.words, text) {
		return errors.New("want one of " + strings.Join(c.words, ", "))
	}
	*c.value = T(text)
	return nil
}

func (c *choice[T]) String() string { return string(*c.value) }
func (*choice[T]) Type() string     { return "choice" }

// parseAll reads the values of a flag that is repeated, or some arguments.
func parseAll[T any](texts []string, parse func(string) (T, error)) (values []T, err error) {
	for _, text := range texts {
		value, err := parse(text)
		if err != nil {
			return nil, usageError{err}
		}
		values = append(values, value)
	}
	return values, nil
}
