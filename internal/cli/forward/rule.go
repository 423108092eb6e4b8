package forward

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/cli/address"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	reversePrefix = "R:"
	udpSuffix     = "/udp"
)

// Endpoint is a TCP or UDP address, in a form that can be compared. Names are not
// resolved for that: "localhost" is not "127.0.0.1".
type Endpoint struct {
	Host string
	Port uint16
	UDP  bool
}

// parseEndpoint reads "HOST:PORT", ":PORT" or "PORT", with "/udp" or without.
func parseEndpoint(text string) (e Endpoint, err error) {
	text, e.UDP = strings.CutSuffix(text, udpSuffix)
	host, port, err := address.Split(text)
	if err != nil {
		return e, err
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil {
		return e, fmt.Errorf("bad address %q: it needs a port", text)
	}
	e.Host, e.Port = host, uint16(number)
	return e, nil
}

// parseTarget takes a port alone for one of localhost.
func parseTarget(text string) (Endpoint, error) {
	e, err := parseEndpoint(text)
	if err == nil && e.Port == 0 {
		err = fmt.Errorf("bad target %q: it needs a port", text)
	}
	e.Host = cmp.Or(e.Host, "localhost")
	return e, err
}

func (e Endpoint) network() string {
	if e.UDP {
		return "udp"
	}
	return "tcp"
}

func (e Endpoint) address() string { return net.JoinHostPort(e.Host, strconv.Itoa(int(e.Port))) }

func (e Endpoint) String() string {
	if e.UDP {
		return e.address() + udpSuffix
	}
	return e.address()
}

// Rule leads what arrives at Listen to Target.
type Rule struct {
	Listen, Target Endpoint
	// With Stdio there is no Listen. With SOCKS each connection names its own target.
	Stdio, SOCKS bool
	// Reverse has the server listen, and the client reach the target.
	Reverse    bool
	Preference mpsctp.Preference
}

// ParseRule reads "[R:][BIND:]PORT:[HOST:]PORT[/udp]", "[BIND:]PORT:socks" or
// "stdio:[HOST:]PORT". Each may end in "@PREFERENCE".
func ParseRule(text string) (Rule, error) {
	rule, err := parseRule(text)
	if err != nil {
		return rule, fmt.Errorf("bad rule %q: %w", text, err)
	}
	return rule, nil
}

var errRuleForm = errors.New("want [R:][BIND:]PORT:HOST:PORT[/udp], [BIND:]PORT:socks or stdio:HOST:PORT, with IPv6 in brackets")

func parseRule(text string) (rule Rule, err error) {
	text, preference, prefers := strings.Cut(text, "@")
	if prefers {
		if err := rule.Preference.UnmarshalText([]byte(preference)); err != nil {
			return rule, err
		}
	}
	text, rule.Reverse = strings.CutPrefix(text, reversePrefix)
	text, udp := strings.CutSuffix(text, udpSuffix)
	fields := splitOutsideBrackets(text)
	rule.Stdio, rule.SOCKS = fields[0] == "stdio" && len(fields) < 4, fields[len(fields)-1] == "socks"
	cut := len(fields) / 2
	if rule.SOCKS {
		cut = len(fields) - 1
	}
	switch {
	case len(fields) < 2 || len(fields) > 4 || rule.Stdio && rule.SOCKS || strings.Contains(text, "/"):
		return rule, errRuleForm
	case (rule.Stdio || rule.SOCKS) && (rule.Reverse || udp):
		return rule, errors.New("stdio and socks go with neither R: nor /udp")
	}
	if !rule.Stdio {
		var local string
		if local, err = address.Local(strings.Join(fields[:cut], ":")); err == nil {
			rule.Listen, err = parseEndpoint(local)
		}
	}
	if err == nil && !rule.SOCKS {
		rule.Target, err = parseTarget(strings.Join(fields[cut:], ":"))
	}
	if err != nil {
		return rule, fmt.Errorf("%w; %w", err, errRuleForm)
	}
	rule.Listen.UDP, rule.Target.UDP = udp, udp
	return rule, nil
}

// Destination names where the rule leads.
func (r Rule) Destination() string {
	if r.SOCKS {
		return "socks"
	}
	return r.Target.String()
}

func splitOutsideBrackets(text string) (fields []string) {
	start, inside := 0, false
	for i, r := range text {
		switch {
		case r == '[' || r == ']':
			inside = r == '['
		case r == ':' && !inside:
			fields, start = append(fields, text[start:i]), i+1
		}
	}
	return append(fields, text[start:])
}
