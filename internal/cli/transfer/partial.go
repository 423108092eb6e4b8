package transfer

import (
	"errors"
	"io/fs"
	"os"
	"sync"
)

const ownerReadWrite fs.FileMode = 0o600

var (
	errTakenOver = errors.New("a later transfer of the same name has taken over")
	errBusy      = errors.New("another program is writing the same file")
)

// partial is one transfer's right to write a file. A later transfer takes it
// away at once: the earlier one's sender has most likely been killed, and its
// connection will not time out for a while.
type partial struct {
	tree             tree
	owner            *receiver
	final, temporary string

	mu      sync.Mutex
	file    *os.File
	revoked bool
}

func (f *Folder) claim(path string, owner *receiver) *partial {
	p := &partial{tree: owner.tree, owner: owner, final: path, temporary: partialPath(path)}
	f.mu.Lock()
	loser := f.claims[path]
	if loser != nil && loser.owner.number > owner.number {
		loser = p
	} else {
		f.claims[path] = p
	}
	f.mu.Unlock()
	if loser != nil {
		loser.release()
	}
	return p
}

// releaseAll ends a transfer's claims. Its partial files stay, for the next.
func (f *Folder) releaseAll(owner *receiver) {
	var owned []*partial
	f.mu.Lock()
	for _, p := range f.claims {
		if p.owner == owner {
			owned = append(owned, p)
		}
	}
	f.mu.Unlock()
	for _, p := range owned {
		p.release()
	}
}

// release waits for the operation in progress, and makes later ones fail.
func (p *partial) release() {
	_ = p.do(func() error {
		p.revoked = true
		if p.file != nil {
			p.file.Close()
		}
		return nil
	})
	f := p.owner.folder
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.claims[p.final] == p {
		delete(f.claims, p.final)
	}
}

func (p *partial) do(f func() error) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.revoked {
		return errTakenOver
	}
	return f()
}

// leftover describes what an earlier transfer has left, or is nil.
func (p *partial) leftover() (fs.FileInfo, error) {
	info, err := p.tree.existing(p.temporary)
	switch {
	case info == nil:
	case !info.Mode().IsRegular():
		return nil, p.tree.root.Remove(p.temporary)
	case info.Mode()&ownerReadWrite != ownerReadWrite: // it had its final mode already
		err = optional(p.tree.root.Chmod(p.temporary, ownerReadWrite))
	}
	return info, err
}

// open prepares to write after what was hashed, or from the start if that is nil.
func (p *partial) open(hashed fs.FileInfo) error {
	return p.do(func() (err error) {
		if p.file, err = p.tree.root.OpenFile(p.temporary, os.O_WRONLY|os.O_CREATE, ownerReadWrite); err != nil {
			return err
		}
		if !tryLock(p.file) {
			return errBusy
		}
		opened, err := p.file.Stat()
		if err != nil {
			return err
		}
		// Whoever had the lock may have renamed the file, or written to it.
		named, err := p.tree.root.Lstat(p.temporary)
		switch {
		case err != nil || !os.SameFile(opened, named):
			return errBusy
		case hashed == nil && opened.Size() == 0:
			return nil
		case hashed == nil:
			return p.file.Truncate(0)
		case opened.Size() != hashed.Size() || !opened.ModTime().Equal(hashed.ModTime()):
			return errBusy
		}
		return nil
	})
}

// checkRoom leaves no empty partial file behind if the bytes do not fit.
func (p *partial) checkRoom(bytes int64) error {
	return p.do(func() error {
		free, known := freeSpace(p.file)
		if !known || bytes <= free {
			return nil
		}
		if info, err := p.file.Stat(); err == nil && info.Size() == 0 {
			_ = p.tree.root.Remove(p.temporary)
		}
		return noRoom(bytes, free)
	})
}

func (p *partial) write(data []byte, offset int64) error {
	return p.do(func() error {
		_, err := p.file.WriteAt(data, offset)
		return err
	})
}

// extend adds a hole.
func (p *partial) extend(size int64) error {
	return p.do(func() error { return p.file.Truncate(size) })
}

func (p *partial) discard() error {
	return p.do(func() error { return p.tree.root.Remove(p.temporary) })
}

// sync puts the content and the attributes on the disk.
func (p *partial) sync(a attributes) error {
	return p.do(func() error {
		if err := p.tree.setAttributes(p.temporary, a); err != nil {
			return err
		}
		return p.file.Sync()
	})
}

func (p *partial) rename() error {
	return p.do(func() error { return p.tree.rename(p.temporary, p.final) })
}
