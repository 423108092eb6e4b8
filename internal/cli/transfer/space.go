package transfer

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

// ErrDiskFull ends a transfer, since the files that follow would fail too.
var ErrDiskFull = errors.New("the disk is full")

func noRoom(needed, free int64) error {
	return fmt.Errorf("%w, or would be: %v more is needed, and %v is free", ErrDiskFull, units.Size(needed), units.Size(free))
}

// checkRoomFor refuses only a transfer that cannot fit. Whatever lies under its names
// already may be part of it, and a folder there may be on another disk.
func (t tree) checkRoomFor(ctx context.Context, p plan) error {
	free, known := t.freeSpaceIn(".")
	needed := p.allocated
	for _, top := range p.tops {
		if part, err := t.root.Lstat(partialPath(top)); err == nil {
			needed -= part.Size()
		}
		if _, err := t.root.Lstat(top); errors.Is(err, fs.ErrNotExist) {
			continue
		}
		_ = fs.WalkDir(t.root.FS(), top, func(path string, d fs.DirEntry, err error) error {
			known = known && err == nil && ctx.Err() == nil
			if !known || needed <= free {
				return fs.SkipAll
			}
			if d.IsDir() {
				var there int64
				there, known = t.freeSpaceIn(path)
				free = max(free, there)
			} else if info, err := d.Info(); err == nil {
				needed -= info.Size()
			}
			return nil
		})
	}
	if known && len(p.tops) > 0 && needed > free {
		return noRoom(needed, free)
	}
	return nil
}

func (t tree) freeSpaceIn(path string) (bytes int64, known bool) {
	dir, err := t.root.Open(path)
	if err != nil {
		return 0, false
	}
	defer dir.Close()
	return freeSpace(dir)
}
