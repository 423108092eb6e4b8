// Package address reads addresses as people type them.
package address

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"unicode"
)

// DefaultPort is that of SCTP over UDP (RFC 6951).
const DefaultPort = 9899

// Split reads "host", "host:port", ":port" or "port". An IPv6 address needs
// brackets only before a port. Either result may be empty, and both are in a
// form that can be compared.
func Split(text string) (host, port string, err error) {
	host = strings.TrimSpace(text)
	switch {
	case host == "":
		err = errors.New("it is empty")
	case isIP(host):
	case strings.Trim(host, "0123456789") == "":
		host, port = "", host
	case host[0] == '[' && host[len(host)-1] == ']' && isIP(host[1:len(host)-1]):
		host = host[1 : len(host)-1]
	case strings.ContainsAny(host, ":[]"):
		if host, port, err = net.SplitHostPort(host); err != nil || port == "" {
			err = errors.New("want HOST or HOST:PORT, and [IPv6]:PORT with brackets")
		}
	}
	if err == nil {
		host, err = canonicalHost(host)
	}
	if err == nil && port != "" {
		port, err = canonicalPort(port)
	}
	if err != nil {
		return "", "", fmt.Errorf("bad address %q: %w", text, err)
	}
	return host, port, nil
}

func isIP(text string) bool {
	_, err := netip.ParseAddr(text)
	return err == nil
}

func canonicalHost(host string) (string, error) {
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.Unmap().String(), nil
	}
	if strings.ContainsFunc(host, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-_.", r)
	}) {
		return "", fmt.Errorf("%q is neither a host name nor an IP", host)
	}
	return strings.ToLower(host), nil
}

func canonicalPort(port string) (string, error) {
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil {
		return "", fmt.Errorf("the port %q is not a number up to 65535", port)
	}
	return strconv.FormatUint(number, 10), nil
}

// ToListen turns a list with commas into what mpsctp.Listen takes.
func ToListen(list string) (string, error) { return normalise(list, false) }

// ToDial turns a list with commas into what mpsctp.Dial takes.
func ToDial(list string) (string, error) { return normalise(list, true) }

func normalise(list string, dial bool) (string, error) {
	parts := strings.Split(list, ",")
	for i, part := range parts {
		host, port, err := Split(part)
		if err != nil {
			return "", err
		}
		if dial && port == "0" {
			return "", fmt.Errorf("bad address %q: port 0 cannot be dialled", part)
		}
		parts[i] = net.JoinHostPort(host, cmp.Or(port, strconv.Itoa(DefaultPort)))
	}
	return strings.Join(parts, ","), nil
}

// Rejoin undoes a shell's splitting of a list at the spaces beside its commas.
// It returns the list with which args start, and the arguments after it.
func Rejoin(args []string) (list string, rest []string) {
	list, rest = args[0], args[1:]
	for len(rest) > 0 && (strings.HasSuffix(list, ",") || rest[0] == ",") {
		list, rest = list+rest[0], rest[1:]
	}
	return list, rest
}

// Local reads the address of a TCP listener, which is for this machine alone if
// it is only a port.
func Local(text string) (string, error) {
	host, port, err := Split(text)
	if err == nil && port == "" {
		err = fmt.Errorf("bad address %q: it needs a port", text)
	}
	if host == "" && !strings.Contains(text, ":") {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port), err
}
