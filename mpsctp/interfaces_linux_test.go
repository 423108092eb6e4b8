package mpsctp_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/netns"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const serverIPv4, serverIPv6 = "198.51.100.1", "2001:db8::1"

// laptop is the test's own namespace. It has the interfaces wan0 and wan1 toward
// a server, default routes that differ only in metric, and no policy routing.
type laptop struct {
	*testing.T
	far *netns.Neighbour
}

// onLaptop returns nil if the test has run in another process.
func onLaptop(t *testing.T) *laptop {
	if _, err := exec.LookPath("ip"); err != nil {
		t.Skip("iproute2 is not installed")
	}
	if !netns.Isolated(t) {
		return nil
	}
	h := &laptop{t, netns.NewNeighbour(t)}
	require.NoError(t, errors.Join(netns.Sysctl("ipv4/conf/all/rp_filter", "0"), netns.Sysctl("ipv4/conf/default/rp_filter", "0")))
	// The server drops what comes by one link with the other's address.
	h.far.Do(t, func() error {
		return errors.Join(netns.Sysctl("ipv4/conf/all/rp_filter", "1"), netns.Sysctl("ipv4/conf/default/rp_filter", "1"), netns.IP("addr add "+serverIPv4+" dev lo"))
	})
	h.plug(0)
	h.plug(1)
	return h
}

const addDefaultRoute = "route add default via 10.#.0.1 metric 10#"

func (h *laptop) plug(link int) {
	require.NoError(h, netns.IPFor(link, fmt.Sprint("link add wan# type veth peer name isp# netns ", h.far.ID)))
	h.far.Do(h.T, func() error { return netns.IPFor(link, "addr add 10.#.0.1/24 dev isp#", "link set isp# up") })
	require.NoError(h, netns.IPFor(link, "addr add 10.#.0.2/24 dev wan#", "link set wan# up", addDefaultRoute))
	h.awaitCarrier(link)
}

// awaitCarrier allows for the second that Linux may take to mark a link running.
func (h *laptop) awaitCarrier(link int) {
	require.Eventually(h, func() bool {
		wan, err := net.InterfaceByName(fmt.Sprint("wan", link))
		return err == nil && wan.Flags&net.FlagRunning != 0
	}, patience, 10*time.Millisecond)
}

func (h *laptop) listen(address string) (l *mpsctp.Listener) {
	h.far.Do(h.T, func() (err error) {
		l, err = mpsctp.Listen(address, nil)
		return err
	})
	h.Cleanup(func() { l.Close() })
	return l
}

// connect dials the IPv4 address of a wildcard listener.
func (h *laptop) connect(cfg *mpsctp.Config) (client, server *mpsctp.Conn) {
	l := h.listen(":0")
	return connect(h, l, net.JoinHostPort(serverIPv4, portOf(l)), cfg)
}

// sentBy returns the bytes that have left by an interface.
func (h *laptop) sentBy(name string) int64 {
	out, err := exec.Command("ip", "-json", "-statistics", "link", "show", name).Output()
	require.NoError(h, err)
	var links []struct {
		Stats64 struct{ TX struct{ Bytes int64 } }
	}
	require.NoError(h, json.Unmarshal(out, &links))
	return links[0].Stats64.TX.Bytes
}

// requireActive waits until the active paths are those of the given interfaces.
func requireActive(t *testing.T, c *mpsctp.Conn, interfaces ...string) {
	t.Helper()
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		var active []string
		for _, p := range c.Paths() {
			if p.State == pathmgr.Active {
				active = append(active, p.Interface)
			}
		}
		assert.ElementsMatch(t, interfaces, active, "%+v", c.Paths())
	}, patience, 5*time.Millisecond)
}

// requireOwnInterfaces checks that each path's data has left by its interface.
func (h *laptop) requireOwnInterfaces(client, server *mpsctp.Conn) {
	transfer(h, client, server, 2<<20)
	transfer(h, server, client, 2<<20)
	acked := map[string]int64{}
	for _, p := range client.Paths() {
		require.NotZero(h, p.BytesAcked, "%+v", p)
		acked[p.Interface] += p.BytesAcked
	}
	for name, bytes := range acked {
		require.Greater(h, h.sentBy(name), bytes, name)
	}
}

var inTurn = &mpsctp.Config{Scheduler: pathmgr.RoundRobin{}}

func TestUnprivilegedDialerUsesEveryInterface(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	// This one leads nowhere, like a bridge for containers.
	require.NoError(t, netns.IP("link add stub type veth peer name stub-end", "addr add 172.17.0.1/16 dev stub", "link set stub up", "link set stub-end up"))
	netns.DropPrivileges(t)
	client, server := h.connect(inTurn)
	requireActive(t, client, "wan0", "wan1")
	client.Abort()
	server.Abort()

	require.NoError(t, netns.IP("link del stub"))
	client, server = h.connect(inTurn)
	requireActive(t, client, "wan0", "wan1")
	h.requireOwnInterfaces(client, server)
}

func TestDialerFollowsInterfacesAsTheyGoAndReturn(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	netns.DropPrivileges(t)
	verify := leaksNothing(t)
	l := h.listen(":0")
	client, server := connect(t, l, net.JoinHostPort(serverIPv4, portOf(l)), nil)
	goesOn := func(change error, interfaces ...string) {
		t.Helper()
		require.NoError(t, change)
		requireActive(t, client, interfaces...)
		transfer(t, client, server, 100_000)
		transfer(t, server, client, 100_000)
	}
	goesOn(nil, "wan0", "wan1")
	goesOn(netns.IPFor(0, "link set wan# down"), "wan1")
	goesOn(netns.IPFor(0, "link set wan# up", addDefaultRoute), "wan0", "wan1")
	goesOn(netns.IPFor(1, "link del wan#"), "wan0")
	goesOn(netns.IPFor(0, "addr flush dev wan#", "addr add 10.#.0.7/24 dev wan#", addDefaultRoute), "wan0")

	require.NoError(t, netns.IPFor(0, "link del wan#"))
	requireActive(t, client)
	h.plug(2)
	goesOn(nil, "wan2")
	require.NoError(t, errors.Join(client.Close(), server.Close(), l.Close()))
	verify()
}

func TestConfigChoosesInterfaces(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	// A wildcard is bound to no interface, and so obeys the routes of a VPN.
	for local, bound := range map[string]string{"wan1": "wan1", "10.1.0.2": "wan1", "10.1.0.2:4000": "wan1", "0.0.0.0": ""} {
		client, _ := h.connect(&mpsctp.Config{LocalAddrs: []string{local}})
		require.Len(t, client.Paths(), 1, local)
		requireActive(t, client, bound)
	}

	client, server := h.connect(&mpsctp.Config{Backup: []string{"wan0"}})
	requireActive(t, client, "wan0", "wan1")
	require.NoError(t, netns.IPFor(1, "link set wan# down"))
	transfer(t, server, client, 100_000)
	require.ErrorContains(t, failureOf(mpsctp.Dial(timely(t), client.RemoteAddr().String(), &mpsctp.Config{LocalAddrs: []string{"wan1"}})), "Config.LocalAddrs:")

	require.NoError(t, netns.IPFor(1, "link set wan# up", addDefaultRoute))
	requireActive(t, client, "wan0", "wan1")
	for _, p := range client.Paths() {
		require.Equal(t, p.Interface == "wan0", p.Backup)
	}
	require.NoError(t, netns.IP("link set wan0 down", "link set wan1 down"))
	require.ErrorIs(t, failureOf(mpsctp.Dial(timely(t), client.RemoteAddr().String(), nil)), mpsctp.ErrUnreachable)
}

func TestDialerUsesEveryInterfaceOverIPv6(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	needIPv6(t)
	h.far.Do(t, func() error { return netns.IP("addr add " + serverIPv6 + " dev lo") })
	for link := range 2 {
		h.far.Do(t, func() error { return netns.IPFor(link, "addr add 2001:db8:1#::1/64 dev isp# nodad") })
		require.NoError(t, netns.IPFor(link, "addr add 2001:db8:1#::2/64 dev wan# nodad", "route add default via 2001:db8:1#::1 metric 10#"))
	}
	netns.DropPrivileges(t)
	wildcard := h.listen(":0")
	client, server := connect(t, wildcard, net.JoinHostPort(serverIPv6, portOf(wildcard)), inTurn)
	requireActive(t, client, "wan0", "wan1")
	h.requireOwnInterfaces(client, server)

	both := h.listen(serverIPv4 + ":0,[" + serverIPv6 + "]:0")
	client, server = connect(t, both, both.Addr().String(), inTurn)
	requireActive(t, client, "wan0", "wan0", "wan1", "wan1")
	h.requireOwnInterfaces(client, server)
}

func TestHintAboutStrictReversePathFilterWorks(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	require.NoError(t, netns.Sysctl("ipv4/conf/all/rp_filter", "1"))
	client, _ := h.connect(nil)
	failed := awaitEvent(t, client, enters(pathmgr.Failed)).Path
	require.Equal(t, "wan1", failed.Interface)
	require.ErrorContains(t, failed.Err, "never answered")
	require.Equal(t, failed.Hint, client.Paths()[1].Hint)

	_, advice, _ := strings.Cut(failed.Hint, "sysctl net/")
	setting, value, _ := strings.Cut(advice, "=")
	require.NoError(t, netns.Sysctl(setting, value), failed.Hint)
	client, _ = h.connect(nil)
	requireActive(t, client, "wan0", "wan1")
}

func TestALinkThatIsNamedBeforeItComesIsUsedAsNamed(t *testing.T) {
	h := onLaptop(t)
	if h == nil {
		return
	}
	var clients []*mpsctp.Conn
	for _, cfg := range []mpsctp.Config{
		{Backup: []string{"wan[2-9]"}, LocalAddrs: []string{"wan0"}},
		{Backup: []string{"10.2.0.0/16"}, LocalAddrs: []string{"wan0"}},
		{Backup: []string{"wan2"}, LocalAddrs: []string{"wan0"}, AwaitLinks: true},
		{Backup: []string{"10.2.0.2"}, LocalAddrs: []string{"wan0"}, AwaitLinks: true},
	} {
		client, _ := h.connect(&cfg)
		requireActive(t, client, "wan0")
		clients = append(clients, client)
	}
	h.plug(2)
	for _, client := range clients {
		requireActive(t, client, "wan0", "wan2")
		for _, p := range client.Paths() {
			require.Equal(t, p.Interface == "wan2", p.Backup)
		}
	}
}
