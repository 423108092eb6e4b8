package udp

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// bufferInflation undoes Linux's doubling of a buffer size, for its bookkeeping.
const bufferInflation = 2

// forbidFragments also ignores ICMP's word on the MTU, which probes find out.
func forbidFragments(fd uintptr, addr netip.Addr) {
	_ = setOption(fd, addr, unix.IP_MTU_DISCOVER, unix.IPV6_MTU_DISCOVER, unix.IP_PMTUDISC_PROBE)
}

func bindToInterface(fd uintptr, addr netip.Addr, to Interface) error {
	if unix.BindToDevice(int(fd), to.Name) == nil {
		return nil
	}
	// Before Linux 5.7 that takes a privilege. This is weaker, and does not.
	return setOption(fd, addr, unix.IP_UNICAST_IF, unix.IPV6_UNICAST_IF, networkOrder(to.Index))
}

func readSegmentSize(h unix.Cmsghdr, data []byte, run *Run) {
	if h.Level == unix.SOL_UDP && h.Type == unix.UDP_GRO && len(data) >= 4 {
		run.SegmentSize = max(int(binary.NativeEndian.Uint32(data)), 1)
	}
}

// Hint says what setting of this system may keep answers from an interface.
func Hint(on Interface, local netip.Addr) string {
	const strict = "1" // the larger of the two settings counts
	if on.Name != "" && local.Is4() && max(reversePathFilter("all"), reversePathFilter(on.Name)) == strict {
		return fmt.Sprintf("strict rp_filter drops answers on all but the default route; as root: sysctl net/ipv4/conf/%s/rp_filter=2", on.Name)
	}
	return ""
}

func reversePathFilter(name string) string {
	setting, _ := os.ReadFile("/proc/sys/net/ipv4/conf/" + name + "/rp_filter")
	return strings.TrimSpace(string(setting))
}
