//go:build !linux

package netif

import "sync"

func subscribe(*sync.WaitGroup, chan<- struct{}) (unsubscribe func(), ok bool) { return nil, false }
func inOtherNamespace() bool                                                   { return false }
