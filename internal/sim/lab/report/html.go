package report

import (
	_ "embed"
	"html/template"
	"io"
)

//go:embed page.html
var pageSource string

var page = template.Must(template.New("page").Funcs(template.FuncMap{
	"svg":    Chart.svg,
	"colour": cssColour,
}).Parse(pageSource))

// WriteHTML writes a page that needs no other file, and runs no script.
func (r *Report) WriteHTML(w io.Writer) error { return page.Execute(w, r) }
