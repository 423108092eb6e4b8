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
)

// Trace is a whole file. Its records are in order of time.
type Trace struct {
	Header
	Records []Record
}

// Read reads a trace. It leaves out a last line that was cut short, as by a
// program that is still writing or was killed.
func Read(r io.Reader) (*Trace, error) {
	in, t := bufio.NewReader(r), new(Trace)
	line, err := in.ReadBytes('\n')
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case json.Unmarshal(line, &t.Header) != nil || t.Format != format:
		return nil, errors.New("not a trace: the first line is not the header that --trace writes")
	case t.Version != Version:
		return nil, fmt.Errorf("the trace has version %d, and this program reads version %d", t.Version, Version)
	}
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
