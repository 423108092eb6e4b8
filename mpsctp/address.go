package mpsctp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// target is one "host:port" of an address.
type target struct {
	host string
	port uint16
}

func parseAddress(address string) (targets []target, err error) {
	for part := range strings.SplitSeq(address, ",") {
		host, port, err := net.SplitHostPort(strings.TrimSpace(part))
		if err != nil {
			return nil, fmt.Errorf("address %q: want host:port, or several joined by commas", address)
		}
		number, err := strconv.ParseUint(port, 10, 16)
		if err != nil {
			return nil, fmt.Errorf("address %q: the port %q is not a number up to 65535", address, port)
		}
		targets = append(targets, target{host, uint16(number)})
	}
	return targets, nil
}

func (t target) isLiteral() bool {
	_, err := netip.ParseAddr(t.host)
	return err == nil
}

func (t target) lookUp(ctx context.Context) ([]netip.AddrPort, error) {
	if addr, err := netip.ParseAddr(t.host); err == nil {
		return []netip.AddrPort{udp.Canonical(netip.AddrPortFrom(addr, t.port))}, nil
	}
	addrs, err := net.DefaultResolver.LookupNetIP(ctx, "ip", t.host)
	found := make([]netip.AddrPort, len(addrs))
	for i, addr := range addrs {
		found[i] = udp.Canonical(netip.AddrPortFrom(addr, t.port))
	}
	return found, err
}

// resolved is a peer's addresses. Those in literal were given as IPs, and are not loopback.
type resolved struct{ addrs, literal []netip.AddrPort }

// notOf leaves out what the peer has printed of itself and this machine has too, as on
// a bridge for containers, if its other addresses show that it is elsewhere.
func (r resolved) notOf(m machine) []netip.AddrPort {
	if !slices.ContainsFunc(r.addrs, func(a netip.AddrPort) bool { return !m.owns(a.Addr()) }) {
		return r.addrs
	}
	return slices.DeleteFunc(slices.Clone(r.addrs), func(a netip.AddrPort) bool { return slices.Contains(r.literal, a) && m.owns(a.Addr()) })
}

// resolvePeer returns a peer's addresses, and its name for TLS. It fails only
// if no host resolves: a name may be known on one of the links alone.
func resolvePeer(ctx context.Context, address string) (remotes resolved, name string, err error) {
	targets, err := parseAddress(address)
	if err != nil {
		return resolved{}, "", err
	}
	var failures error
	for _, t := range targets {
		if t.port == 0 {
			return resolved{}, "", fmt.Errorf("address %q: port 0 cannot be dialled", address)
		}
		if t.host == "" {
			t.host = netip.IPv4Unspecified().String()
		}
		found, err := t.lookUp(ctx)
		failures = errors.Join(failures, err)
		for _, remote := range found {
			switch addr := remote.Addr(); {
			case addr.IsMulticast():
				return resolved{}, "", fmt.Errorf("address %q: %v is multicast", address, addr)
			case addr.IsUnspecified(): // this machine, as in package net
				remote = netip.AddrPortFrom(loopbackLike(addr), t.port)
			case t.isLiteral() && !addr.IsLoopback():
				remotes.literal = append(remotes.literal, remote)
			}
			if !slices.Contains(remotes.addrs, remote) {
				remotes.addrs = append(remotes.addrs, remote)
			}
		}
	}
	if len(remotes.addrs) == 0 {
		return resolved{}, "", fmt.Errorf("address %q: %w", address, failures)
	}
	return remotes, targets[0].host, nil
}

func loopbackLike(addr netip.Addr) netip.Addr {
	if addr.Is4() {
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	return netip.IPv6Loopback()
}

func wildcardLike(addr netip.Addr) netip.Addr {
	if addr.Is4() {
		return netip.IPv4Unspecified()
	}
	return netip.IPv6Unspecified()
}

func (s *settings) openSocket(addr netip.AddrPort, binding netif.Binding) (udp.Socket, error) {
	socket, err := s.openOnce(addr, binding)
	if err != nil {
		return nil, err
	}
	return udp.Reopening(socket, func(addr netip.AddrPort) (udp.Socket, error) {
		socket, err := s.openOnce(addr, binding)
		if errors.Is(err, udp.ErrPortTaken) && !binding.Borrows { // by the sockets that it had lent it to
			return s.openOnce(addr, netif.Binding{On: binding.On, Borrows: true})
		}
		return socket, err
	}), nil
}

func (s *settings) openOnce(addr netip.AddrPort, binding netif.Binding) (udp.Socket, error) {
	if s.ListenPacket == nil {
		return udp.Open(addr, udp.Options{Binding: binding, Buffer: s.SocketBuffer, NoOffload: s.NoOffload})
	}
	conn, err := s.ListenPacket(udp.Network(addr.Addr()), addr.String())
	if err != nil {
		return nil, err
	}
	if !udp.AddrOf(conn.LocalAddr()).IsValid() {
		conn.Close()
		return nil, badField("ListenPacket", fmt.Errorf("the local address %q is not an IP and a port", conn.LocalAddr()))
	}
	if addr.Addr().Is4() {
		return udp.WrapIPv4(conn), nil
	}
	return udp.Wrap(conn), nil
}
