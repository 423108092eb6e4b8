package transfer

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

// The most that one request may name.
const (
	maxPaths    = 4096
	maxExcludes = 256
)

// Request is what a client wants of a server's folder.
type Request struct {
	// Paths are from the top of the folder, with slashes. "." is all that is in it.
	Paths []string
	Selection
	// Limit, unless zero, is the fastest that the server is to send.
	Limit units.Rate

	// listing asks for the entries alone, and for none in deeper folders.
	listing bool
	after   cursor
}

// refusal is the server's reason.
type refusal string

func (r refusal) Error() string { return "the server refuses: " + string(r) }

// Check reports what is wrong with a request, whatever the server has.
func (r Request) Check() error {
	switch {
	case len(r.Paths) == 0:
		return errors.New("no path is named")
	case len(r.Paths) > maxPaths:
		return fmt.Errorf("at most %d paths can be named at once: name their folder", maxPaths)
	case len(r.Excludes) > maxExcludes:
		return fmt.Errorf("at most %d patterns can be excluded", maxExcludes)
	case slices.ContainsFunc(r.Excludes, func(x Exclude) bool { return len(x.text) > maxPath }):
		return errors.New("a pattern is too long")
	}
	for _, named := range r.Paths {
		switch {
		case len(named) > maxPath:
			return fmt.Errorf("%s: %w", clip(named), errLongPath)
		case named == "" || path.IsAbs(named) || slices.Contains(strings.Split(named, "/"), ".."):
			return fmt.Errorf("bad path %q: it must start at the served folder, and have no \"..\"", named)
		case path.Clean(named) == "." && len(r.Paths) > 1:
			return errors.New(`"." is the whole folder, so it goes with no other path`)
		}
	}
	return nil
}

func (r Request) tops() (tops []top) {
	for _, named := range r.Paths {
		named = path.Clean(named)
		tops = append(tops, top{filepath.FromSlash(named), path.Base(named)})
	}
	return tops
}

// names returns those that the server may send at the top, or nil for any.
func (r Request) names() map[string]bool {
	names := map[string]bool{}
	for _, t := range r.tops() {
		names[t.name] = true
	}
	if names["."] {
		return nil
	}
	return names
}

func (r Request) write(w io.Writer) (err error) {
	for _, named := range r.Paths {
		err = cmp.Or(err, frame.Write(w, kindPath, frame.Body{}.Text(named)))
	}
	for _, x := range r.Excludes {
		err = cmp.Or(err, frame.Write(w, kindExclude, frame.Body{}.Text(x.text)))
	}
	kind, limit := kindFetch, int64(min(math.Ceil(float64(r.Limit)), 1e18))
	if r.listing {
		kind = kindList
	}
	return cmp.Or(err, frame.Write(w, kind, frame.Body{}.Int(limit).Flag(r.OutsideLinks == SkipLinks).Text(r.after.path).Flag(r.after.entered)))
}

func readRequest(in *frame.Reader) (r Request, err error) {
	for len(r.Paths) <= maxPaths && len(r.Excludes) <= maxExcludes {
		f, err := in.Next()
		if err != nil {
			return r, err
		}
		switch f.Kind {
		case kindPath:
			named := f.Text()
			r.Paths = append(r.Paths, named)
			if len(named) > maxPath {
				err = errLongPath
			}
		case kindExclude:
			var x Exclude
			x, err = ParseExclude(f.Text())
			r.Excludes = append(r.Excludes, x)
		case kindFetch, kindList:
			r.listing, r.Limit = f.Kind == kindList, units.Rate(f.Count())
			if f.Flag() {
				r.OutsideLinks = SkipLinks
			}
			r.after = cursor{f.Text(), f.Flag()}
			return r, cmp.Or(f.Err(), r.Check())
		default:
			err = f.Unexpected()
		}
		if err = cmp.Or(f.Err(), err); err != nil {
			return r, err
		}
	}
	return r, r.Check()
}
