package transfer

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
)

// Rules say what a receiver may store.
type Rules struct {
	// Without Overwrite, no file that exists is changed.
	Overwrite bool
	// OutsideLinks are refused, unless this is KeepLinks.
	OutsideLinks LinkPolicy
}

// Folder is where files are received. Any number of transfers can share it.
type Folder struct {
	dir       string
	rules     Rules
	transfers atomic.Uint64

	mu     sync.Mutex
	claims map[string]*partial // by final path
}

// NewFolder creates dir if need be, and checks that it can be written to.
func NewFolder(dir string, rules Rules) (*Folder, error) {
	dir, err := anchored(dir)
	if err != nil {
		return nil, err
	}
	f := &Folder{dir: dir, rules: rules, claims: map[string]*partial{}}
	t, err := f.open()
	if err != nil {
		return nil, err
	}
	return f, t.root.Close()
}

// open goes by the name for each transfer, since the folder may have been moved away,
// deleted or mounted over.
func (f *Folder) open() (t tree, err error) {
	t.overwrite = f.rules.Overwrite
	if err = os.MkdirAll(f.dir, fs.ModePerm); err == nil {
		err = checkWritable(f.dir)
	}
	if err == nil {
		t.root, err = os.OpenRoot(f.dir)
	}
	if err != nil {
		return t, fmt.Errorf("cannot receive into %s: %w", f.dir, cause(err))
	}
	return t, nil
}

// anchored returns a path that outlasts the working directory. filepath.Abs would
// resolve a ".." without regard to links.
func anchored(dir string) (string, error) {
	if dir == "" || filepath.IsAbs(dir) || filepath.VolumeName(dir) != "" || os.IsPathSeparator(dir[0]) {
		return dir, nil
	}
	working, err := os.Getwd()
	if dir == "." {
		return working, err
	}
	return working + string(filepath.Separator) + dir, err
}
