package transfer

import "strings"

// cursor is a place in a walk: just after an entry. The zero value is the start.
type cursor struct {
	path string
	// entered is set if the entry was the start of a folder, and not its end.
	entered bool
}

// isIn reports whether the cursor lies between a folder's start and its end.
func (c cursor) isIn(folder string) bool {
	return c.path == folder && c.entered || strings.HasPrefix(c.path, folder+"/")
}

// isPast reports whether the cursor lies after the whole of a path, if the path is in
// a folder that the cursor is in too. A folder's names are walked in order.
func (c cursor) isPast(path string) bool {
	folder := path[:strings.LastIndexByte(path, '/')+1]
	rest, inside := strings.CutPrefix(c.path, folder)
	sibling, _, _ := strings.Cut(rest, "/")
	return inside && path[len(folder):] <= sibling && !c.isIn(path)
}

// top returns the name at the top of the transfer that the cursor is at, or in.
func (c cursor) top() string {
	name, _, _ := strings.Cut(c.path, "/")
	return name
}
