package transfer

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

const ownerAll fs.FileMode = 0o700

var (
	errExists    = errors.New("a different file of that name exists (recv --overwrite replaces it, as does get --overwrite)")
	errIsFolder  = errors.New("a folder of that name exists")
	errNotFolder = errors.New("something of that name exists, and is not a folder")
)

// tree is the receiving folder, as one transfer has opened it.
type tree struct {
	// root keeps every operation inside, whatever the checks of names let by.
	root      *os.Root
	overwrite bool
}

// existing describes what is at path, or is nil. It does not follow a link.
func (t tree) existing(path string) (fs.FileInfo, error) {
	info, err := t.root.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return info, err
}

// mayReplace checks that what exists, if anything, may give way to a file.
func (t tree) mayReplace(info fs.FileInfo) error {
	switch {
	case info == nil:
	case info.IsDir():
		return errIsFolder
	case !t.overwrite:
		return errExists
	}
	return nil
}

// enter makes a folder that can be written to, and returns the mode that it is to have
// afterwards: its own if it exists, unless files are overwritten. That mode is noted
// first, or a transfer that resumes would take the folder's interim mode for its own.
func (t tree) enter(path string, offered fs.FileMode) (due fs.FileMode, err error) {
	const inherited = fs.ModeSetgid | fs.ModeSticky
	info, err := t.existing(path)
	switch {
	case err != nil:
		return 0, err
	case info == nil:
		t.noteMode(path, offered)
		if err := t.root.Mkdir(path, ownerAll); err != nil && !errors.Is(err, fs.ErrExist) {
			_ = t.root.Remove(modeNotePath(path))
			return 0, err
		}
		if info, err = t.root.Lstat(path); err != nil {
			return 0, err
		}
	}
	if !info.IsDir() {
		return 0, errNotFolder
	}
	due, noted := t.notedMode(path)
	switch {
	case t.overwrite:
		due = offered
	case !noted:
		due = info.Mode().Perm()
	}
	if !noted && due&ownerAll != ownerAll {
		t.noteMode(path, due)
	}
	due |= info.Mode() & inherited
	return due, optional(t.root.Chmod(path, due|ownerAll))
}

func (t tree) leave(path string, a attributes) error {
	err := t.setAttributes(path, a)
	if err == nil {
		_ = t.root.Remove(modeNotePath(path)) // there may be none
	}
	return err
}

// noteMode may fail, as in someone else's folder. Only resuming needs the note.
func (t tree) noteMode(path string, mode fs.FileMode) {
	note := modeNotePath(path)
	_ = t.root.Remove(note)
	if file, err := t.root.OpenFile(note, os.O_WRONLY|os.O_CREATE|os.O_EXCL, ownerReadWrite); err == nil {
		fmt.Fprintf(file, "%o\n", mode)
		file.Close()
	}
}

func (t tree) notedMode(path string) (mode fs.FileMode, ok bool) {
	file, _, err := openRegular(t.root, modeNotePath(path))
	if err != nil {
		return 0, false
	}
	defer file.Close()
	_, err = fmt.Fscanf(file, "%o\n", &mode)
	return mode.Perm(), err == nil
}

func (t tree) setAttributes(path string, a attributes) error {
	if err := optional(setModified(t.root, path, a.modified)); err != nil {
		return err
	}
	return optional(t.root.Chmod(path, a.mode))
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
func (t tree) link(path, target string, modified time.Time) (Status, error) {
	target = filepath.FromSlash(target)
	if old, err := t.root.Readlink(path); err == nil && old == target {
		return Present, nil
	}
	temporary := partialPath(path)
	_ = t.root.Remove(temporary) // Symlink fails if this mattered
	if err := t.root.Symlink(target, temporary); err != nil {
		return Failed, err
	}
	_ = setModified(t.root, temporary, modified) // not every system keeps one for a link
	err := t.rename(temporary, path)
	if err != nil {
		_ = t.root.Remove(temporary)
	}
	return Stored, err
}

// rename looks again for a file to keep: one may have come during the transfer.
func (t tree) rename(temporary, final string) error {
	info, err := t.existing(final)
	if err == nil {
		err = t.mayReplace(info)
	}
	if err != nil {
		return err
	}
	return t.root.Rename(temporary, final)
}

// sync makes the names in a folder last.
func (t tree) sync(path string) error {
	dir, err := t.root.Open(path)
	if err != nil {
		return optional(err)
	}
	defer dir.Close()
	return syncFolder(dir)
}
