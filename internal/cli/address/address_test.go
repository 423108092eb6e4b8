package address_test

import (
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/address"
)

func TestAddressesAsPeopleTypeThem(t *testing.T) {
	for typed, want := range map[string]string{
		"Example.org":                   "example.org:9899",
		"example.org:0080":              "example.org:80",
		"192.0.2.1":                     "192.0.2.1:9899",
		"9000":                          ":9000",
		":9000":                         ":9000",
		"::":                            "[::]:9899",
		"2001:DB8:0::1":                 "[2001:db8::1]:9899",
		"2001:db8::1:9000":              "[2001:db8::1:9000]:9899",
		"[2001:db8::1]":                 "[2001:db8::1]:9899",
		"[fe80::1%eth0]:9000":           "[fe80::1%eth0]:9000",
		" 192.0.2.1:1,  ::1 , my_host ": "192.0.2.1:1,[::1]:9899,my_host:9899",
	} {
		got, err := address.ToDial(typed)
		require.NoError(t, err, typed)
		assert.Equal(t, want, got)
	}
	for _, typed := range []string{"", "a,,b", "a:", "a:b", "a:0", "a:-1", "65536", "[::1", "[a]", "1:2:3", "a b", "./file", "udp://a:1"} {
		_, err := address.ToDial(typed)
		assert.ErrorContains(t, err, "bad address", typed)
	}
}

func TestRejoinStopsAtTheEndOfTheList(t *testing.T) {
	list, rest := address.Rejoin(strings.Fields("a, b , c file, other"))
	assert.Equal(t, "a,b,c", list)
	assert.Equal(t, []string{"file,", "other"}, rest)
}

func TestABarePortIsForThisMachineAlone(t *testing.T) {
	for typed, want := range map[string]string{"9100": "127.0.0.1:9100", ":9100": ":9100", "[::1]:1": "[::1]:1"} {
		got, err := address.Local(typed)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	_, err := address.Local("localhost")
	assert.ErrorContains(t, err, "needs a port")
}

func TestAdviceNamesNoWildcard(t *testing.T) {
	bound := func(text string) net.Addr { return net.UDPAddrFromAddrPort(netip.MustParseAddrPort(text)) }
	assert.Equal(t, "192.0.2.1:1", address.Advertise([]net.Addr{bound("192.0.2.1:1"), bound("[::1]:2")}))
	for each := range strings.SplitSeq(address.Advertise([]net.Addr{bound("0.0.0.0:7"), bound("[::]:7")}), ",") {
		host, port, err := address.Split(each)
		require.NoError(t, err)
		assert.Equal(t, "7", port)
		assert.NotContains(t, []string{"", "::", "0.0.0.0"}, host)
	}
}
