package netif

import (
	"fmt"
	"net/netip"
	"os"
	"strings"
)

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
