package forward

import (
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

func allowlist(t testing.TB, parse func(string) (Pattern, error), patterns string) (list Allowlist) {
	for text := range strings.FieldsSeq(patterns) {
		p, err := parse(text)
		require.NoError(t, err)
		list = append(list, p)
	}
	return list
}

func ownedByTest(ip netip.Addr) bool { return ip == netip.MustParseAddr("10.0.0.5") }

// No socket is opened: each case says what its target resolves to.
func TestWhatAServerReaches(t *testing.T) {
	for _, c := range []struct {
		patterns, target, address string
		reached                   bool
	}{
		{"22", "localhost:22", "127.0.0.1", true},
		{"22", "127.0.0.1:22", "127.0.0.1", false},
		{"127.0.0.1:22", "localhost:22", "127.0.0.1", false},
		{"a:22", "a:22", "10.0.0.5", true},
		{"a:22", "a:22/udp", "192.0.2.1", false},
		{"a:22/udp", "a:22", "192.0.2.1", false},
		{"a:20-22/udp", "A:22/udp", "192.0.2.1", true},
		{"a:20-22", "a:23", "192.0.2.1", false},

		{"*.example.org:*", "a.b.example.org.:1", "192.0.2.1", true},
		{"*.example.org:*", "example.org:1", "192.0.2.1", false},
		{"*.example.org:*", "badexample.org:1", "192.0.2.1", false},
		{"*.example.org:*", "a.example.org:1", "127.0.0.1", false},
		{"*.example.org:* 127.0.0.1:1", "a.example.org:1", "127.0.0.1", true},
		{"*.example.org:* 127.0.0.1:2", "a.example.org:1", "127.0.0.1", false},
		{"*.2.1:*", "192.0.2.1:1", "192.0.2.1", false},

		{"*:*", "a:1", "10.0.0.6", true},
		{"*:*", "a:1", "10.0.0.5", false},
		{"*:*", "a:1", "169.254.0.1", false},
		{"*:*", "a:1", "::ffff:127.0.0.1", false},
		{"*:*", "a:1", "fe80::1%eth0", false},
		{"*:*", "0.0.0.0:1", "0.0.0.0", false},
		{"*:*/udp", "224.0.0.1:1/udp", "224.0.0.1", false},

		{"10.0.0.0/8:*", "a:1", "10.0.0.5", true},
		{"10.0.0.0/8:*", "a:1", "192.0.2.1", false},
		{"10.0.0.0/8:*", "192.0.2.1:1", "192.0.2.1", false},
		{"[2001:db8::/32]:1", "[2001:db8::1]:1", "2001:db8::1", true},
		{"127.0.0.0/8:1", "localhost:1", "127.0.0.1", true},
		{"169.254.0.0/16:1", "a:1", "169.254.0.1", true},
		{"0.0.0.0/0:*", "a:1", "192.0.2.1", true},
		{"0.0.0.0/0:*", "10.0.0.5:1", "10.0.0.5", false},
		{"0.0.0.0/1:*", "a:1", "127.0.0.1", false},
		{"0.0.0.0/1:*", "a:1", "0.0.0.0", false},
		{"128.0.0.0/1:*", "a:1", "169.254.0.1", false},
	} {
		target, err := parseTarget(c.target)
		require.NoError(t, err)
		check, admitted := allowlist(t, ParseAllow, c.patterns).admit(target, ownedByTest)
		assert.Equal(t, c.reached, admitted && check(netip.MustParseAddr(c.address)), "%+v", c)
	}
}

func TestANameIsCheckedAtTheAddressThatIsDialled(t *testing.T) {
	_, port, _ := net.SplitHostPort(tooltest.Target(t, tooltest.Echo))
	target, err := parseTarget(port)
	require.NoError(t, err)
	_, err = allowlist(t, ParseAllow, "*:*").dial(t.Context(), target)
	require.ErrorContains(t, err, "leads to an address")
	conn, err := allowlist(t, ParseAllow, "*:* 127.0.0.1:"+port).dial(t.Context(), target)
	require.NoError(t, err)
	conn.Close()
}

func TestWhereAServerListens(t *testing.T) {
	list := allowlist(t, ParseAllowReverse, "2000-2009 0.0.0.0:80 :81 10.0.0.0/8:53/udp")
	for text, want := range map[string]bool{
		"127.0.0.1:2009": true, "127.0.0.1:2010": false, ":2000": false, "127.0.0.1:0": false, "127.0.0.1:2000/udp": false,
		":80": false, "[::]:80": false, "0.0.0.0:80": true, "127.0.0.1:80": true, ":81": true, "[::1]:81": true, "10.0.0.5:53/udp": true, "a:53/udp": false,
	} {
		at, err := parseEndpoint(text)
		require.NoError(t, err)
		assert.Equal(t, want, list.letsListen(at), text)
	}
}

var badPatterns = []string{"", "*", "a", "a:", "a:0", "a:2-1", "a:1-", "a:65536", "*a:1", "a.*:1", "*.:1", "*.*:1", "10.0.0.1/8:1", "10.0.0.0/33:1", "::1:22", "a:1/tcp"}

func TestBadPatterns(t *testing.T) {
	for _, text := range badPatterns {
		_, err := ParseAllow(text)
		assert.ErrorContains(t, err, "bad pattern", text)
	}
}

// FuzzPattern checks that no wildcard leads a name to the server itself.
func FuzzPattern(f *testing.F) {
	for _, text := range append(badPatterns, "*:*", "*.org:1-9", "0.0.0.0/0:*", "[::/0]:*", "a.org:1/udp") {
		f.Add(text, "a.org:1")
	}
	f.Fuzz(func(t *testing.T, pattern, named string) {
		_, _ = ParseAllowReverse(pattern)
		p, notPattern := ParseAllow(pattern)
		target, notTarget := parseTarget(named)
		if notPattern != nil || notTarget != nil || p.host != "" || p.network.Bits() > 0 {
			return
		}
		check, _ := Allowlist{p}.admit(target, ownedByTest)
		for _, guarded := range []string{"127.0.0.1", "::1", "::", "10.0.0.5", "169.254.0.1"} {
			require.False(t, check(netip.MustParseAddr(guarded)), guarded)
		}
	})
}
