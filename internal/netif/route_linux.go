package netif

import (
	"bytes"
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"
)

// widestNetwork is the prefix length of the largest real network.
const widestNetwork = 8

// lookUp asks for one route, since a router's whole table may have a million.
func lookUp(to netip.Addr, on Interface) (fibEntry, finding) {
	header := unix.RtMsg{Family: unix.AF_INET6, Dst_len: uint8(to.BitLen()), Flags: unix.RTM_F_FIB_MATCH}
	if to.Is4() {
		header.Family, header.Flags = unix.AF_INET, header.Flags|unix.RTM_F_LOOKUP_TABLE
	}
	attributes := appendAttribute(nil, unix.RTA_DST, to.AsSlice())
	attributes = appendAttribute(attributes, unix.RTA_OIF, binary.NativeEndian.AppendUint32(nil, uint32(on.Index)))
	attributes, err := ask(unix.RTM_GETROUTE, &header, attributes)
	switch {
	case errors.Is(err, unix.ENETUNREACH), errors.Is(err, unix.EHOSTUNREACH):
		return fibEntry{}, absent
	case err != nil:
		return fibEntry{}, unknown
	}
	entry := fibEntry{overrides: header.Table < unix.RT_TABLE_DEFAULT || header.Dst_len > 0 && header.Dst_len < widestNetwork}
	if index := attribute(attributes, unix.RTA_OIF); len(index) == 4 {
		entry.index = int(binary.NativeEndian.Uint32(index))
	}
	return entry, present
}

// rejects reports whether connect(2) has met a route of type unreachable, prohibit or
// blackhole. No route at all is ENETUNREACH.
func rejects(err error) bool {
	return errors.Is(err, unix.EHOSTUNREACH) || errors.Is(err, unix.EACCES) || errors.Is(err, unix.EINVAL)
}

var tunnelDrivers = []string{"tun", "wireguard", "amneziawg", "ovpn", "ovpn-dco", "xfrm", "vti", "vti6"}

func (i Interface) isTunnel() bool {
	attributes, _ := ask(unix.RTM_GETLINK, &unix.IfInfomsg{Index: int32(i.Index)}, nil)
	driver := attribute(attribute(attributes, unix.IFLA_LINKINFO), unix.IFLA_INFO_KIND)
	return slices.Contains(tunnelDrivers, string(bytes.TrimRight(driver, "\x00")))
}

// ask makes one request of rtnetlink(7). It replaces the header with the answer's, and
// returns the attributes that follow that.
func ask[Header unix.RtMsg | unix.IfInfomsg](kind uint16, header *Header, attributes []byte) ([]byte, error) {
	fd, err := openNetlink()
	if err != nil {
		return nil, err
	}
	defer unix.Close(fd)
	size := unix.NLMSG_HDRLEN + binary.Size(header) + len(attributes)
	request, _ := binary.Append(nil, binary.NativeEndian, unix.NlMsghdr{Len: uint32(size), Type: kind, Flags: unix.NLM_F_REQUEST})
	request, _ = binary.Append(request, binary.NativeEndian, header)
	if _, err := unix.Write(fd, append(request, attributes...)); err != nil {
		return nil, err
	}
	answer := make([]byte, 8<<10)
	n, err := unix.Read(fd, answer) // the kernel has answered within the write
	if err != nil {
		return nil, err
	}
	messages, err := syscall.ParseNetlinkMessage(answer[:n])
	if err != nil || len(messages) == 0 || len(messages[0].Data) < 4 {
		return nil, unix.EBADMSG
	}
	data := messages[0].Data
	if messages[0].Header.Type == unix.NLMSG_ERROR {
		return nil, syscall.Errno(-int32(binary.NativeEndian.Uint32(data)))
	}
	n, err = binary.Decode(data, binary.NativeEndian, header)
	return data[n:], err
}

func openNetlink() (fd int, err error) {
	return unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
}

// appendAttribute needs a value whose size is a multiple of four.
func appendAttribute(b []byte, kind uint16, value []byte) []byte {
	b = binary.NativeEndian.AppendUint16(b, uint16(unix.SizeofRtAttr+len(value)))
	return append(binary.NativeEndian.AppendUint16(b, kind), value...)
}

// attribute returns the value of the first of a kind, or nil.
func attribute(b []byte, kind uint16) []byte {
	for len(b) >= unix.SizeofRtAttr {
		size := int(binary.NativeEndian.Uint16(b))
		if size < unix.SizeofRtAttr || size > len(b) {
			break
		}
		if binary.NativeEndian.Uint16(b[2:])&^unix.NLA_F_NESTED == kind {
			return b[unix.SizeofRtAttr:size]
		}
		b = b[min((size+unix.RTA_ALIGNTO-1)&^(unix.RTA_ALIGNTO-1), len(b)):]
	}
	return nil
}
