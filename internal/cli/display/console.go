// Package display prints what the tool has to say: live on a terminal, and
// otherwise as plain lines or JSON lines. It escapes all that it prints, so its
// callers can pass on text from a peer.
package display

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/mattn/go-runewidth"
	"github.com/vbauerster/cupwriter"

	"github.com/mpsctp/go-mpsctp/internal/cli/printable"
)

// Style is how a console prints.
type Style struct {
	JSON bool
	// Quiet leaves out progress.
	Quiet bool
}

// Fields are the members of a JSON line, beside "event".
type Fields map[string]any

// Console is safe for concurrent use.
type Console struct {
	style Style

	mu           sync.Mutex
	results, log io.Writer
	screen       *cupwriter.Writer // of the log, if that is a terminal to draw on
	drawn        bool
	panels       []*panel
	refreshing   bool
}

// New returns a console that prints results to one writer, and all else to log.
func New(results, log io.Writer, style Style) *Console {
	c := &Console{style: style, results: results, log: log}
	if screen := cupwriter.New(log, false); screen.IsTerminal() && !style.JSON && os.Getenv("TERM") != "dumb" {
		c.screen = screen
	}
	return c
}

// Result prints lines of text, or with JSON the fields in their place.
func (c *Console) Result(event string, fields Fields, lines ...string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.print(c.results, event, fields, lines...)
}

// Notef prints news to the log.
func (c *Console) Notef(format string, args ...any) {
	c.message("note", "", fmt.Sprintf(format, args...))
}

// Error prints a failure to the log, as one line.
func (c *Console) Error(text string) { c.message("error", "mpsctp: ", text) }

func (c *Console) message(event, prefix, text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	text = printable.Line(text)
	c.print(c.log, event, Fields{"message": text}, prefix+text)
}

func (c *Console) print(w io.Writer, event string, fields Fields, lines ...string) {
	if c.style.JSON {
		printJSON(w, event, fields)
		return
	}
	for _, line := range lines {
		c.draw(nil) // the next refresh puts the panels back below
		fmt.Fprintln(w, printable.Text(line))
	}
}

// printJSON also escapes what JSON lets through and a terminal would act on.
func printJSON(w io.Writer, event string, fields Fields) {
	members, err := json.Marshal(fields)
	if err != nil {
		members, _ = json.Marshal(Fields{"unprintable": err.Error()})
	}
	line := fmt.Appendf(nil, `{"event":%q,`, event)
	for _, r := range string(members[1:]) {
		if printable.Unsafe(r) {
			line = fmt.Appendf(line, `\u%04x`, r)
		} else {
			line = append(line, string(r)...)
		}
	}
	_, _ = w.Write(append(line, '\n'))
}

// size returns the columns and rows that can be drawn on without scrolling.
func (c *Console) size() (columns, rows int) {
	columns, rows, err := c.screen.GetTermSize()
	if err != nil || columns < 2 || rows < 2 {
		columns, rows = 80, 24
	}
	return columns - 1, rows - 1
}

// draw replaces the lines that were drawn last. None may wrap or scroll away,
// or the cursor would not find its way back.
func (c *Console) draw(lines []string) {
	if !c.drawn && len(lines) == 0 {
		return
	}
	columns, rows := c.size()
	lines = lines[:min(len(lines), rows)]
	for _, line := range lines {
		fmt.Fprintln(c.screen, runewidth.Truncate(printable.Text(line), columns, "…"))
	}
	if c.drawn {
		fmt.Fprint(c.log, "\r") // the terminal's "^C" has moved the cursor, if it came
	}
	c.drawn = len(lines) > 0
	_ = c.screen.Flush(len(lines)) // there is nowhere else to report it
}

// IsTerminal reports whether a file is a terminal.
func IsTerminal(file *os.File) bool { return cupwriter.New(file, false).IsTerminal() }
