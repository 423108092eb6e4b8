package frame

import (
	"encoding/binary"
	"fmt"
	"math"
)

// Body is a frame's body as it is built.
type Body []byte

// Int appends a number.
func (b Body) Int(n int64) Body { return binary.AppendVarint(b, n) }

// Flag appends a yes or no.
func (b Body) Flag(set bool) Body {
	if set {
		return b.Int(1)
	}
	return b.Int(0)
}

// Text appends a string of any bytes.
func (b Body) Text(s string) Body { return append(b.Int(int64(len(s))), s...) }

// Fields takes a body apart. After a mistake every field is zero, and Err says
// so. Fields that are left over are ignored, so that a version can add some.
type Fields struct {
	rest []byte
	bad  bool
}

// Between takes a number that must lie in a range, its ends included.
func (f *Fields) Between(least, most int64) int64 {
	n, size := binary.Varint(f.rest)
	if size <= 0 || n < least || n > most {
		*f = Fields{bad: true}
		return 0
	}
	f.rest = f.rest[size:]
	return n
}

// Count takes a number that must not be negative.
func (f *Fields) Count() int64 { return f.Between(0, math.MaxInt64) }

// Flag takes a yes or no.
func (f *Fields) Flag() bool { return f.Between(0, 1) == 1 }

// More reports whether fields are left. An earlier release sends none of those that
// were added since.
func (f *Fields) More() bool { return len(f.rest) > 0 }

// Text takes a string.
func (f *Fields) Text() string {
	size := f.Count()
	if size > int64(len(f.rest)) {
		*f = Fields{bad: true}
		return ""
	}
	text := string(f.rest[:size])
	f.rest = f.rest[size:]
	return text
}

// Rest returns the bytes that have not been taken.
func (f *Fields) Rest() []byte { return f.rest }

// Err reports whether a field was missing or out of range.
func (f *Fields) Err() error {
	if f.bad {
		return fmt.Errorf("%w: a field is missing or out of range", ErrMalformed)
	}
	return nil
}
