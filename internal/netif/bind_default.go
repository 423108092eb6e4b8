//go:build !linux && !darwin && !windows

package netif

// On other systems a socket is bound to its address alone, and routing decides.

func (Binding) bind(uintptr, socketKind) error { return nil }
func sharePort(uintptr)                        {}
