package mpsctp

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// PathID names a path, and is the same on both sides. The id of a closed path
// may be used again.
type PathID = congestion.PathID

// Path describes a path at one moment. Sizes are in bytes. The fields from RTT
// to ECN describe the direction in which this side sends.
type Path struct {
	ID            PathID
	Local, Remote netip.AddrPort
	// TCP is set while the path runs over TCP. See [Config.TCP].
	TCP bool
	// Interface is the one that the path is bound to, if any.
	Interface string
	State     pathmgr.State
	// Role and RateCap are those of the path's link. Backup says the same as Role.
	Role    pathmgr.Role
	Backup  bool
	RateCap congestion.Rate
	// Spent is the bytes on the wire, both ways. If the link has a quota, they are all that
	// this has counted, and Quota is its size. Otherwise they are the path's, and Quota is
	// zero. Only the dialer knows of quotas.
	Spent, Quota int64
	// Err says why the path is not active. Hint, if there is one, says what to
	// do about it.
	Err  error
	Hint string

	// RTT is the smoothed round-trip time.
	RTT, MinRTT time.Duration
	// Window is the congestion window (cwnd), which limits InFlight.
	Window, InFlight int
	// Rate is what the congestion controller thinks the path can carry.
	Rate congestion.Rate
	// Loss is the recent share of data lost, from 0 to 1.
	Loss float64
	// PacketSize is the largest UDP payload that is known to pass.
	PacketSize int
	// Offload is cleared if packets must be handed to the system one by one.
	Offload bool
	// ECN is set while routers may mark the path's packets rather than drop them. The
	// controller, both systems, the peer and the path must all allow for that.
	ECN bool

	// Packets of all kinds, and their bytes as UDP payloads.
	PacketsSent, PacketsReceived int64
	BytesSent, BytesReceived     int64
	// BytesAcked and BytesLost are of data chunks, with their headers.
	BytesAcked, BytesLost int64
	// Retransmissions counts the chunks sent again after a loss, or to probe for
	// one. Copies counts the chunks reinjected on this path: sent here while still
	// in flight on another.
	Retransmissions, Copies int64
	Timeouts                int64
	// PacketsMarked counts the packets sent that arrived with ECN's mark for congestion.
	PacketsMarked int64
}

func (c *Conn) describe(p assoc.PathInfo) Path {
	_, on := c.host.socketFor(p.Route)
	spent, quota := c.spending(p)
	return Path{
		ID: PathID(p.ID), Local: p.Route.Local, Remote: p.Route.Remote, TCP: p.Route.TCP, Interface: on.Name, State: p.State, Err: p.Reason,
		Role: p.Role, Backup: p.Role == pathmgr.Backup, RateCap: p.Cap, Spent: spent, Quota: quota,
		RTT: p.RTT, MinRTT: p.MinRTT, Window: p.Window, InFlight: p.InFlight, Rate: p.Rate, Loss: p.Loss, PacketSize: p.PacketSize, Offload: p.Offload,
		PacketsSent: p.PacketsSent, PacketsReceived: p.PacketsReceived, BytesSent: p.BytesSent, BytesReceived: p.BytesReceived,
		BytesAcked: p.BytesAcked, BytesLost: p.BytesLost, Retransmissions: p.Retransmissions, Copies: p.Copies, Timeouts: p.Timeouts,
		ECN: p.ECN, PacketsMarked: p.PacketsMarked,
	}
}

func (c *Conn) spending(p assoc.PathInfo) (spent, limit int64) {
	var quota *Quota
	if stopped, ok := errors.AsType[*quotaError](p.Reason); ok {
		quota = stopped.quota
	} else if d, dialled := c.host.(*dialer); dialled && d.socketAt(p.Origin.Local) != nil {
		quota = d.socketAt(p.Origin.Local).meter.quota.Load()
	}
	if quota != nil {
		return quota.Spent(), quota.Size()
	}
	return p.Route.WireSize(p.PacketsSent+p.PacketsReceived, p.BytesSent+p.BytesReceived), 0
}

// hinted asks the system about its settings, so it runs without the lock.
func (p Path) hinted() Path {
	if errors.Is(p.Err, assoc.ErrNeverAnswered) {
		p.Hint = netif.Hint(netif.Interface{Name: p.Interface}, p.Local.Addr())
	}
	return p
}

// Paths describes the paths, that of the handshake first. A closed one is listed
// until its id is used again.
func (c *Conn) Paths() []Path {
	var paths []Path
	c.mu.Lock()
	for _, info := range c.core.Paths() {
		paths = append(paths, c.describe(info))
	}
	c.mu.Unlock()
	for i, p := range paths {
		paths[i] = p.hinted()
	}
	return paths
}

// AddPath opens a path, and waits until the peer has answered on it. local has
// the form of an entry of [Config.LocalAddrs]. remote is "host:port", or empty
// for an address that was dialled. Only the side that dialled can add paths.
//
// If the path does not come up, AddPath returns its description with the error.
// The connection retries it from time to time, until RemovePath.
func (c *Conn) AddPath(ctx context.Context, local, remote string) (Path, error) {
	p, err := c.addPath(ctx, local, remote)
	return p.hinted(), c.fail("add path", err)
}

func (c *Conn) addPath(ctx context.Context, local, remote string) (Path, error) {
	d, remotes, err := c.pathEnds(ctx, remote)
	if err != nil {
		return Path{}, err
	}
	info, err := d.addPath(local, remotes)
	if err != nil {
		return Path{}, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	err = c.await(ctx, func() bool {
		paths := c.core.Paths()
		info = paths[slices.IndexFunc(paths, func(p assoc.PathInfo) bool { return p.ID == info.ID })]
		return info.State != pathmgr.Joining || c.ended() != nil
	})
	return c.describe(info), errors.Join(err, c.ended(), info.Reason)
}

// pathEnds returns what a new path starts from, and where it may lead.
func (c *Conn) pathEnds(ctx context.Context, remote string) (d *dialer, remotes []netip.AddrPort, err error) {
	c.mu.Lock()
	d, dialled := c.host.(*dialer)
	remotes, err = c.core.Remotes(), c.ended()
	multipath := c.core.Multipath()
	c.mu.Unlock()
	switch {
	case err != nil:
	case !multipath:
		err = assoc.ErrNotMultipath
	case !dialled:
		err = assoc.ErrNotDialer
	case remote != "":
		var named resolved
		named, _, err = resolvePeer(ctx, remote)
		remotes = named.addrs
	}
	return d, remotes, err
}

// RemovePath closes a path. What it had in flight is sent again on the others.
// Only the side that dialled can remove paths.
func (c *Conn) RemovePath(id PathID) (err error) {
	c.do(func(core *assoc.Association) {
		if err = c.ended(); err == nil {
			err = core.RemovePath(now(), wire.PathID(id))
		}
	})
	if d, dialled := c.host.(*dialer); dialled {
		d.pathRemoved()
	}
	return c.fail("remove path", err)
}
