package transfer

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

var errSpecial = errors.New("not a file, folder or symbolic link")

// fileSystem is where a source lies: anywhere on this machine, or within an os.Root.
type fileSystem interface {
	Stat(name string) (fs.FileInfo, error)
	Lstat(name string) (fs.FileInfo, error)
	Readlink(name string) (string, error)
	OpenFile(name string, flag int, perm fs.FileMode) (*os.File, error)
}

type anywhere struct{}

func (anywhere) Stat(name string) (fs.FileInfo, error)  { return os.Stat(name) }
func (anywhere) Lstat(name string) (fs.FileInfo, error) { return os.Lstat(name) }
func (anywhere) Readlink(name string) (string, error)   { return os.Readlink(name) }
func (anywhere) OpenFile(name string, flag int, perm fs.FileMode) (*os.File, error) {
	return os.OpenFile(name, flag, perm)
}

// Source is the files and folders to send. It keeps no list of what is in them.
type Source struct {
	files fileSystem
	tops  []top
	Selection
	// maxNames bounds the names in one folder, unless it is zero.
	maxNames int
	// plan adds up what follows the cursor.
	after cursor
	plan  plan
}

// top is a path that the user has named, and the name that it is sent under. Of a
// folder whose name is "." only the content is sent.
type top struct{ local, name string }

// Scan checks that the paths can be read, and adds up what is in them. A path
// that is a symbolic link is followed.
func Scan(ctx context.Context, paths []string, selection Selection) (*Source, error) {
	s := &Source{files: anywhere{}, Selection: selection}
	for _, local := range paths {
		absolute, err := filepath.Abs(local)
		if err == nil && filepath.Dir(absolute) == absolute {
			err = errors.New("it has no name to be stored under")
		}
		if err != nil {
			return nil, fmt.Errorf("cannot send %s: %w", local, err)
		}
		s.tops = append(s.tops, top{local, filepath.Base(absolute)})
	}
	if err := s.checkTops(); err != nil {
		return nil, err
	}
	return s, s.measure(ctx)
}

func (s *Source) checkTops() error {
	named := map[string]string{}
	for _, t := range s.tops {
		if err := s.checkReadable(t.local); err != nil {
			return fmt.Errorf("cannot send %s: %w", t.local, cause(err))
		}
		if other, taken := named[t.name]; taken {
			return fmt.Errorf("cannot send both %s and %s: they have the same name", other, t.local)
		}
		named[t.name] = t.local
	}
	return nil
}

func (s *Source) checkReadable(local string) error {
	info, err := s.files.Stat(local)
	if err != nil {
		return err
	}
	if !info.IsDir() && !info.Mode().IsRegular() {
		return errSpecial
	}
	file, err := s.files.OpenFile(local, os.O_RDONLY|noWait, 0)
	if err != nil {
		return err
	}
	return file.Close()
}

func (s *Source) measure(ctx context.Context) error {
	s.plan = plan{}
	return s.walk(func(e entry, _ string, info fs.FileInfo) error {
		if e.path == e.name && e.kind != kindLeave {
			s.plan.tops = append(s.plan.tops, e.name)
		}
		if !e.isFolder() {
			s.plan.files, s.plan.bytes = s.plan.files+1, s.plan.bytes+e.size
		}
		if e.kind == kindFile {
			s.plan.allocated += allocatedSize(info)
		}
		return ctx.Err()
	})
}

func unreadable(err error) string { return "the sender cannot read it: " + cause(err).Error() }
