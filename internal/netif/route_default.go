//go:build !linux

package netif

import "net/netip"

// On other systems, only the source address and the interface's name tell of a route.

func lookUp(netip.Addr, Interface) (fibEntry, finding) { return fibEntry{}, unknown }
func rejects(error) bool                               { return false }
func (Interface) isTunnel() bool                       { return false }

// Hint says what setting of this system may keep answers from an interface.
func Hint(Interface, netip.Addr) string { return "" }
