//go:build unix

package transfer

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// tryLock reports false if another process has locked the file. A file system
// without locks is no reason to fail.
func tryLock(file *os.File) bool {
	return !errors.Is(unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
}

func syncFolder(dir *os.File) error {
	if err := dir.Sync(); !errors.Is(err, unix.EINVAL) { // which some file systems answer
		return optional(err)
	}
	return nil
}

func isDiskFull(err error) bool { return errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) }

// noWait keeps an open from waiting for a FIFO that has taken a file's place.
const noWait = unix.O_NONBLOCK

func checkWritable(dir string) error { return unix.Access(dir, unix.W_OK|unix.X_OK) }

// allocatedSize leaves out a file's holes.
func allocatedSize(info fs.FileInfo) int64 {
	const blockSize = 512
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return min(stat.Blocks*blockSize, info.Size())
	}
	return info.Size()
}

// setModified does not follow a link. os.Chtimes would wrap around outside the years
// 1678 to 2262.
func setModified(root *os.Root, name string, modified time.Time) error {
	stamp, err := unix.TimeToTimespec(modified)
	if err != nil { // past 2038, with a 32-bit time_t
		return errors.ErrUnsupported
	}
	dir, err := root.Open(path.Dir(name))
	if err != nil {
		return err
	}
	defer dir.Close()
	accessed := unix.NsecToTimespec(time.Now().UnixNano())
	return unix.UtimesNanoAt(int(dir.Fd()), path.Base(name), []unix.Timespec{accessed, stamp}, unix.AT_SYMLINK_NOFOLLOW)
}
