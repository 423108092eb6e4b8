//go:build !linux

package udp

import (
	"net/netip"
	"sync"
)

func subscribe(*sync.WaitGroup, chan<- struct{}) (unsubscribe func(), ok bool) { return nil, false }

// Hint says what setting of this system may keep answers from an interface.
func Hint(Interface, netip.Addr) string { return "" }
