package transfer

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"io/fs"
	"os"
)

var errChanged = errors.New("it changed while it was being read")

// reading is an open file, as it was when it was opened.
type reading struct {
	file *os.File
	attributes
	allocated int64
	sum       hash.Hash
	// The run of data that is being read, or comes next.
	dataStart, dataEnd int64
}

func openReading(files fileSystem, local string) (*reading, error) {
	file, info, err := openRegular(files, local)
	if err != nil {
		return nil, err
	}
	return &reading{file: file, attributes: attributesOf(info), allocated: allocatedSize(info), sum: sha256.New()}, nil
}

func openRegular(files fileSystem, name string) (*os.File, fs.FileInfo, error) {
	file, err := files.OpenFile(name, os.O_RDONLY|noWait, 0)
	if err != nil {
		return nil, nil, err
	}
	info, err := file.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = errSpecial
	}
	if err != nil {
		file.Close()
		return nil, nil, err
	}
	return file, info, nil
}

// holeAt returns how much of a hole to send at an offset, or zero if data is there.
func (r *reading) holeAt(offset int64) int64 {
	if offset >= r.dataEnd {
		r.dataStart, r.dataEnd = nextData(r.file, offset)
	}
	return max(min(r.dataStart-offset, r.size-offset, maxHole), 0)
}

// readData stops at the next hole.
func (r *reading) readData(room []byte, offset int64) (int, error) {
	return r.file.ReadAt(room[:min(int64(len(room)), r.dataEnd-offset, r.size-offset)], offset)
}

// checkUnchanged reads a file again if it has been written to. A log that has only
// grown still starts with what was read.
func (r *reading) checkUnchanged(ctx context.Context) error {
	info, err := r.file.Stat()
	if err != nil || info.Size() == r.size && info.ModTime().Equal(r.modified) {
		return err
	}
	again, err := hashStart(ctx, io.NewSectionReader(r.file, 0, r.size), r.size, func(int64) {})
	if err == nil && !bytes.Equal(again.Sum(nil), r.sum.Sum(nil)) {
		err = errChanged
	}
	return err
}
