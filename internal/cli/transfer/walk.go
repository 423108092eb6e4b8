package transfer

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
)

var errLoop = errors.New("the link leads to a folder that it is in")

// visitor is given an entry, and its place and description on this machine. If it returns
// fs.SkipDir for the start of a folder, it is given no more of that folder.
type visitor func(e entry, local string, info fs.FileInfo) error

// walker goes through one of a source's tops.
type walker struct {
	*Source
	visit visitor
	// above is how many elements of a path stand for the top.
	above int
	// open has the folders that have been entered and not left.
	open []fs.FileInfo
}

// place is where a walk is.
type place struct {
	local, sent string
	// depth is how many folders a link here may climb, and still be in what was named
	// or followed. It is negative for that thing itself.
	depth int
}

// walk visits what follows the cursor, and the folders that the cursor is in.
func (s *Source) walk(visit visitor) error {
	first := slices.IndexFunc(s.tops, func(t top) bool { return t.name == s.after.top() })
	if first >= 0 && !s.after.isIn(s.after.top()) {
		first++
	}
	for _, t := range s.tops[max(first, 0):] {
		w := walker{Source: s, visit: visit, above: 1}
		step := w.tree
		if t.name == "." {
			w.above, step = 0, w.content
		}
		if err := step(place{t.local, t.name, -1}); err != nil {
			return err
		}
	}
	return nil
}

// content walks a folder that is not sent itself.
func (w *walker) content(at place) error {
	names, err := w.namesIn(at.local)
	if err != nil {
		return errors.New(unreadable(err))
	}
	return w.children(at, names)
}

func (w *walker) children(at place, names []string) error {
	for _, name := range names {
		// filepath.Join would resolve a ".." in local without regard to links.
		child := place{at.local + string(filepath.Separator) + name, path.Join(at.sent, name), at.depth + 1}
		if w.after.isPast(child.sent) {
			continue
		}
		if err := w.tree(child); err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) tree(at place) error {
	e, info, err := w.describe(at)
	leaves := err == nil && e.kind == kindLink && checkTarget(e.detail, at.depth) != nil
	switch {
	case leaves && w.OutsideLinks == SkipLinks, w.excludes(at.sent, w.above, e.kind == kindEnter):
		return nil
	case leaves && w.OutsideLinks == FollowLinks:
		return w.tree(place{at.local, at.sent, -1})
	}
	var names []string
	if err == nil && e.kind == kindEnter {
		names, err = w.namesIn(at.local)
	}
	if err != nil {
		e = entry{kind: kindOmitted, detail: unreadable(err)}
	}
	e.name, e.path = path.Base(at.sent), at.sent
	if err := w.visit(e, at.local, info); errors.Is(err, fs.SkipDir) {
		return nil
	} else if err != nil || e.kind != kindEnter {
		return err
	}
	w.open = append(w.open, info)
	if err := w.children(at, names); err != nil {
		return err
	}
	w.open, e.kind = w.open[:len(w.open)-1], kindLeave
	return w.visit(e, at.local, info)
}

func (w *walker) describe(at place) (e entry, info fs.FileInfo, err error) {
	stat := w.files.Lstat
	if at.depth < 0 {
		stat = w.files.Stat
	}
	if info, err = stat(at.local); err != nil {
		return e, nil, err
	}
	e.attributes = attributesOf(info)
	switch info.Mode().Type() {
	case 0:
		e.kind = kindFile
	case fs.ModeSymlink:
		target, failure := w.files.Readlink(at.local)
		e.kind, e.size, e.detail, err = kindLink, 0, filepath.ToSlash(target), failure
	case fs.ModeDir:
		e.kind, e.size = kindEnter, 0
		if w.OutsideLinks == FollowLinks && slices.ContainsFunc(w.open, func(open fs.FileInfo) bool { return os.SameFile(open, info) }) {
			err = errLoop
		}
	default:
		err = errSpecial
	}
	return e, info, err
}

func (s *Source) namesIn(folder string) (names []string, err error) {
	dir, err := s.files.OpenFile(folder, os.O_RDONLY|noWait, 0)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	for err == nil {
		var some []string
		some, err = dir.Readdirnames(1 << 10)
		names = append(names, some...)
		if s.maxNames > 0 && len(names) > s.maxNames {
			return nil, fmt.Errorf("the folder has more than %d names, which is the most that is served", s.maxNames)
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	slices.Sort(names)
	return names, nil
}
