// Package report presents results: as text, Markdown and CSV tables, and as a
// self-contained HTML page with charts. Every string may come from a user's
// file, and stays text in each of these.
package report

import (
	"bytes"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
)

// Report is the outcome of one experiment.
type Report struct {
	// Name identifies the report, and names its files.
	Name  string `json:"name"`
	Title string `json:"title"`
	// Method says what was run.
	Method string   `json:"method,omitempty"`
	Tables []*Table `json:"tables"`
	Charts []Chart  `json:"-"`
}

// Table has a row for each case, and a column for each thing measured.
type Table struct {
	Title string `json:"title,omitempty"`
	// Keys head the columns that say which case a row is.
	Keys    []string `json:"keys"`
	Columns []Column `json:"columns"`
	Rows    []Row    `json:"rows"`
}

// Column heads a column of values.
type Column struct {
	Name string `json:"name"`
	// Decimals is how many are shown. CSV has more.
	Decimals int `json:"-"`
}

// Row has a key for each of its table's Keys, and a value for each column. A
// nil value is one that does not exist.
type Row struct {
	Keys   []string `json:"keys"`
	Values []*Value `json:"values"`
}

// Value is a mean, and half the width of its 95% confidence interval.
type Value struct {
	Mean   float64 `json:"mean"`
	Margin float64 `json:"margin,omitempty"`
}

// Exactly returns a value without a margin, or nil if x is not a finite number.
func Exactly(x float64) *Value { return MeanOf([]float64{x}) }

// studentT is the two-sided 95% point for 1 to 10 degrees of freedom.
var studentT = [...]float64{12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228}

// MeanOf summarises independent samples. It returns nil if there are none, or
// if any is not a finite number: the others alone would mislead.
func MeanOf(samples []float64) *Value {
	n := float64(len(samples))
	var sum, squares float64
	for _, x := range samples {
		sum += x
	}
	mean := sum / n
	if math.IsNaN(mean) || math.IsInf(mean, 0) {
		return nil
	}
	if n == 1 {
		return &Value{Mean: mean}
	}
	for _, x := range samples {
		squares += (x - mean) * (x - mean)
	}
	t := 1.96 + 2.37/(n-1) + 3.1/((n-1)*(n-1)) // within 0.001 beyond the table
	if len(samples)-2 < len(studentT) {
		t = studentT[len(samples)-2]
	}
	return &Value{Mean: mean, Margin: t * math.Sqrt(squares/(n-1)/n)}
}

// Add appends a row.
func (t *Table) Add(keys []string, values ...*Value) { t.Rows = append(t.Rows, Row{keys, values}) }

// Heading returns the names of all the columns.
func (t *Table) Heading() []string {
	names := append([]string(nil), t.Keys...)
	for _, c := range t.Columns {
		names = append(names, c.Name)
	}
	return names
}

// Cells returns a row as it is shown. A margin that rounds to zero is left out.
func (t *Table) Cells(r Row) []string {
	cells := append([]string(nil), r.Keys...)
	for i, v := range r.Values {
		format := func(x float64) string { return strconv.FormatFloat(x, 'f', t.Columns[i].Decimals, 64) }
		switch {
		case v == nil:
			cells = append(cells, "–")
		case format(v.Margin) == format(0):
			cells = append(cells, format(v.Mean))
		default:
			cells = append(cells, format(v.Mean)+" ± "+format(v.Margin))
		}
	}
	return cells
}

// Save writes NAME.csv and NAME.html into a directory, which it makes if need
// be, and returns their paths.
func (r *Report) Save(dir string) (paths []string, err error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	for _, format := range []struct {
		extension string
		write     func(io.Writer) error
	}{{".csv", r.WriteCSV}, {".html", r.WriteHTML}} {
		var content bytes.Buffer
		if err := format.write(&content); err != nil {
			return nil, err
		}
		path := filepath.Join(dir, r.Name+format.extension)
		if err := os.WriteFile(path, content.Bytes(), 0o666); err != nil {
			return nil, err
		}
		paths = append(paths, path)
	}
	return paths, nil
}
