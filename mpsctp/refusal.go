package mpsctp

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"
	"syscall"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/udp"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// closedPortError is the end of a dial that ICMP has refused. It has the peer's
// addresses.
type closedPortError []netip.AddrPort

func (e closedPortError) Error() string {
	const text = "connection refused: nothing is listening"
	if slices.Contains(e, peerEnd) { // which is no real address
		return text
	}
	var tried []string
	for _, remote := range e {
		tried = append(tried, remote.String())
	}
	return text + " at " + strings.Join(tried, " or ")
}

// Unwrap includes ErrUnreachable, since that is how the same dial ends without ICMP.
func (closedPortError) Unwrap() []error {
	return []error{ErrRefused, ErrUnreachable, syscall.ECONNREFUSED}
}

// refusedRoutes is where a dialer's INITs have found a closed port. It is guarded
// by the connection's lock.
type refusedRoutes map[assoc.Route]bool

// watchRefusals ends c's handshake if the port is closed on every path. It is
// called before the sockets are served.
func (d *dialer) watchRefusals(c *Conn) (stop func()) {
	refused := refusedRoutes{}
	var stops []func()
	for _, s := range d.sockets {
		stops = append(stops, s.WatchRefusals(func(r udp.Refusal) {
			c.do(func(core *assoc.Association) { refused.take(core, s.Addr(), r) })
		}))
	}
	return func() {
		for _, stop := range stops {
			stop()
		}
	}
}

// take changes no path's state, and believes nothing once the peer has been heard.
// ICMP is easily forged.
func (refused refusedRoutes) take(core *assoc.Association, local netip.AddrPort, r udp.Refusal) {
	if core.Streams() != nil || r.Quoted && !isInit(r.Quote, core.Tag()) {
		return
	}
	hopeless := true
	for _, p := range core.Paths() {
		if p.Route == (assoc.Route{Local: local, Remote: r.Remote}) {
			refused[p.Route] = true
		}
		if p.PacketsReceived > 0 || p.State == pathmgr.Joining && !refused[p.Route] {
			hopeless = false
		}
	}
	if hopeless {
		core.Abort(closedPortError(core.Remotes()))
	}
}

// isInit reports whether a quote is of an INIT with this Initiate Tag. One that is
// too short to tell does not count (RFC 9260, 10; RFC 6951, 5.5).
func isInit(quote []byte, tag wire.Tag) bool {
	const tagAt, tagSize = wire.HeaderSize + wire.ChunkHeaderSize, 4
	if len(quote) < tagAt+tagSize {
		return false
	}
	header, _ := wire.PeekHeader(quote)
	return header.Tag == 0 && wire.ChunkType(quote[wire.HeaderSize]) == wire.TypeInit && wire.Tag(binary.BigEndian.Uint32(quote[tagAt:])) == tag
}
