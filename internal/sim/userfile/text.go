package userfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ReadText reads a file that another one names, as UTF-8 with plain line ends.
// It must be a regular file, since a pipe or a device may never end. The errors
// leave it to the caller to name the file.
func ReadText(name string, maxMiB int) ([]byte, error) {
	data, err := readRegular(name, maxMiB)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, failure.Err
	} else if err != nil {
		return nil, err
	}
	text, err := plainText(data)
	if err == nil && len(bytes.TrimSpace(text)) == 0 {
		return nil, errors.New("the file is empty")
	}
	return text, err
}

func readRegular(name string, maxMiB int) ([]byte, error) {
	info, err := os.Stat(name) // Opening a pipe would wait for its writer.
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, errors.New("not a regular file")
	case info.Size() > int64(maxMiB)<<20:
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB", maxMiB)
	}
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, info.Size()))
}

// plainText undoes an editor's choice of encoding, byte-order mark and line ends.
func plainText(data []byte) ([]byte, error) {
	text, err := encodingOf(data).NewDecoder().Bytes(data)
	if err != nil {
		return nil, err
	}
	text = bytes.ReplaceAll(bytes.TrimLeft(text, "\ufeff"), []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(text, []byte("\r"), []byte("\n")), nil
}

// encodingOf goes by the byte-order mark, or else by the zeros around the first
// character, which in these files is ASCII.
func encodingOf(data []byte) encoding.Encoding {
	var head [4]byte
	if copy(head[:], data) < len(head) {
		return encoding.Nop
	}
	switch {
	case head[0] == 0 && head[1] == 0:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case head[2] == 0 && head[3] == 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case head[0] == 0 || head[0] == 0xfe && head[1] == 0xff:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case head[1] == 0 || head[0] == 0xff && head[1] == 0xfe:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return encoding.Nop
}
