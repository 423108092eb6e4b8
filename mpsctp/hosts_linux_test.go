package mpsctp_test

import (
	"errors"
	"fmt"
	"net"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/mpsctp/go-mpsctp/internal/testing/netns"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

func (h *laptop) run(lines ...string) {
	h.Helper()
	require.NoError(h, netns.IP(lines...))
}

// stub adds an interface that leads nowhere, like a bridge for containers.
func stub(name, prefix string) error {
	return netns.IP("link add "+name+" type veth peer name x"+name, "addr add "+prefix+" dev "+name, "link set "+name+" up", "link set x"+name+" up")
}

// requireQuiet checks that next to nothing leaves by an interface during a transfer.
func (h *laptop) requireQuiet(name string, client, server *mpsctp.Conn) {
	h.Helper()
	before := h.sentBy(name)
	transfer(h, client, server, 1<<20)
	require.Less(h, h.sentBy(name)-before, int64(5000))
}

func TestNothingLeavesBesideAVPN(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	for name, vpn := range map[string]struct{ up, down []string }{
		"two halves": {
			fullTunnelByWan1,
			[]string{"route del 0.0.0.0/1", "route del 128.0.0.0/1"},
		},
		"a table of its own": {
			[]string{"route replace default via 10.1.0.1 table 51820", "rule add not fwmark 51820 table 51820"},
			[]string{"rule del table 51820"},
		},
	} {
		t.Log(name)
		earlier, _ := h.connect(inTurn)
		requireActive(t, earlier, "wan0", "wan1")
		h.run(vpn.up...)
		requireActive(t, earlier, "wan1")

		client, server := h.connect(inTurn)
		require.Len(t, client.Paths(), 1)
		h.requireQuiet("wan0", client, server)
		named, _ := h.connect(&mpsctp.Config{Backup: []string{"wan0"}})
		requireActive(t, named, "wan0", "wan1")

		h.run(vpn.down...)
		requireActive(t, client, "wan0", "wan1")
	}

	h.run("link set wan1 down", "link set wan1 name tun0", "link set tun0 up", "route add default via 10.1.0.1 metric 50")
	client, _ := h.connect(nil)
	require.Len(t, client.Paths(), 1, "a default route by a link with a VPN's name")
}

var fullTunnelByWan1 = []string{"route add 0.0.0.0/1 via 10.1.0.1", "route add 128.0.0.0/1 via 10.1.0.1"}

func TestARouteThatRejectsIsNotBypassed(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	address := net.JoinHostPort(serverIPv4, portOf(h.listen(":0")))
	for _, kind := range []string{"unreachable", "prohibit", "blackhole"} {
		h.run("route replace " + kind + " 128.0.0.0/1")
		require.ErrorIs(t, failureOf(mpsctp.Dial(timely(t), address, nil)), mpsctp.ErrUnreachable, kind)
	}
}

func TestAVPNThatComesUpSparesOnlyWhatWasNamed(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	h.run("link set wan1 down")
	standard, _ := h.connect(&mpsctp.Config{Standard: true})
	require.NoError(t, netns.IPFor(1, "link set wan# up", addDefaultRoute))
	h.awaitCarrier(1)
	named, _ := h.connect(nil)
	_, err := named.AddPath(timely(t), "wan0", "")
	require.NoError(t, err)

	h.run(fullTunnelByWan1...)
	require.Eventually(t, func() bool {
		_, err := standard.Write([]byte{0})
		return err == nil && standard.Paths()[0].Timeouts > 0
	}, patience, 10*time.Millisecond, "a standard peer takes no other path")
	requireActive(t, named, "wan0", "wan1")
}

func TestAnAnnouncedAddressDoesNotLeadOutOfAVPN(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	h.run("link set wan1 down", "link set wan1 name wg0", "link set wg0 up")
	l := h.listen("10.1.0.1:0," + serverIPv4 + ":0")
	client, server := connect(t, l, l.Addr().String(), inTurn)
	h.requireQuiet("wan0", client, server)
}

func TestOwnAddressesAreNotDialledIfThePeerIsElsewhere(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	const bridge, both = "172.17.0.1:9899", "172.17.0.1:9899,10.0.0.1:9899"
	require.NoError(t, stub("docker0", "172.17.0.1/16"))
	h.far.Do(t, func() error { return stub("docker0", "172.17.0.1/16") })
	here, there := listen(t, bridge, nil), h.listen(both)
	for _, address := range []string{both, "10.0.0.1:9899"} { // printed, and announced
		client, server := connect(t, there, address, nil)
		transfer(t, client, server, 100_000)
		for _, p := range client.Paths() {
			require.NotEqual(t, bridge, p.Remote.String())
		}
	}
	require.Zero(t, here.Stats().Dropped)
	standard, _ := connect(t, there, "10.0.0.1:9899", &mpsctp.Config{Standard: true})
	require.False(t, slices.ContainsFunc(standard.Paths(), func(p mpsctp.Path) bool { return p.Remote.String() == bridge }))
	connect(t, here, bridge, nil)
}

func TestBridgesDoNotCrowdOutRealLinks(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	for i := range 8 {
		require.NoError(t, stub(fmt.Sprint("br", i), fmt.Sprintf("172.%d.0.1/16", 18+i)))
	}
	h.run("link del wan0", "link del wan1")
	h.plug(0)
	h.plug(1)
	client, _ := h.connect(&mpsctp.Config{MaxPaths: 2})
	for _, p := range client.Paths() {
		require.Contains(t, p.Interface, "wan")
	}
	requireActive(t, client, "wan0", "wan1")
}

func TestABackupIsOneHoweverItIsNamed(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	h.run("addr add 10.0.0.9/24 dev wan0")
	for _, cfg := range []mpsctp.Config{
		{Backup: []string{"wan0"}},
		{Backup: []string{"10.0.0.9"}}, // which is not the address that the system picks
		{Backup: []string{"10.0.0.2:4000"}},
		{Backup: []string{"w?n0", "modem*"}},
		{Backup: []string{"10.0.0.0/24"}, LocalAddrs: []string{"wan*"}},
		{Backup: []string{"wan0"}, LocalAddrs: []string{"0.0.0.0", "wan1"}}, // wan0 has the default route
		{Backup: []string{"10.0.0.9"}, LocalAddrs: []string{"wan0", "wan1"}},
	} {
		t.Log(cfg.Backup, cfg.LocalAddrs)
		cfg.Scheduler = inTurn.Scheduler
		client, server := h.connect(&cfg)
		awaitPaths(t, client, len(client.Paths()))
		h.requireQuiet("wan0", client, server)
	}
}

func TestAQuotaCountsWhatTheInterfaceDoes(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	for _, local := range []string{"wan0", "0.0.0.0"} { // wan0 has the default route
		quota := mpsctp.NewQuota(1 << 40)
		client, server := h.connect(&mpsctp.Config{LocalAddrs: []string{local}, Quotas: map[string]*mpsctp.Quota{"wan*": quota}, NoOffload: true})
		before, counted := h.sentBy("wan0"), quota.Spent()
		transfer(t, client, server, 2_000_000)
		require.InEpsilon(t, h.sentBy("wan0")-before, quota.Spent()-counted, 0.05) // it has Ethernet headers, and no SACKs
	}
}

func TestALiveQuotaReachesSocketsThatCannotBeReplaced(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	standard, _ := h.connect(&mpsctp.Config{LocalAddrs: []string{"0.0.0.0"}, Standard: true})
	added, _ := h.connect(&mpsctp.Config{LocalAddrs: []string{"wan1"}})
	require.NoError(t, failureOf(added.AddPath(timely(t), "0.0.0.0", "")))
	for _, c := range []*mpsctp.Conn{standard, added} {
		require.NoError(t, c.SetQuota("wan0", mpsctp.NewQuota(0)))
		require.ErrorIs(t, awaitEvent(t, c, enters(pathmgr.Closed)).Path.Err, mpsctp.ErrQuotaSpent)
	}
}

func TestDialWorksWhereverAnOrdinarySocketDoes(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	require.NoError(t, stub("docker0", "172.17.0.1/16"))
	h.run("link del wan1")
	for address, setup := range map[string][]string{
		"169.254.79.1": {"addr add 169.254.79.1/32 dev wan0", "route add default via 10.0.0.1 dev wan0 onlink"},
		"203.0.113.1":  {"addr add 203.0.113.1/32 dev lo", "route add default via 10.0.0.1 dev wan0 onlink src 203.0.113.1"},
	} {
		h.run(append([]string{"route flush dev wan0", "addr flush dev wan0"}, setup...)...)
		h.far.Do(t, func() error { return netns.IP("route add " + address + " dev isp0") })
		client, server := h.connect(nil)
		transfer(t, client, server, 100_000)
	}
}

func TestDialWithoutNetlink(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	l := h.listen(":0")
	address := net.JoinHostPort(serverIPv4, portOf(l))
	netns.Forbid(t, unix.SYS_SOCKET, 0, unix.AF_NETLINK)
	for _, local := range [][]string{nil, {"10.0.0.2"}} {
		connect(t, l, address, &mpsctp.Config{LocalAddrs: local})
	}
	require.ErrorIs(t, failureOf(mpsctp.Dial(timely(t), address, &mpsctp.Config{LocalAddrs: []string{"wan0"}})), unix.EACCES)
	require.ErrorContains(t, failureOf(mpsctp.Dial(timely(t), address, &mpsctp.Config{Backup: []string{"10.9.9.9"}})), "not an address of this machine")
}

func TestDialWhereSocketsCannotBeBoundToInterfaces(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	netns.Forbid(t, unix.SYS_SETSOCKOPT, 2, unix.SO_BINDTODEVICE)
	netns.Forbid(t, unix.SYS_SETSOCKOPT, 2, unix.IP_UNICAST_IF)
	for _, local := range [][]string{nil, {"10.0.0.2"}, {"wan0"}} {
		client, server := h.connect(&mpsctp.Config{LocalAddrs: local})
		transfer(t, client, server, 100_000)
	}
	_, err := mpsctp.Dial(timely(t), serverIPv4+":9899", &mpsctp.Config{LocalAddrs: []string{"wan1"}})
	require.ErrorIs(t, err, unix.EACCES, "routing would send by wan0")
}

func TestAnswersMayComeByTheOtherInterfaceOnOneLAN(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	// As when ARP has answered for wan1's address with wan0's.
	h.far.Do(t, func() error {
		return errors.Join(netns.Sysctl("ipv4/conf/all/rp_filter", "2"), netns.IP("route add 10.1.0.2 via 10.0.0.2"))
	})
	client, _ := h.connect(nil)
	requireActive(t, client, "wan0", "wan1")

	// The other way round, where only TCP passes.
	var l *mpsctp.Listener
	h.far.Do(t, func() (err error) {
		l, err = mpsctp.Listen(":0", &mpsctp.Config{TCP: true})
		return errors.Join(err, netns.IP("route del 10.1.0.2", "route add 10.0.0.2 via 10.1.0.2",
			"rule add ipproto udp blackhole", "rule add to 10.1.0.2 pref 1 ipproto tcp sport "+portOf(l)+" blackhole"))
	})
	t.Cleanup(func() { l.Close() })
	client, _ = connect(t, l, net.JoinHostPort(serverIPv4, portOf(l)), &mpsctp.Config{TCP: true})
	require.True(t, client.Paths()[0].TCP)
}

func TestServerAnswersByTheLinkThatItWasReachedOn(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	// The laptop is the server here. The far side drops what comes by the wrong link.
	cfg := &mpsctp.Config{TCP: true}
	for _, address := range []string{":0", "10.1.0.2:0"} {
		l := listen(t, address, cfg)
		require.Error(t, failureOf(mpsctp.Listen(l.Addr().String(), nil)), "the port is still its own")
		var client *mpsctp.Conn
		h.far.Do(t, func() (err error) {
			client, err = mpsctp.Dial(timely(t), "10.1.0.2:"+portOf(l), &mpsctp.Config{LocalAddrs: []string{serverIPv4}})
			return err
		})
		t.Cleanup(client.Abort)
		h.far.Do(t, func() error {
			from := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(serverIPv4)}}
			conn, err := from.DialContext(timely(t), "tcp", "10.1.0.2:"+portOf(l))
			if err == nil {
				conn.Close()
			}
			return err
		})
		local, err := mpsctp.Dial(timely(t), "10.1.0.2:"+portOf(l), &mpsctp.Config{LocalAddrs: []string{"10.0.0.2"}})
		require.NoError(t, err, "from the machine itself")
		t.Cleanup(local.Abort)
	}
}

func TestSocketsThatTheSystemEndsAreOpenedAgain(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	client, server := h.connect(inTurn)
	here, listenerHere := pair(t, nil)
	for range 3 {
		require.NoError(t, exec.Command("ss", "--kill", "--udp", "--all").Run())
		transfer(t, client, server, 100_000)
		transfer(t, here, listenerHere, 100_000)
		requireActive(t, client, "wan0", "wan1")
	}
	h.requireOwnInterfaces(client, server)
}
