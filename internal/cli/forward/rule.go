package forward

import (
	"cmp"
	"fmt"
	"net"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/cli/address"
)

// Target is a TCP address as the serving side sees it, in a form that can be
// compared. Names are not resolved for that: "localhost" is not "127.0.0.1".
type Target string

// ParseTarget reads "host:port", or a port of localhost.
func ParseTarget(text string) (Target, error) {
	host, port, err := address.Split(text)
	if err == nil && (port == "" || port == "0") {
		err = fmt.Errorf("bad target %q: it needs a port", text)
	}
	return Target(net.JoinHostPort(cmp.Or(host, "localhost"), port)), err
}

// Rule leads the TCP connections that arrive at Listen to Target.
type Rule struct {
	Listen string
	Target Target
}

// ParseRule reads "[BIND:]PORT:HOST:PORT" as ssh -L does, or "PORT:PORT" for a
// target on the server's localhost.
func ParseRule(text string) (rule Rule, err error) {
	fields := splitOutsideBrackets(text)
	if len(fields) < 2 || len(fields) > 4 {
		return rule, fmt.Errorf("bad rule %q: want [BIND:]PORT:HOST:PORT, with IPv6 in brackets", text)
	}
	cut := len(fields) / 2
	if rule.Listen, err = address.Local(strings.Join(fields[:cut], ":")); err == nil {
		rule.Target, err = ParseTarget(strings.Join(fields[cut:], ":"))
	}
	if err != nil {
		return rule, fmt.Errorf("bad rule %q, which should be [BIND:]PORT:HOST:PORT: %w", text, err)
	}
	return rule, nil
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
