package transfer

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"
)

const ownerAll fs.FileMode = 0o700

var (
	errExists    = errors.New("a different file of that name exists (recv --overwrite replaces it)")
	errIsFolder  = errors.New("a folder of that name exists")
	errNotFolder = errors.New("something of that name exists, and is not a folder")
)

// Folder is where files are received. Any number of transfers can share it.
type Folder struct {
	// root keeps every operation inside, whatever the checks of names let by.
	root      *os.Root
	overwrite bool

	mu     sync.Mutex
	claims map[string]*partial // by final path
}

// OpenFolder opens dir, and creates it if need be. Without overwrite, no file
// that exists is changed.
func OpenFolder(dir string, overwrite bool) (*Folder, error) {
	f := &Folder{overwrite: overwrite, claims: map[string]*partial{}}
	err := os.MkdirAll(dir, fs.ModePerm)
	if err == nil {
		f.root, err = os.OpenRoot(dir)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot receive into %s: %w", dir, cause(err))
	}
	return f, nil
}

// Close releases the folder, once its transfers have ended.
func (f *Folder) Close() error { return f.root.Close() }

// existing describes what is at path, or is nil. It does not follow a link.
func (f *Folder) existing(path string) (fs.FileInfo, error) {
	info, err := f.root.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return info, err
}

// mayReplace checks that what exists, if anything, may give way to a file.
func (f *Folder) mayReplace(info fs.FileInfo) error {
	switch {
	case info == nil:
	case info.IsDir():
		return errIsFolder
	case !f.overwrite:
		return errExists
	}
	return nil
}

// enter makes a folder that can be written to, and returns the mode that it is
// to have afterwards. Only overwriting opens an existing one to more people.
func (f *Folder) enter(path string, mode fs.FileMode) (fs.FileMode, error) {
	switch err := f.root.Mkdir(path, ownerAll); {
	case err == nil:
		return mode, optional(f.root.Chmod(path, mode|ownerAll))
	case !errors.Is(err, fs.ErrExist):
		return 0, err
	}
	info, err := f.root.Lstat(path)
	if err != nil {
		return 0, err
	}
	if !info.IsDir() {
		return 0, errNotFolder
	}
	if !f.overwrite {
		mode &= info.Mode() | ownerAll
	}
	return mode | info.Mode()&(fs.ModeSetgid|fs.ModeSticky), optional(f.root.Chmod(path, info.Mode()|ownerAll))
}

func (f *Folder) setAttributes(path string, a attributes) error {
	if err := optional(f.root.Chtimes(path, time.Time{}, a.modified)); err != nil {
		return err
	}
	return optional(f.root.Chmod(path, a.mode))
}

// optional forgives a file system that has no modes or times, such as FAT, and
// a folder that belongs to someone else.
func optional(err error) error {
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

// link makes a symbolic link, unless the same is there.
func (f *Folder) link(path, target string) (Status, error) {
	target = filepath.FromSlash(target)
	if old, err := f.root.Readlink(path); err == nil && old == target {
		return Present, nil
	}
	temporary := partialPath(path)
	_ = f.root.Remove(temporary) // Symlink fails if this mattered
	if err := f.root.Symlink(target, temporary); err != nil {
		return Failed, err
	}
	err := f.rename(temporary, path)
	if err != nil {
		_ = f.root.Remove(temporary)
	}
	return Stored, err
}

// rename looks again for a file to keep: one may have come during the transfer.
func (f *Folder) rename(temporary, final string) error {
	info, err := f.existing(final)
	if err == nil {
		err = f.mayReplace(info)
	}
	if err != nil {
		return err
	}
	return f.root.Rename(temporary, final)
}

// sync makes the names in a folder last.
func (f *Folder) sync(path string) error {
	dir, err := f.root.Open(path)
	if err != nil {
		return optional(err)
	}
	defer dir.Close()
	return syncFolder(dir)
}
