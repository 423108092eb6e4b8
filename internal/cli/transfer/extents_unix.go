//go:build linux || darwin || freebsd

package transfer

import (
	"errors"
	"math"
	"os"

	"golang.org/x/sys/unix"
)

// nextData returns the first run of data at or after an offset. A file system that
// knows no holes gives all that is left.
func nextData(file *os.File, offset int64) (start, end int64) {
	start, err := file.Seek(offset, unix.SEEK_DATA)
	if errors.Is(err, unix.ENXIO) {
		return math.MaxInt64, math.MaxInt64
	} else if err != nil {
		return offset, math.MaxInt64
	}
	if end, err = file.Seek(start, unix.SEEK_HOLE); err != nil || end <= start {
		end = math.MaxInt64
	}
	return start, end
}

// freeSpace returns what may still be written to a file's file system.
func freeSpace(file *os.File) (bytes int64, known bool) {
	var stat unix.Statfs_t
	if unix.Fstatfs(int(file.Fd()), &stat) != nil || stat.Blocks == 0 {
		return 0, false
	}
	blocks := float64(stat.Bavail)
	if os.Geteuid() == 0 { // who may use the reserve
		blocks = float64(stat.Bfree)
	}
	return int64(min(max(blocks, 0)*float64(stat.Bsize), math.MaxInt64/2)), true
}
