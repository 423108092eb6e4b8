package assoc_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// dialEachOther starts two dialers, the second within a few round trips.
func dialEachOther(t *testing.T, net *netsim.Testbed, cfg assoc.Config, links int) (a, b *netsim.Endpoint) {
	port := uint16(assoc.DefaultPort)
	server := netip.AddrPortFrom(netsim.ServerIP, port)
	var locals []assoc.Local
	var clients []netip.AddrPort
	for i := range links {
		clients = append(clients, netip.AddrPortFrom(netsim.ClientIP(i), port))
		locals = append(locals, assoc.Local{Addr: clients[i]})
	}
	a, err := net.Sim.Dial(cfg, locals, server)
	require.NoError(t, err)
	net.Run(pick(net.Rand, 0, upTo(net.Rand, 20*ms)))
	b, err = net.Sim.Dial(cfg, []assoc.Local{{Addr: server}}, clients...)
	require.NoError(t, err)
	return a, b
}

func TestTwoDialersMakeOneAssociation(t *testing.T) {
	for name, cfg := range map[string]assoc.Config{"multipath": {}, "protected": {Protected: true}, "standard": {Standard: true}} {
		for seed := range seeds(300) {
			t.Run(fmt.Sprint(name, "/seed=", seed), func(t *testing.T) {
				net, links := unruly(seed, 0.2), 1+int(seed%2)
				cfg.HandshakeTimeout = time.Minute
				a, b := dialEachOther(t, net, cfg, links)
				there, back := &netsim.Flow{Size: 5000}, &netsim.Flow{Size: 5000}
				there.From(a)
				there.To(b)
				back.From(b)
				back.To(a)
				finish(t, net, there, time.Minute)
				finish(t, net, back, time.Minute)
				if !cfg.Standard {
					require.NotEqual(t, a.Dialer(), b.Dialer())
					require.NotEqual(t, openStream(t, a).ID, openStream(t, b).ID)
				}
			})
		}
	}
}

// RFC 9260, 5.2.4, case B: the peer answers the INIT, and then dials itself
// under another tag.
func TestCollisionWithANewTag(t *testing.T) {
	p, dialer := dialPuppet(t)
	p.only(wire.TypeCookieEcho, p.say(p.initAck()))
	tag := p.peer.Tag
	p.hello.Tag, p.hello.TSN = 0x5EC0, 5000
	echo := p.initiate()
	require.Equal(t, tag, p.peer.Tag, "the INIT ACK repeats the INIT's tag")
	p.only(wire.TypeCookieAck, p.say(echo, p.data(1, 0)))
	require.Equal(t, p.hello.Tag, p.heard.Tag)
	newMailroom(t, p.net, dialer).await(t, 1, 1)
}
