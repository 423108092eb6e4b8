package forward

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// Pattern is a set of endpoints. With neither host, suffix nor network, it has any host.
type Pattern struct {
	host, suffix string
	network      netip.Prefix
	first, last  uint16
	udp          bool
}

// ParseAllow reads "HOSTS:PORTS[/udp]" for the targets that a server may reach. HOSTS is a
// name, an IP, a network, "*.SUFFIX" or "*", and is localhost if it is left out. PORTS is
// a port, "FIRST-LAST" or "*".
func ParseAllow(text string) (Pattern, error) {
	p, err := parsePattern(text, "localhost", "localhost")
	if err == nil && p.last == 0 {
		err = errNeedsPort
	}
	return p, badPattern(text, err)
}

// ParseAllowReverse reads the same for where a server may listen. As in a rule, that is
// 127.0.0.1 if HOSTS is left out, and every address if it is empty.
func ParseAllowReverse(text string) (Pattern, error) {
	p, err := parsePattern(text, "127.0.0.1", "::")
	if err == nil && p.suffix != "" {
		err = errors.New("a suffix names no address to listen on")
	}
	return p, badPattern(text, err)
}

var errNeedsPort = errors.New("it needs a port, as in example.org:22, 10.0.0.0/8:8000-8999 or *.example.org:*")

func badPattern(text string, err error) error {
	if err != nil {
		return fmt.Errorf("bad pattern %q: %w", text, err)
	}
	return nil
}

func parsePattern(text, absentHost, emptyHost string) (p Pattern, err error) {
	text, p.udp = strings.CutSuffix(strings.TrimSpace(text), udpSuffix)
	hosts, ports := absentHost, text
	if strings.Contains(text, ":") {
		if hosts, ports, err = net.SplitHostPort(text); err != nil {
			return p, errors.New("want HOSTS:PORTS, with IPv6 in brackets")
		}
	} else if text == "*" { // which would be taken for any host
		return p, errNeedsPort
	}
	return p, cmp.Or(p.setHosts(cmp.Or(hosts, emptyHost)), p.setPorts(ports))
}

func (p *Pattern) setHosts(text string) (err error) {
	name, isSuffix := strings.CutPrefix(text, "*.")
	switch {
	case text == "*":
		return nil
	case strings.Contains(text, "/"):
		if p.network, err = netip.ParsePrefix(text); err != nil || p.network != p.network.Masked() || p.network.Addr().Is4In6() {
			return fmt.Errorf("%q is not a network, such as 10.1.0.0/16", text)
		}
		return nil
	}
	e, err := parseEndpoint(net.JoinHostPort(name, "0"))
	switch _, notIP := netip.ParseAddr(e.Host); {
	case err != nil || e.Host == "" || isSuffix && (notIP == nil || strings.Trim(e.Host, ".") == ""):
		return fmt.Errorf("%q is not a name, an IP, a network, *.SUFFIX or *", text)
	case isSuffix:
		p.suffix = "." + strings.TrimSuffix(e.Host, ".")
	default:
		p.host = e.Host
	}
	return nil
}

func (p *Pattern) setPorts(text string) error {
	if text == "*" {
		p.last = math.MaxUint16
		return nil
	}
	low, high, isRange := strings.Cut(text, "-")
	if !isRange {
		high = low
	}
	first, badFirst := strconv.ParseUint(low, 10, 16)
	last, badLast := strconv.ParseUint(high, 10, 16)
	if badFirst != nil || badLast != nil || first > last {
		return errNeedsPort
	}
	p.first, p.last = uint16(first), uint16(last)
	return nil
}

// Example returns an endpoint that the pattern has, if it has only one host.
func (p Pattern) Example() (e Endpoint, ok bool) {
	return Endpoint{p.host, max(p.first, 1), p.udp}, p.host != ""
}

func (p Pattern) hasPort(e Endpoint) bool {
	return p.udp == e.UDP && p.first <= e.Port && e.Port <= p.last
}

// hasHost resolves nothing.
func (p Pattern) hasHost(host string) bool {
	ip, notIP := netip.ParseAddr(host)
	switch {
	case p.host != "":
		return p.host == host
	case p.suffix != "":
		return notIP != nil && strings.HasSuffix(strings.TrimSuffix(host, "."), p.suffix)
	case p.network.IsValid():
		return p.network.Contains(ip.WithZone(""))
	}
	return true
}
