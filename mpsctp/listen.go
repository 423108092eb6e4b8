package mpsctp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"runtime"
	"slices"
	"syscall"

	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/tcp"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// portTries is how often a free port is drawn, to find one that is free on all
// the addresses.
const portTries = 10

// Listen listens on address, which is "host:port", or several joined by commas.
// Without a host, or with "::", it listens on every address of both families. If
// there are several, it announces those that are not wildcards to each dialer,
// which opens paths to them all. With [Config.TCP], the TCP port must be free too.
//
// cfg may be nil.
func Listen(address string, cfg *Config) (*Listener, error) {
	l, err := listen(address, cfg)
	if err != nil {
		return nil, &net.OpError{Op: "listen", Net: network, Err: err}
	}
	return l, nil
}

func listen(address string, cfg *Config) (*Listener, error) {
	s, err := listenerSettings(cfg)
	if err != nil {
		return nil, err
	}
	targets, err := parseAddress(address)
	if err != nil {
		return nil, err
	}
	sockets, streams, err := s.bindBoth(targets)
	for try := 1; try < portTries && errors.Is(err, udp.ErrPortTaken) && targets[0].port == 0; try++ {
		sockets, streams, err = s.bindBoth(targets)
	}
	if err != nil {
		return nil, fmt.Errorf("address %q: %w", address, err)
	}
	for _, socket := range sockets {
		if !socket.Addr().Addr().IsUnspecified() && len(sockets) > 1 { // a lone one is what was dialled
			s.core.Announce = append(s.core.Announce, socket.Addr())
		}
	}
	s.core.ResetKey = resetKey(s.TLS, s.ServerID, sockets)
	s.spread(sockets)
	return newListener(s, sockets, streams), nil
}

// spread gives each socket others on its port. The first was bound alone, which has shown
// that no other program has the port. With several uplinks, those have sockets of their own,
// and Linux might prefer a group's to them.
func (s *settings) spread(sockets []udp.Socket) {
	if runtime.GOOS != "linux" || s.ListenPacket != nil || s.ListenSockets == 1 {
		return
	}
	links := s.survey().links
	for i, first := range sockets {
		if addr := first.Addr().Addr(); !addr.IsLoopback() && len(links.Uplinks(addr)) > 1 {
			continue
		}
		netif.Lend(first.(syscall.Conn))
		sockets[i] = s.groupWith(first, netif.Binding{Borrows: true})
	}
}

// groupWith does with fewer sockets if the system allows no more.
func (s *settings) groupWith(first udp.Socket, binding netif.Binding) udp.Socket {
	members := []udp.Socket{first}
	for len(members) < s.ListenSockets {
		member, err := s.openSocket(first.Addr(), binding)
		if err != nil {
			break
		}
		members = append(members, member)
	}
	return udp.Group(members)
}

func listenerSettings(cfg *Config) (*settings, error) {
	s, err := newSettings(cfg)
	if err == nil && s.TLS != nil && len(s.TLS.Certificates) == 0 && s.TLS.GetCertificate == nil && s.TLS.GetConfigForClient == nil {
		return nil, badField("TLS", errors.New("a listener needs a certificate"))
	}
	return s, err
}

// bindBoth binds UDP and, if the Config says so, TCP on the same addresses.
func (s *settings) bindBoth(targets []target) (sockets []udp.Socket, streams []net.Listener, err error) {
	if sockets, err = s.bindAll(targets); err != nil || !s.core.TCP {
		return sockets, nil, err
	}
	for _, socket := range sockets {
		stream, err := tcp.Listen(socket.Addr(), netif.Binding{})
		if err != nil {
			closeAll(sockets)
			closeAll(streams)
			return nil, nil, err
		}
		streams = append(streams, stream)
	}
	return sockets, streams, nil
}

// bindAll gives every target whose port is zero the same one. A host with
// several addresses needs only one that the machine has.
func (s *settings) bindAll(targets []target) (sockets []udp.Socket, err error) {
	var drawn uint16
	for _, t := range targets {
		addrs, failures := t.listenAddrs()
		before := len(sockets)
		for _, addr := range addrs {
			if t.port == 0 && !slices.ContainsFunc(sockets, func(s udp.Socket) bool { return s.Addr().Addr() == addr.Addr() }) {
				addr = netip.AddrPortFrom(addr.Addr(), drawn)
			}
			socket, err := s.openSocket(addr, netif.Binding{})
			failures = errors.Join(failures, err)
			if err != nil {
				continue
			}
			sockets = append(sockets, socket)
			if t.port == 0 && drawn == 0 {
				drawn = socket.Addr().Port()
			}
		}
		if len(sockets) == before || errors.Is(failures, udp.ErrPortTaken) {
			closeAll(sockets)
			return nil, failures
		}
	}
	return sockets, nil
}

func (t target) listenAddrs() ([]netip.AddrPort, error) {
	if t.host == "" || t.host == "::" {
		return []netip.AddrPort{netip.AddrPortFrom(netip.IPv4Unspecified(), t.port), netip.AddrPortFrom(netip.IPv6Unspecified(), t.port)}, nil
	}
	addrs, err := t.lookUp(context.Background())
	slices.SortFunc(addrs, netip.AddrPort.Compare)
	return slices.Compact(addrs), err
}

func closeAll[S io.Closer](sockets []S) {
	for _, socket := range sockets {
		socket.Close()
	}
}
