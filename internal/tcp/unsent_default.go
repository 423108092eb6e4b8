//go:build !linux && !darwin

package tcp

import "net"

// awaitUnsent cannot tell on other systems. Only the send buffer bounds the queue.
func awaitUnsent(*net.TCPConn, int) {}
