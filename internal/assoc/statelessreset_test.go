package assoc_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func withResetKey(key byte) assoc.Config {
	return assoc.Config{Protected: true, ResetKey: &assoc.ResetKey{key}}
}

func TestARestartedListenerResetsAProtectedDialer(t *testing.T) {
	net := twin(1)
	pair := open(t, net, withResetKey(1))
	net.Listen(withResetKey(1), nil, pair.Remote)
	batch{count: 1, size: 10}.post(t, pair.Client, pair.Client.Streams().Zero())
	net.Run(25 * ms)
	requireReset(t, pair.Client)
}

func TestAResetUnderAnotherKeyOrNoneIsForged(t *testing.T) {
	for _, first := range []assoc.Config{withResetKey(1), {Protected: true}} {
		net := twin(1)
		pair := open(t, net, first)
		net.Listen(withResetKey(2), nil, pair.Remote)
		batch{count: 1, size: 10}.post(t, pair.Client, pair.Client.Streams().Zero())
		net.Run(time.Second)
		require.False(t, pair.Client.Closed())
		require.Positive(t, pair.Client.Stats().Forged)
	}
}

// The onlooker knows the tag, and asks the running listener for resets with every
// header but the association's own, which would reach the association.
func TestAListenerDoesNotGiveAwayALiveToken(t *testing.T) {
	net := twin(1)
	var header wire.Header
	var sealed []byte
	tapUp(net, func(p *netsim.Packet) bool {
		header, _ = wire.PeekHeader(p.Data)
		sealed = slices.Clone(p.Data[wire.HeaderSize:])
		return true
	})
	pair := open(t, net, withResetKey(1))
	resets := 0
	for _, alter := range []func(*wire.Header){func(*wire.Header) {}, func(h *wire.Header) { h.Source++ }, func(h *wire.Header) { h.Tag++ }} {
		asked := header
		alter(&asked)
		question := framed(asked, rawChunks(sealed))
		_, reset := pair.Listener.Dispatch(net.Now(), assoc.Route{Local: pair.Remote, Remote: bystander}, question)
		if reset != nil {
			resets++
			require.Less(t, len(reset), len(question))
			net.Inject(pair.Remote, pair.Locals[0].Addr, framed(header.Reply(header.Tag), rawChunks(reset[wire.HeaderSize:])))
		}
	}
	require.Equal(t, 1, resets)
	finish(t, net, pair.Upload(1000), time.Second)
	require.False(t, pair.Client.Closed())
}

func TestATokenThatIsFetchedDuringTheHandshakeIsForNoAssociation(t *testing.T) {
	net := netsim.NewTestbed(1, link(10*mbit, 10*ms))
	pair := dial(t, net, withResetKey(1))
	underLoad(pair.Listener)
	tapUp(net, func(p *netsim.Packet) bool {
		if header, _ := wire.PeekHeader(p.Data); carries(p, wire.TypeCookieEcho) {
			question := framed(header, wire.Chunk{Type: wire.TypeSealed, Value: make([]byte, 28)})
			_, reset := pair.Listener.Dispatch(net.Now(), assoc.Route{Local: pair.Remote, Remote: bystander}, question)
			require.NotNil(t, reset)
		}
		return true
	})
	require.Error(t, pair.Open())
	require.Empty(t, pair.Listener.Accepted)
}
