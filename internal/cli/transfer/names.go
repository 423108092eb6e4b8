package transfer

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"strings"
)

const (
	// A partial file holds the first bytes of the final one and nothing else, so
	// no crash can set it at odds with a record of its state. The version of that
	// convention is in its name.
	partialPrefix = ".mpsctp-"
	partialSuffix = ".part"
	partialFormat = partialPrefix + "v1-%x" + partialSuffix

	maxPath = 4096
)

var (
	errBadName  = errors.New("the name is not allowed")
	errReserved = errors.New("the name is that of an unfinished transfer")
	errLongPath = errors.New("the path is too long")
	errLinkOut  = errors.New("the link points outside the receiving folder (recv or get with --outside-links keep stores it; send or get with --outside-links skip leaves it out)")
)

// partialPath returns where a file lies until it is whole. Its length does not
// depend on the name, which may be as long as the file system allows.
func partialPath(final string) string {
	dir, name := path.Split(final)
	return dir + temporaryName(name)
}

// modeNotePath returns where the mode that a folder is due is noted while it is filled.
// No file's partial path is the same, since no name has a slash.
func modeNotePath(folder string) string {
	dir, name := path.Split(folder)
	return dir + temporaryName(name+"/")
}

func temporaryName(name string) string {
	sum := sha256.Sum256([]byte(name))
	return fmt.Sprintf(partialFormat, sum[:12])
}

// checkName admits one element of a path, which stays in its folder.
func checkName(name string) error {
	lower := strings.ToLower(name)
	switch {
	case name == "." || !filepath.IsLocal(name) || strings.ContainsAny(name, "\x00/"+string(filepath.Separator)):
		return errBadName
	case strings.HasPrefix(lower, partialPrefix) && strings.HasSuffix(lower, partialSuffix):
		return errReserved
	}
	return nil
}

// checkTarget admits a link, depth folders down, that climbs no higher than the
// top and then only descends. A later ".." could climb from wherever another
// link has led.
func checkTarget(target string, depth int) error {
	if target == "" || path.IsAbs(target) {
		return errLinkOut
	}
	for element := range strings.SplitSeq(target, "/") {
		switch {
		case element == "" || element == ".":
		case element == ".." && depth > 0:
			depth--
		case checkName(element) != nil:
			return errLinkOut
		default:
			depth = 0
		}
	}
	return nil
}
