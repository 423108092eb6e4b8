package forward

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func tcpAt(host string, port uint16) Endpoint { return Endpoint{host, port, false} }
func udpAt(host string, port uint16) Endpoint { return Endpoint{host, port, true} }

var goodRules = map[string]Rule{
	"2222:22":                    {Listen: tcpAt("127.0.0.1", 2222), Target: tcpAt("localhost", 22)},
	"2222:Intranet:22":           {Listen: tcpAt("127.0.0.1", 2222), Target: tcpAt("intranet", 22)},
	"2222:socks:22":              {Listen: tcpAt("127.0.0.1", 2222), Target: tcpAt("socks", 22)},
	"0.0.0.0:80:192.0.2.1:8080":  {Listen: tcpAt("0.0.0.0", 80), Target: tcpAt("192.0.2.1", 8080)},
	":80:a:80":                   {Listen: tcpAt("", 80), Target: tcpAt("a", 80)},
	"[::1]:80:[2001:DB8::01]:80": {Listen: tcpAt("::1", 80), Target: tcpAt("2001:db8::1", 80)},
	"53:a:53/udp":                {Listen: udpAt("127.0.0.1", 53), Target: udpAt("a", 53)},
	"R:2222:22":                  {Listen: tcpAt("127.0.0.1", 2222), Target: tcpAt("localhost", 22), Reverse: true},
	"R::53:a:53/udp":             {Listen: udpAt("", 53), Target: udpAt("a", 53), Reverse: true},
	"1080:socks":                 {Listen: tcpAt("127.0.0.1", 1080), SOCKS: true},
	"[::1]:1080:socks":           {Listen: tcpAt("::1", 1080), SOCKS: true},
	"stdio:a:22":                 {Target: tcpAt("a", 22), Stdio: true},
	"R:53:a:53/udp@every-link":   {Listen: udpAt("127.0.0.1", 53), Target: udpAt("a", 53), Reverse: true, Preference: mpsctp.EveryLink},
	"stdio:22":                   {Target: tcpAt("localhost", 22), Stdio: true},
}

func TestRules(t *testing.T) {
	for text, want := range goodRules {
		got, err := ParseRule(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got)
	}
	for _, text := range []string{
		"", "22", "host:22", "22:host", "1:a:0", "1:2001:db8::1:80", "1:a:70000", "1/udp:a:1", "1:a:1/tcp", "1:a:1/udp/udp",
		"socks", "stdio:socks", "1:socks/udp", "R:1:socks", "R:stdio:22", "stdio:a:1/udp", "a:b:1:socks", "1:2@", "1:2@fast",
	} {
		_, err := ParseRule(text)
		assert.ErrorContains(t, err, "bad rule", text)
	}
}

// FuzzRule checks that the server is asked for what a rule says.
func FuzzRule(f *testing.F) {
	for text := range goodRules {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		rule, err := ParseRule(text)
		asked := request{Endpoint: rule.Target}
		if rule.Reverse {
			asked = request{Endpoint: rule.Listen, listen: true}
		}
		if err == nil && !rule.SOCKS && len(asked.String()) <= maxName {
			got, err := requestIn(asked.frame())
			require.NoError(t, err)
			require.Equal(t, asked, got)
		}
	})
}
