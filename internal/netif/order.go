//go:build linux || windows

package netif

import "encoding/binary"

func networkOrder(n int) int {
	return int(int32(binary.NativeEndian.Uint32(binary.BigEndian.AppendUint32(nil, uint32(n)))))
}
