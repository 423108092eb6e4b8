package forward

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"syscall"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/netif"
)

// connectTime bounds the wait for a target.
const connectTime = 15 * time.Second

// Allowlist is where a server may connect to, or listen.
type Allowlist []Pattern

func (a Allowlist) any(e Endpoint, match func(Pattern) bool) bool {
	return slices.ContainsFunc(a, func(p Pattern) bool { return p.hasPort(e) && match(p) })
}

// letsListen takes the permission for every address as one for each.
func (a Allowlist) letsListen(at Endpoint) bool {
	ip, notIP := netip.ParseAddr(cmp.Or(at.Host, "::"))
	return a.any(at, func(p Pattern) bool {
		return p.hasHost(cmp.Or(at.Host, "::")) || notIP == nil && (p.host == "::" || p.host == "0.0.0.0" && ip.Is4())
	})
}

// admit decides on a target before it is resolved. Unless a pattern spells its host out,
// each address must then pass the check that is returned.
func (a Allowlist) admit(target Endpoint, isOwn func(netip.Addr) bool) (check func(netip.Addr) bool, ok bool) {
	if a.any(target, func(p Pattern) bool { return p.host == target.Host }) {
		return func(netip.Addr) bool { return true }, true
	}
	_, notIP := netip.ParseAddr(target.Host)
	named := a.any(target, func(p Pattern) bool { return !p.network.IsValid() && p.hasHost(target.Host) })
	mayResolve := a.any(target, func(p Pattern) bool { return p.network.IsValid() && (notIP != nil || p.hasHost(target.Host)) })
	return func(ip netip.Addr) bool {
		ip = ip.Unmap()
		guarded := !ip.IsGlobalUnicast() || isOwn(ip)
		return named && !guarded || a.any(target, func(p Pattern) bool { return p.hasAddress(ip, guarded) })
	}, named || mayResolve
}

// hasAddress gives a guarded address only to a pattern that must have been meant for it,
// which 0.0.0.0/0 was not.
func (p Pattern) hasAddress(ip netip.Addr, guarded bool) bool {
	if !p.network.IsValid() {
		return p.host == ip.String()
	}
	return p.network.Contains(ip.WithZone("")) && (!guarded || p.network.Bits() > 0 && !ip.IsUnspecified() && scopeOf(ip) == scopeOf(p.network.Addr()))
}

type scope struct{ loopback, linkLocal, multicast bool }

func scopeOf(ip netip.Addr) scope {
	return scope{ip.IsLoopback(), ip.IsLinkLocalUnicast(), ip.IsMulticast()}
}

// isOwn errs toward yes.
func isOwn(ip netip.Addr) bool {
	links, err := netif.List()
	return err != nil || links.With(ip) != nil
}

var errAddress = errors.New("the address is not allowed")

// dial checks each address as its socket is about to connect, so that a name cannot
// resolve to one for the check and to another afterwards.
func (a Allowlist) dial(ctx context.Context, target Endpoint) (net.Conn, error) {
	check, ok := a.admit(target, isOwn)
	if !ok {
		return nil, refuse(notAllowed, "%q is not allowed: the server has no --allow for it", target)
	}
	dialer := net.Dialer{Timeout: connectTime, Control: func(_, address string, _ syscall.RawConn) error {
		if to, err := netip.ParseAddrPort(address); err != nil || !check(to.Addr()) {
			return errAddress
		}
		return nil
	}}
	conn, err := dialer.DialContext(ctx, target.network(), target.address())
	if errors.Is(err, errAddress) {
		return nil, refuse(notAllowed, "%q is not allowed: it leads to an address for which the server has no --allow", target)
	}
	return conn, err
}
