package mpsctp

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/tcp"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// connectTimeout lets TCP repeat its SYN twice, before another port is tried.
const connectTimeout = 5 * time.Second

// spareSocket is a new UDP port or a TCP connection, which a path has asked for. It
// serves that path alone, and for as long as the path has use for it.
type spareSocket struct {
	udp.Socket
	home  *boundSocket
	route assoc.Route
}

// tend follows each batch, with the connection's lock.
func (d *dialer) tend(pathsChanged bool) {
	for _, request := range d.conn.core.RouteRequests() {
		d.requestSpare(request)
	}
	d.watchQuotas()
	if pathsChanged {
		d.closeUnusedSpares()
	}
}

// requestSpare needs the connection's lock.
func (d *dialer) requestSpare(request assoc.RouteRequest) {
	home := d.socketAt(request.Origin.Local)
	if home == nil || d.opening[request] || d.conn.core.Closed() {
		return
	}
	d.opening[request] = true
	d.readers.Go(func() {
		socket, err := d.openSpare(home, request)
		if s := d.offerSpare(home, request, socket, err); s != nil {
			d.serveSpare(s, request)
		}
	})
}

// openSpare returns nothing if a path must keep to the UDP port that it has.
func (d *dialer) openSpare(home *boundSocket, request assoc.RouteRequest) (udp.Socket, error) {
	switch {
	case request.TCP:
		ctx, cancel := context.WithTimeout(d.lifetime, connectTimeout)
		defer cancel()
		conn, err := tcp.Dial(ctx, home.addr.Addr(), d.interfaceForTCP(home, request.Origin.Remote), request.Origin.Remote)
		if err != nil {
			return nil, err
		}
		return conn, nil
	case home.addr.Port() != 0 || !home.addr.IsValid():
		return nil, nil
	}
	return d.openSocket(home.addr, netif.Binding{On: home.on})
}

// interfaceForTCP leaves the choice to routing where that makes the same one, and the
// user has made none. A bound TCP socket refuses what ARP leads to another interface
// on the same LAN.
func (d *dialer) interfaceForTCP(home *boundSocket, to netip.AddrPort) netif.Interface {
	if len(d.LocalAddrs)+len(d.Overflow)+len(d.Backup) > 0 || home.pinned || home.on.Index == 0 {
		return home.on
	}
	if source, err := (netif.Interface{}).Source(to); err == nil && source == home.addr.Addr() {
		return netif.Interface{}
	}
	return home.on
}

// offerSpare returns the socket if the association has taken it.
func (d *dialer) offerSpare(home *boundSocket, request assoc.RouteRequest, socket udp.Socket, err error) (s *spareSocket) {
	d.conn.do(func(core *assoc.Association) {
		delete(d.opening, request)
		switch {
		case request.TCP && err != nil:
			d.refusals.onNoTCP(core, request.Origin, err)
		case socket == nil || !request.TCP && d.socketAt(socket.Addr()) != nil: // a hook may have only one
			core.OfferRoute(now(), request.Origin, request.Origin)
		default:
			s = &spareSocket{socket, home, assoc.Route{Local: socket.Addr(), Remote: request.Origin.Remote, TCP: request.TCP}}
			d.spares = append(d.spares, s)
			core.OfferRoute(now(), request.Origin, s.route)
		}
		d.closeUnusedSpares()
	})
	return s
}

func (d *dialer) serveSpare(s *spareSocket, request assoc.RouteRequest) {
	err := d.receiveFrom(s, &s.home.meter)
	d.conn.do(func(core *assoc.Association) {
		if !slices.Contains(d.spares, s) {
			return
		}
		d.closeSpares(func(other *spareSocket) bool { return other == s })
		core.SendFailed(now(), s.route, err)
		if request.TCP {
			d.refusals.onNoTCP(core, request.Origin, err)
		}
	})
}

// closeUnusedSpares needs the connection's lock. Those of an association that has just
// closed still have its last packets to carry.
func (d *dialer) closeUnusedSpares() {
	d.closeSpares(func(s *spareSocket) bool { return d.conn.stopped || !d.conn.core.Uses(s.route) })
}

func (d *dialer) closeSpares(match func(*spareSocket) bool) {
	d.spares = slices.DeleteFunc(d.spares, func(s *spareSocket) bool {
		if !match(s) {
			return false
		}
		d.readers.Go(func() { s.Close() }) // which waits for calls that want the lock
		return true
	})
}
