// Package spec reads the descriptions that choose an algorithm, such as
// "berp:cap=1,target=210ms".
package spec

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Table maps the name of each algorithm to a function that builds it from its
// parameters.
type Table[T any] map[string]func(*Params) T

// Names returns the names in order.
func (t Table[T]) Names() []string { return slices.Sorted(maps.Keys(t)) }

// Lookup builds the algorithm that text describes. Kind names it in errors.
func (t Table[T]) Lookup(kind, text string) (T, error) {
	var none T
	name, list, _ := strings.Cut(strings.ToLower(text), ":")
	name = strings.TrimSpace(name)
	build, ok := t[name]
	if !ok {
		return none, fmt.Errorf("unknown %s %q (known: %s)", kind, name, strings.Join(t.Names(), ", "))
	}
	params := split(list)
	result := build(params)
	if err := params.finish(); err != nil {
		return none, fmt.Errorf("%s %s: %w", kind, name, err)
	}
	return result, nil
}

// Params are the parameters of one description. A getter returns zero for an
// absent parameter, and leaves any error for Lookup to return.
type Params struct {
	values map[string]string
	known  []string
	err    error
}

func split(list string) *Params {
	p := &Params{values: map[string]string{}}
	for item := range strings.SplitSeq(list, ",") {
		key, value, _ := strings.Cut(item, "=")
		key, value = strings.TrimSpace(key), strings.TrimSpace(value)
		if _, twice := p.values[key]; twice {
			p.err = fmt.Errorf("parameter %q is given twice", key)
		}
		if key != "" || value != "" {
			p.values[key] = value
		}
	}
	return p
}

// Float returns a positive number.
func (p *Params) Float(key string) float64 {
	return get(p, key, "a positive number", func(s string) (float64, bool) {
		f, err := strconv.ParseFloat(s, 64)
		return f, err == nil && f > 0 && !math.IsInf(f, 0)
	})
}

// Duration returns a positive duration.
func (p *Params) Duration(key string) time.Duration {
	return get(p, key, "a positive duration such as 210ms", func(s string) (time.Duration, bool) {
		d, err := time.ParseDuration(s)
		return d, err == nil && d > 0
	})
}

// Bool returns a switch. Its name alone turns it on.
func (p *Params) Bool(key string) bool {
	return get(p, key, "true or false", func(s string) (bool, bool) {
		b, err := strconv.ParseBool(s)
		return b || s == "", err == nil || s == ""
	})
}

func get[T any](p *Params, key, want string, parse func(string) (T, bool)) (value T) {
	p.known = append(p.known, key)
	text, present := p.values[key]
	if !present {
		return value
	}
	value, ok := parse(text)
	if !ok {
		p.err = fmt.Errorf("%s=%q: want %s", key, text, want)
	}
	return value
}

func (p *Params) finish() error {
	for _, key := range slices.Sorted(maps.Keys(p.values)) {
		switch {
		case len(p.known) == 0:
			return fmt.Errorf("unknown parameter %q (it takes none)", key)
		case !slices.Contains(p.known, key):
			return fmt.Errorf("unknown parameter %q (known: %s)", key, strings.Join(p.known, ", "))
		}
	}
	return p.err
}
