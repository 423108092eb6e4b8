package display

import (
	"context"
	"log/slog"
	"strings"
)

// Logger returns a logger that prints warnings as the console's errors.
func (c *Console) Logger() *slog.Logger { return slog.New(warnings{console: c}) }

type warnings struct {
	console *Console
	attrs   string
}

func (warnings) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelWarn }

func (w warnings) Handle(_ context.Context, record slog.Record) error {
	for attr := range record.Attrs {
		w = w.with(attr)
	}
	// A connection may be waiting for this call with its lock held, while the
	// console has its own and waits for the connection's paths.
	go w.console.Error(strings.TrimPrefix(record.Message, "mpsctp: ") + w.attrs)
	return nil
}

func (w warnings) WithAttrs(attrs []slog.Attr) slog.Handler {
	for _, attr := range attrs {
		w = w.with(attr)
	}
	return w
}

func (w warnings) WithGroup(string) slog.Handler { return w }

func (w warnings) with(attr slog.Attr) warnings {
	w.attrs += ": " + attr.Value.String()
	return w
}
