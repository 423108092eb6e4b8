package udp

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// offloading returns two sockets with UDP_SEGMENT and UDP_GRO.
func offloading(t *testing.T) (from, to end) {
	from, to = serve(t, openFast, loopback), serve(t, openFast, loopback)
	if setUDPOption(to, unix.SOL_UDP, unix.UDP_GRO) != nil || !from.Socket.(*batched).segments {
		t.Skip("this kernel has no UDP offload")
	}
	return from, to
}

func setUDPOption(e end, level, option int) (err error) {
	_ = e.Socket.(*batched).raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), level, option, 1) })
	return err
}

func TestLongestRunArrivesAsOne(t *testing.T) {
	from, to := offloading(t)
	const largest = 1<<16 - 100 // with its headers, just under 64 KiB
	for _, segmentSize := range []int{1200, 1472, 16384} {
		// The first is still kept when the second is read.
		runs := []Run{from.runTo(to.Addr(), largest, segmentSize), from.runTo(to.Addr(), 3*segmentSize+1, segmentSize)}
		from.send(t, runs...)
		require.Equal(t, 2, to.expect(t, runs...))
	}
}

func TestRefusedOffloadLosesNothing(t *testing.T) {
	from, to := offloading(t)
	// Without checksums, the kernel answers UDP_SEGMENT with EINVAL.
	require.NoError(t, setUDPOption(from, unix.SOL_SOCKET, unix.SO_NO_CHECK))
	runs := []Run{from.runTo(to.Addr(), 500, 500), from.runTo(to.Addr(), 10_000, 1200), from.runTo(to.Addr(), 600, 600)}
	n, err := from.Send(runs)
	require.ErrorIs(t, err, ErrOffload)
	require.Equal(t, 1, n)
	from.send(t, runs[2])
	to.expect(t, runs...)
}

func TestWildcardKnowsItsAddressAndSendsFromIt(t *testing.T) {
	for name, open := range systemKinds {
		t.Run(name, func(t *testing.T) {
			client, server := serve(t, openFast, loopback), serve(t, open, netip.MustParseAddrPort("0.0.0.0:0"))
			dialled := netip.AddrPortFrom(netip.MustParseAddr("127.0.0.9"), server.Addr().Port())
			question, answer := client.runTo(dialled, 3000, 1200), server.runTo(client.Addr(), 3000, 1200)
			client.send(t, question)
			server.expect(t, question)
			answer.Local = dialled
			server.send(t, answer)
			client.expect(t, answer)
		})
	}
}

func TestBuffersAreWhatWasGranted(t *testing.T) {
	socket, err := Open(loopback, Options{Buffer: 50_000})
	require.NoError(t, err)
	defer socket.Close()
	require.Equal(t, Buffers{50_000, 50_000}, socket.Buffers())
}

func TestRefusalNamesItsPortAndFailsNoOtherRun(t *testing.T) {
	near, far := serve(t, openFast, loopback), serve(t, openFast, loopback)
	gone, err := openFast(netip.MustParseAddrPort("127.0.0.78:0"))
	require.NoError(t, err)
	require.NoError(t, gone.Close())
	const rounds = 100
	refusals := make(chan Refusal, rounds)
	defer near.WatchRefusals(func(r Refusal) {
		r.Quote = bytes.Clone(r.Quote)
		refusals <- r
	})()
	refused, good := near.runTo(gone.Addr(), 20, 20), near.runTo(far.Addr(), 100, 100)
	for range rounds {
		near.send(t, refused)
		near.send(t, good)
		far.expect(t, good)
		select {
		case r := <-refusals:
			require.Equal(t, Refusal{Remote: gone.Addr(), Quoted: true, Quote: refused.Data}, r)
		case <-time.After(patience):
			require.FailNow(t, "no refusal came")
		}
	}
}
