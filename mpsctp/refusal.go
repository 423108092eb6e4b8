package mpsctp

import (
	"cmp"
	"encoding/binary"
	"fmt"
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

// refusals is where a dialer's handshake has found no way, by each path's origin. It is
// guarded by the connection's lock.
type refusals struct {
	closedPorts map[assoc.Route]bool
	// noTCP is nil if TCP is not tried.
	noTCP map[assoc.Route]error
}

func newRefusals(tcp bool) refusals {
	r := refusals{closedPorts: map[assoc.Route]bool{}}
	if tcp {
		r.noTCP = map[assoc.Route]error{}
	}
	return r
}

// watchRefusals ends c's handshake if the port is closed on every path. It is
// called before the sockets are served.
func (d *dialer) watchRefusals(c *Conn) (stop func()) {
	var stops []func()
	for _, s := range d.sockets {
		stops = append(stops, s.WatchRefusals(func(r udp.Refusal) {
			c.do(func(core *assoc.Association) {
				route := assoc.Route{Local: s.Addr(), Remote: r.Remote}
				if d.refusals.onClosedPort(core, route, r) && d.core.TCP { // a firewall may reject only UDP
					d.requestSpare(assoc.RouteRequest{Origin: route, TCP: true})
				}
			})
		}))
	}
	return func() {
		for _, stop := range stops {
			stop()
		}
	}
}

// onClosedPort reports whether that is news. It changes no path's state, and believes
// nothing once the peer has been heard. ICMP is easily forged.
func (rs refusals) onClosedPort(core *assoc.Association, on assoc.Route, r udp.Refusal) (news bool) {
	if core.Streams() != nil || r.Quoted && !isInit(r.Quote, core.Tag()) || rs.closedPorts[on] {
		return false
	}
	if !slices.ContainsFunc(core.Paths(), func(p assoc.PathInfo) bool { return p.Origin == on }) {
		return false
	}
	rs.closedPorts[on] = true
	rs.conclude(core)
	return true
}

func (rs refusals) onNoTCP(core *assoc.Association, origin assoc.Route, err error) {
	if core.Streams() == nil {
		rs.noTCP[origin] = err
		rs.conclude(core)
	}
}

// conclude ends the handshake if no path has any hope left.
func (rs refusals) conclude(core *assoc.Association) {
	var unsendable error
	for _, p := range core.Paths() {
		udpLeft := p.State == pathmgr.Joining && !rs.closedPorts[p.Origin]
		tcpLeft := rs.noTCP != nil && rs.noTCP[p.Origin] == nil && p.State != pathmgr.Closed
		if p.PacketsReceived > 0 || udpLeft || tcpLeft {
			return
		}
		unsendable = cmp.Or(unsendable, p.Reason)
	}
	if len(rs.closedPorts) > 0 {
		core.Abort(closedPortError(core.Remotes()))
	} else {
		core.Abort(fmt.Errorf("%w: %w", ErrUnreachable, unsendable))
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
