package pathmgr

import (
	"fmt"
	"slices"
	"strings"
)

// Role says when a link's paths carry data.
type Role uint8

// The roles of a link, from the cheapest to the dearest.
const (
	// Ordinary links carry data whenever they work.
	Ordinary Role = iota
	// Overflow links carry what the ordinary ones cannot keep up with, and all data
	// while none of those works.
	Overflow
	// Backup links carry data only while no other works.
	Backup
)

var roleNames = []string{"ordinary", "overflow", "backup"}

func (r Role) String() string {
	if int(r) < len(roleNames) {
		return roleNames[r]
	}
	return fmt.Sprintf("Role(%d)", uint8(r))
}

// MarshalText gives the role's name, for JSON and logs.
func (r Role) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText reads a role's name.
func (r *Role) UnmarshalText(text []byte) error {
	i := slices.Index(roleNames, string(text))
	if i < 0 {
		return fmt.Errorf("unknown role %q; known: %s", text, strings.Join(roleNames, ", "))
	}
	*r = Role(i)
	return nil
}
