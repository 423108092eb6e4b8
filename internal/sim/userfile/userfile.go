// Package userfile reads the JSON files that people write by hand. It takes
// them however an editor saved them, is strict about what they say, and names
// the line and column of each fault.
package userfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"unicode/utf8"
)

// MaxSize is the largest file that is read, in bytes.
const MaxSize = 1 << 20

// File is a file that has been decoded, kept to point at faults found later.
type File struct {
	name string
	text []byte
	// offsets holds where each value begins, by its path, such as "links[2].rate".
	offsets map[string]int
}

// Read decodes the named file into the struct that target points to.
func Read(name string, target any) (*File, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, MaxSize+1))
	if err != nil {
		return nil, err
	}
	return Decode(name, data, target)
}

// Decode is Read for a file's contents.
//
// Fields are named by their json tags, and `file:"required"` demands one.
// A type with an UnmarshalText method takes a string or a number. A field that
// is absent or null keeps its value.
func Decode(name string, data []byte, target any) (*File, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("%s: the file is larger than the limit of 1 MiB", name)
	}
	text, err := plainText(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	f := &File{name: name, text: text, offsets: map[string]int{}}
	if at := bytes.IndexRune(text, utf8.RuneError); at >= 0 {
		return nil, f.errorAt(at, "this character is not valid: save the file as UTF-8")
	}
	if err := f.decode(target); err != nil {
		return nil, err
	}
	return f, nil
}

// Version is the field that gives a file's format. It fails to decode unless it
// is 1, so that a later format is named as such, and not by a field that it adds.
type Version struct{}

// UnmarshalText implements encoding.TextUnmarshaler.
func (*Version) UnmarshalText(text []byte) error {
	if n, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64); err != nil || n != 1 {
		return errors.New("this program reads version 1")
	}
	return nil
}

// Fault is something wrong with the value at a path, such as "links[2].rate".
type Fault struct {
	Path    string
	Problem string
}

// Faultf returns a Fault with a formatted problem.
func Faultf(path, format string, args ...any) *Fault {
	return &Fault{Path: path, Problem: fmt.Sprintf(format, args...)}
}

func (f *Fault) Error() string {
	if f.Path == "" {
		return f.Problem
	}
	return f.Path + ": " + f.Problem
}

// Within returns the fault with its path taken from an enclosing value's.
func (f *Fault) Within(format string, args ...any) *Fault {
	return &Fault{Path: join(fmt.Sprintf(format, args...), f.Path), Problem: f.Problem}
}

func join(path, field string) string {
	if strings.HasPrefix(field, "[") {
		return path + field
	}
	return strings.Trim(path+"."+field, ".")
}

// Locate adds the position of a fault's value, or if the file leaves that value
// out, of the nearest one that would hold it.
func (f *File) Locate(fault *Fault) error {
	path := fault.Path
	for path != "" && f.offsets[path] == 0 {
		path = path[:max(strings.LastIndexAny(path, ".["), 0)]
	}
	return f.errorAt(f.offsets[path], fault.Error())
}

func (f *File) errorAt(offset int, problem string) error {
	before := f.text[:min(offset, len(f.text))]
	line := 1 + bytes.Count(before, []byte("\n"))
	column := 1 + utf8.RuneCount(before[bytes.LastIndexByte(before, '\n')+1:])
	return fmt.Errorf("%s:%d:%d: %s", f.name, line, column, problem)
}
