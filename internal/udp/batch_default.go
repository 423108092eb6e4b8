//go:build !linux

package udp

import "net"

func fastest(conn *net.UDPConn, _ Options) Socket { return Wrap(conn) }
