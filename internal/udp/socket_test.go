package udp

import (
	"bytes"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/netif"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const patience = 30 * time.Second

var loopback = netip.MustParseAddrPort("127.0.0.1:0")

type opener func(netip.AddrPort) (Socket, error)

func openFast(addr netip.AddrPort) (Socket, error) { return Open(addr, Options{Buffer: 1 << 20}) }

func openWrapped(wrap func(*net.UDPConn) net.PacketConn) opener {
	return func(addr netip.AddrPort) (Socket, error) {
		conn, err := listen(addr, Options{Buffer: 1 << 20})
		if err != nil {
			return nil, err
		}
		return Wrap(wrap(conn)), nil
	}
}

// systemKinds are the sockets that know of the system beneath them.
var systemKinds = map[string]opener{
	"fast": openFast,
	"no offload": func(addr netip.AddrPort) (Socket, error) {
		return Open(addr, Options{Buffer: 1 << 20, NoOffload: true})
	},
	"portable": openWrapped(func(c *net.UDPConn) net.PacketConn { return c }),
}

var openForeign = openWrapped(func(c *net.UDPConn) net.PacketConn { return struct{ net.PacketConn }{c} })

// end is a socket that is being served.
type end struct {
	Socket
	runs chan Kept
}

func serve(t *testing.T, open opener, addr netip.AddrPort) end {
	t.Helper()
	socket, err := open(addr)
	if err != nil && addr.Addr().Is6() {
		t.Skipf("no IPv6: %v", err)
	}
	require.NoError(t, err)
	e, stopped := end{socket, make(chan Kept, 1024)}, make(chan error)
	go func() {
		stopped <- socket.Serve(func(runs []Run) {
			for i := range runs {
				e.runs <- runs[i].Keep()
			}
		})
	}()
	t.Cleanup(func() {
		socket.Close()
		require.Error(t, <-stopped)
	})
	return e
}

// runTo returns a run in which no two datagrams are alike.
func (e end) runTo(to netip.AddrPort, size, segmentSize int) Run {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte((size + i) % 251)
	}
	return Run{Local: e.Addr(), Remote: to, Data: data, SegmentSize: segmentSize, Offload: true}
}

func (e end) send(t *testing.T, runs ...Run) {
	t.Helper()
	n, err := e.Send(runs)
	require.NoError(t, err)
	require.Equal(t, len(runs), n)
}

// expect checks the next datagrams, and returns how many runs they came in.
func (e end) expect(t *testing.T, sent ...Run) (runs int) {
	t.Helper()
	var want, got [][]byte
	for _, r := range sent {
		want = slices.AppendSeq(want, r.Datagrams())
	}
	for ; len(got) < len(want); runs++ {
		select {
		case r := <-e.runs:
			require.Equal(t, sent[0].Local, r.Remote)
			require.Equal(t, sent[0].Remote, r.Local)
			got = slices.AppendSeq(got, r.Datagrams())
			defer r.Release()
		case <-time.After(patience):
			require.FailNow(t, "datagrams are missing", "%d of %d came", len(got), len(want))
		}
	}
	require.True(t, slices.EqualFunc(want, got, bytes.Equal), "the datagrams differ")
	return runs
}

func TestDatagramsKeepTheirBoundsBetweenAllKindsOfSocket(t *testing.T) {
	kinds := maps.Clone(systemKinds)
	kinds["foreign"] = openForeign
	for _, addr := range []netip.AddrPort{loopback, netip.MustParseAddrPort("[::1]:0")} {
		for name, open := range kinds {
			t.Run(Network(addr.Addr())+" "+name, func(t *testing.T) {
				near, far := serve(t, open, addr), serve(t, openFast, addr)
				for _, way := range [][2]end{{near, far}, {far, near}} {
					from, to := way[0], way[1]
					single := from.runTo(to.Addr(), 10_000, 100) // more than one call takes
					single.Offload = false
					for _, batch := range [][]Run{
						{from.runTo(to.Addr(), 65_000, 1472)},
						{from.runTo(to.Addr(), 1, 1), from.runTo(to.Addr(), 3600, 1200), single, from.runTo(to.Addr(), 1201, 1200)},
						slices.Repeat([]Run{from.runTo(to.Addr(), 3000, 1000)}, MaxBatch),
					} {
						from.send(t, batch...)
						to.expect(t, batch...)
					}
				}
			})
		}
	}
}

func TestRunToAClosedPortHarmsNothing(t *testing.T) {
	for name, open := range systemKinds {
		t.Run(name, func(t *testing.T) {
			near, far := serve(t, open, loopback), serve(t, open, loopback)
			// A connected socket keeps its port, and refuses all but its peer.
			deaf, err := net.DialUDP("udp4", nil, net.UDPAddrFromAddrPort(far.Addr()))
			require.NoError(t, err)
			defer deaf.Close()
			near.send(t, near.runTo(AddrOf(deaf.LocalAddr()), 3000, 1000))
			run := far.runTo(near.Addr(), 100, 100)
			far.send(t, run)
			near.expect(t, run)
		})
	}
}

func TestSendNamesTheRunThatFailed(t *testing.T) {
	for name, open := range systemKinds {
		t.Run(name, func(t *testing.T) {
			near, far := serve(t, open, loopback), serve(t, open, loopback)
			good, tooLarge := near.runTo(far.Addr(), 2000, 1000), near.runTo(far.Addr(), 65_520, 65_520)
			bad := near.runTo(netip.AddrPortFrom(netip.IPv6Loopback(), far.Addr().Port()), 2000, 1000)
			late := make(chan error)
			bad.Failed = func(_ *Run, err error) { late <- err }
			n, err := near.Send([]Run{good, tooLarge, good, bad, good})
			if _, queued := near.Socket.(*portable); queued {
				require.NoError(t, err)
				err = <-late
			} else {
				require.Equal(t, 3, n)
			}
			require.Error(t, err)
			require.NotErrorIs(t, err, ErrOffload)
			far.expect(t, good, good)

			require.NoError(t, near.Close())
			_, err = near.Send([]Run{good})
			require.ErrorIs(t, err, net.ErrClosed)
		})
	}
}

func TestConnectedSocketNeverBlocksItsSender(t *testing.T) {
	ours, theirs := net.Pipe()
	defer theirs.Close()
	socket := WrapConnected(ours, loopback, loopback)
	for range 2000 {
		_, err := socket.Send([]Run{{Data: []byte("firstsecond"), SegmentSize: 5}})
		require.NoError(t, err)
	}
	buf := make([]byte, 100)
	n, err := theirs.Read(buf)
	require.NoError(t, err)
	require.Equal(t, "first", string(buf[:n]))
	require.NoError(t, socket.Close())
}

func TestCanonicalAddresses(t *testing.T) {
	require.Equal(t, "127.0.0.1:1", Canonical(netip.MustParseAddrPort("[::ffff:127.0.0.1]:1")).String())
	require.False(t, AddrOf(&net.UnixAddr{Name: "elsewhere"}).IsValid())
	links, err := netif.List()
	require.NoError(t, err)
	lo := links[slices.IndexFunc(links, func(l netif.Link) bool { return l.Loopback })]
	require.Contains(t, lo.Addrs, loopback.Addr())
	named := netip.AddrPortFrom(netip.MustParseAddr("fe80::1").WithZone(lo.Name), 1)
	require.Equal(t, strconv.Itoa(lo.Index), Canonical(named).Addr().Zone())
}
