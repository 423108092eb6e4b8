package trace

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Trace is a whole file. Its records are in order of time.
type Trace struct {
	Header
	Records []Record
}

// Read reads a trace. It leaves out a last line that was cut short, as by a
// program that is still writing or was killed.
func Read(r io.Reader) (*Trace, error) {
	// An editor or a shell may have saved it with a byte-order mark.
	in := bufio.NewReader(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	line, err := in.ReadBytes('\n')
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	header, bad := parseHeader(line)
	if bad != nil {
		return nil, bad
	}
	t := &Trace{Header: header}
	for number := 2; err == nil; number++ {
		if line, err = in.ReadBytes('\n'); len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		var record Record
		if malformed := json.Unmarshal(line, &record); malformed == nil {
			t.Records = append(t.Records, record)
		} else if err == nil {
			return nil, fmt.Errorf("line %d of the trace: %w", number, malformed)
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	slices.SortStableFunc(t.Records, func(a, b Record) int { return cmp.Compare(a.Time, b.Time) })
	return t, nil
}

// parseHeader takes the format and the version first, since they say what the
// other members mean.
func parseHeader(line []byte) (h Header, err error) {
	members, err := headerMembers(line)
	if err != nil {
		return h, err
	}
	if members["format"] == nil && members["conn"] != nil {
		return h, errors.New("the trace has lost its header: the first line is a record")
	}
	if err := members.decode("format", &h.Format, "text"); err != nil {
		return h, fmt.Errorf("not a trace: %w", err)
	}
	if h.Format != format {
		return h, fmt.Errorf("not a trace: the format is %.40q, and not %q", h.Format, format)
	}
	if err := members.decode("version", &h.Version, "a whole number"); err != nil {
		return h, err
	}
	if h.Version != Version {
		return h, fmt.Errorf("the trace has version %d, and this program reads version %d", h.Version, Version)
	}
	err = members.decode("start", &h.Start, `a time such as "2026-01-02T15:04:05Z"`)
	return h, err
}

// members are those of the first line, not yet decoded. One that is null is nil.
type members map[string]*json.RawMessage

func headerMembers(line []byte) (m members, err error) {
	switch {
	case len(line) == 0:
		return nil, errors.New("not a trace: the file is empty")
	case bytes.IndexByte(line, 0) >= 0:
		return nil, errors.New("the first line is not UTF-8 text: save the trace as UTF-8")
	case len(bytes.TrimSpace(line)) == 0:
		return nil, errors.New("the first line is blank, and must be the trace's header")
	}
	err = json.Unmarshal(line, &m)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("the first line must hold the trace's whole header, and is not valid JSON at byte %d: %w", syntax.Offset, syntax)
	}
	if err != nil {
		return nil, errors.New("not a trace: the first line is not a JSON object")
	}
	return m, nil
}

func (m members) decode(name string, target any, want string) error {
	if m[name] == nil {
		return fmt.Errorf("the first line has no %q", name)
	}
	if json.Unmarshal(*m[name], target) != nil {
		return fmt.Errorf("the first line's %q is %.40s: want %s", name, *m[name], want)
	}
	return nil
}
