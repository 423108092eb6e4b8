package transfer

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"time"

	"golang.org/x/sys/windows"
)

// tryLock reports false if another process has locked the file. The byte that
// is locked lies past any content, since Windows would bar readers from it.
func tryLock(file *os.File) bool {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	err := windows.LockFileEx(windows.Handle(file.Fd()), flags, 0, 1, 0, &windows.Overlapped{OffsetHigh: math.MaxInt32})
	return !errors.Is(err, windows.ERROR_LOCK_VIOLATION)
}

// syncFolder does nothing: Windows cannot flush a folder that is open to read.
func syncFolder(*os.File) error { return nil }

func isDiskFull(err error) bool {
	return errors.Is(err, windows.ERROR_DISK_FULL) || errors.Is(err, windows.ERROR_HANDLE_DISK_FULL)
}

const noWait = 0

// checkWritable passes any folder: only writing to it tells.
func checkWritable(string) error { return nil }

func allocatedSize(info fs.FileInfo) int64 { return info.Size() }

// setModified leaves alone a link, which os.Chtimes would follow, and a date that it
// would wrap around.
func setModified(root *os.Root, name string, modified time.Time) error {
	if _, err := root.Readlink(name); err == nil || !time.Unix(0, modified.UnixNano()).Equal(modified) {
		return errors.ErrUnsupported
	}
	return root.Chtimes(name, time.Time{}, modified)
}
