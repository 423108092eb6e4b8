package transfer

import (
	"fmt"
	"path"
	"slices"
	"strings"
)

// Selection says what of a folder is sent.
type Selection struct {
	Excludes []Exclude
	// OutsideLinks is for the symbolic links that lead out of the folder.
	OutsideLinks LinkPolicy
}

// LinkPolicy is what becomes of a symbolic link that leads out of the tree.
type LinkPolicy string

// The policies. A sender that neither skips nor follows leaves it to the receiver.
const (
	RefuseLinks LinkPolicy = "refuse"
	KeepLinks   LinkPolicy = "keep"
	SkipLinks   LinkPolicy = "skip"
	FollowLinks LinkPolicy = "follow"
)

// Exclude is a pattern for what is left out. It matches the last elements of a path.
type Exclude struct {
	text     string
	elements []string
	// anchored is set by a leading slash, for a match of all that follows the named
	// folder. foldersOnly is set by a trailing one.
	anchored, foldersOnly bool
}

// ParseExclude reads a shell's pattern.
func ParseExclude(text string) (Exclude, error) {
	x := Exclude{text: text}
	rest := strings.TrimPrefix(text, "**/")
	if start, after, found := strings.Cut(text, "/"); found && (start == "" || start == ".") {
		rest, x.anchored = after, true
	}
	rest, x.foldersOnly = strings.CutSuffix(rest, "/")
	x.elements = strings.Split(strings.ReplaceAll(rest, "[!", "[^"), "/")
	for i, element := range x.elements {
		_, err := path.Match(element, "")
		switch {
		case err != nil || element == "" || element == "." || element == "..":
			return x, fmt.Errorf("bad pattern %q: want names or wildcards, such as *.log or /build/tmp", text)
		case element == "**" && i < len(x.elements)-1:
			return x, fmt.Errorf("bad pattern %q: ** may stand only at its start or its end", text)
		}
	}
	return x, nil
}

// matches is given the path from the top of the transfer, and how many of its elements
// name the folder that anchors a pattern.
func (x Exclude) matches(elements []string, above int, isFolder bool) bool {
	ahead := len(elements) - len(x.elements)
	if ahead < 0 || x.anchored && ahead != above || x.foldersOnly && !isFolder {
		return false
	}
	return slices.EqualFunc(x.elements, elements[ahead:], func(pattern, name string) bool {
		matched, _ := path.Match(pattern, name)
		return matched
	})
}

func (s Selection) excludes(sent string, above int, isFolder bool) bool {
	if len(s.Excludes) == 0 {
		return false
	}
	elements := strings.Split(sent, "/")
	return slices.ContainsFunc(s.Excludes, func(x Exclude) bool { return x.matches(elements, above, isFolder) })
}
