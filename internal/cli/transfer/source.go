package transfer

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
)

var errSpecial = errors.New("not a file, folder or symbolic link")

// Source is the files and folders to send. It keeps no list of what is in them.
type Source struct {
	tops         []top
	files, bytes int64
}

// top is a path that the user has named, and the name that it is sent under.
type top struct{ local, name string }

// Scan checks that the paths can be read, and adds up what is in them. A path
// that is a symbolic link is followed; the links inside folders are not.
func Scan(ctx context.Context, paths []string) (*Source, error) {
	s, named := new(Source), map[string]string{}
	for _, local := range paths {
		name, err := checkTop(local)
		if err != nil {
			return nil, fmt.Errorf("cannot send %s: %w", local, cause(err))
		}
		if other, taken := named[name]; taken {
			return nil, fmt.Errorf("cannot send both %s and %s: they have the same name", other, local)
		}
		named[name], s.tops = local, append(s.tops, top{local, name})
	}
	return s, s.walk(func(e entry, _ string) error {
		if !e.isFolder() {
			s.files, s.bytes = s.files+1, s.bytes+e.size
		}
		return ctx.Err()
	})
}

func checkTop(local string) (name string, err error) {
	info, err := os.Stat(local)
	if err != nil {
		return "", err
	}
	if !info.IsDir() && !info.Mode().IsRegular() {
		return "", errSpecial
	}
	file, err := os.Open(local)
	if err != nil {
		return "", err
	}
	file.Close()
	absolute, err := filepath.Abs(local)
	if err == nil && filepath.Dir(absolute) == absolute {
		err = errors.New("it has no name to be stored under")
	}
	return filepath.Base(absolute), err
}

// visitor is given an entry, and its place on this machine.
type visitor func(e entry, local string) error

func (s *Source) walk(visit visitor) error {
	for _, t := range s.tops {
		if err := visit.tree(t.local, t.name, os.Stat); err != nil {
			return err
		}
	}
	return nil
}

func (visit visitor) tree(local, sent string, stat func(string) (fs.FileInfo, error)) error {
	e, children, err := describe(local, stat)
	if err != nil {
		e = entry{kind: kindOmitted, detail: unreadable(err)}
	}
	e.name, e.path = path.Base(sent), sent
	if err := visit(e, local); err != nil || e.kind != kindEnter {
		return err
	}
	for _, name := range children {
		// filepath.Join would resolve a ".." in local without regard to links.
		if err := visit.tree(local+string(filepath.Separator)+name, sent+"/"+name, os.Lstat); err != nil {
			return err
		}
	}
	e.kind = kindLeave
	return visit(e, local)
}

func describe(local string, stat func(string) (fs.FileInfo, error)) (e entry, children []string, err error) {
	info, err := stat(local)
	if err != nil {
		return e, nil, err
	}
	e.attributes = attributesOf(info)
	switch info.Mode().Type() {
	case 0:
		e.kind = kindFile
	case fs.ModeSymlink:
		target, failure := os.Readlink(local)
		e.kind, e.size, e.detail, err = kindLink, 0, filepath.ToSlash(target), failure
	case fs.ModeDir:
		e.kind, e.size = kindEnter, 0
		children, err = namesIn(local)
	default:
		err = errSpecial
	}
	return e, children, err
}

func namesIn(folder string) ([]string, error) {
	dir, err := os.Open(folder)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	names, err := dir.Readdirnames(0)
	slices.Sort(names)
	return names, err
}

func unreadable(err error) string { return "the sender cannot read it: " + cause(err).Error() }
