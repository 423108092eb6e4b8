package transfer

import (
	"errors"
	"io"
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
	folder           *Folder
	owner            *receiver
	final, temporary string

	mu      sync.Mutex
	file    *os.File
	revoked bool
}

func (f *Folder) claim(path string, owner *receiver) *partial {
	p := &partial{folder: f, owner: owner, final: path, temporary: partialPath(path)}
	f.mu.Lock()
	earlier := f.claims[path]
	f.claims[path] = p
	f.mu.Unlock()
	if earlier != nil {
		earlier.release()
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
	p.folder.mu.Lock()
	defer p.folder.mu.Unlock()
	if p.folder.claims[p.final] == p {
		delete(p.folder.claims, p.final)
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
	info, err := p.folder.existing(p.temporary)
	switch {
	case info == nil:
	case !info.Mode().IsRegular():
		return nil, p.folder.root.Remove(p.temporary)
	case info.Mode()&ownerReadWrite != ownerReadWrite: // it had its final mode already
		err = optional(p.folder.root.Chmod(p.temporary, ownerReadWrite))
	}
	return info, err
}

// open prepares to write after what was hashed, or from the start if that is nil.
func (p *partial) open(hashed fs.FileInfo) error {
	return p.do(func() (err error) {
		if p.file, err = p.folder.root.OpenFile(p.temporary, os.O_WRONLY|os.O_CREATE, ownerReadWrite); err != nil {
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
		named, err := p.folder.root.Lstat(p.temporary)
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
		_, err = p.file.Seek(0, io.SeekEnd)
		return err
	})
}

func (p *partial) write(data []byte) error {
	return p.do(func() error {
		_, err := p.file.Write(data)
		return err
	})
}

func (p *partial) discard() error {
	return p.do(func() error { return p.folder.root.Remove(p.temporary) })
}

// sync puts the content and the attributes on the disk.
func (p *partial) sync(a attributes) error {
	return p.do(func() error {
		if err := p.folder.setAttributes(p.temporary, a); err != nil {
			return err
		}
		return p.file.Sync()
	})
}

func (p *partial) rename() error {
	return p.do(func() error { return p.folder.rename(p.temporary, p.final) })
}
