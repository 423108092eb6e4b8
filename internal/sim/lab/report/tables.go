package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/mpsctp/go-mpsctp/internal/cli/printable"
)

// plain replaces the characters that a terminal would act on.
func plain(s string) string {
	return strings.Map(func(r rune) rune {
		if printable.Unsafe(r) {
			return ' '
		}
		return r
	}, s)
}

func joinPlain(cells []string, escape func(string) string, separator string) string {
	out := make([]string, len(cells))
	for i, cell := range cells {
		out[i] = escape(plain(cell))
	}
	return strings.Join(out, separator)
}

// wrap breaks a paragraph into lines.
func wrap(text string) string {
	const width = 100
	var lines []string
	for word := range strings.FieldsSeq(text) {
		if n := len(lines) - 1; n >= 0 && len(lines[n])+len(word) < width {
			lines[n] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n")
}

// WriteText writes the tables for a terminal.
func (r *Report) WriteText(w io.Writer) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(out, plain(r.Title))
	if r.Method != "" {
		fmt.Fprintln(out, wrap(plain(r.Method)))
	}
	for _, t := range r.Tables {
		fmt.Fprintln(out)
		if t.Title != "" {
			fmt.Fprintln(out, plain(t.Title))
		}
		fmt.Fprintln(out, joinPlain(t.Heading(), strings.TrimSpace, "\t"))
		for _, row := range t.Rows {
			fmt.Fprintln(out, joinPlain(t.Cells(row), strings.TrimSpace, "\t"))
		}
	}
	return out.Flush()
}

var markdownEscaper = strings.NewReplacer(`\`, `\\`, "|", `\|`, "<", `\<`, "[", `\[`, "*", `\*`, "`", "\\`")

// Markdown returns the method and the tables, for a page of documentation.
func (r *Report) Markdown() string {
	var out strings.Builder
	escape := markdownEscaper.Replace
	fmt.Fprintln(&out, wrap(escape(plain(r.Method))))
	for _, t := range r.Tables {
		if t.Title != "" {
			fmt.Fprintf(&out, "\n%s:\n", escape(plain(t.Title)))
		}
		fmt.Fprintf(&out, "\n| %s |\n", joinPlain(t.Heading(), escape, " | "))
		fmt.Fprintf(&out, "|%s%s\n", strings.Repeat("---|", len(t.Keys)), strings.Repeat("--:|", len(t.Columns)))
		for _, row := range t.Rows {
			fmt.Fprintf(&out, "| %s |\n", joinPlain(t.Cells(row), escape, " | "))
		}
	}
	return out.String()
}

// WriteCSV writes a record for each value, so that tables of any shape share
// one heading.
func (r *Report) WriteCSV(w io.Writer) error {
	records := [][]string{{"table", "case", "measure", "mean", "margin95"}}
	number := func(x float64) string { return strconv.FormatFloat(x, 'g', 7, 64) }
	for _, t := range r.Tables {
		for _, row := range t.Rows {
			for i, v := range row.Values {
				if v != nil {
					records = append(records, []string{
						inert(t.Title), inert(strings.Join(row.Keys, " / ")), inert(t.Columns[i].Name), number(v.Mean), number(v.Margin),
					})
				}
			}
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}

// inert keeps a spreadsheet from taking text for a formula. Some split fields at
// a semicolon, so what follows one is guarded too.
func inert(s string) string {
	parts := strings.Split(plain(s), ";")
	for i, part := range parts {
		if strings.IndexAny(strings.TrimLeft(part, ` "`), "=+-@") == 0 {
			parts[i] = "'" + part
		}
	}
	return strings.Join(parts, ";")
}
