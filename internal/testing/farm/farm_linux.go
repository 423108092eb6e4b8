package farm

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/netns"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

const (
	// Service is the address that clients dial.
	Service = "192.0.2.1:9899"
	// Size is the number of servers, whose ids start at 1.
	Size = 3

	// examplePath leads from any package in internal/testing.
	examplePath = "../../../examples/balancer/balancer.nft"
	shareCount  = 6
)

// Farm starts with the links wan0 and wan1, and with the example as it stands.
type Farm struct {
	t        *testing.T
	balancer *netns.Neighbour
	hosts    map[int]*netns.Neighbour
	// Ruleset is the example's text.
	Ruleset string
}

// New returns nil if the test has run in another process, which env was given to.
func New(t *testing.T, env ...string) *Farm {
	for _, program := range []string{"ip", "nft"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Skip("needs iproute2 and nftables")
		}
	}
	example, err := os.ReadFile(examplePath)
	require.NoError(t, err)
	if !netns.Isolated(t, env...) {
		return nil
	}
	f := &Farm{t, netns.NewNeighbour(t), map[int]*netns.Neighbour{}, string(example)}
	if out, err := exec.Command("nft", "list", "tables").CombinedOutput(); err != nil {
		t.Skipf("the kernel has no nftables: %s", out)
	}
	require.NoError(t, unfiltered())
	f.balancer.Do(t, func() error { return errors.Join(unfiltered(), netns.Sysctl("ipv4/ip_forward", "1")) })
	for id := 1; id <= Size; id++ {
		f.addHost(id)
	}
	f.Plug(0)
	f.Plug(1)
	f.Load(f.Ruleset)
	return f
}

func unfiltered() error {
	return errors.Join(netns.Sysctl("ipv4/conf/all/rp_filter", "0"), netns.Sysctl("ipv4/conf/default/rp_filter", "0"))
}

// Host returns a server's own IP address.
func Host(id int) string { return fmt.Sprintf("10.0.%d.2", id) }

func (f *Farm) addHost(id int) {
	host := netns.NewNeighbour(f.t)
	f.hosts[id] = host
	f.balancer.Do(f.t, func() error {
		return netns.IPFor(id, fmt.Sprint("link add rack# type veth peer name eth0 netns ", host.ID), "addr add 10.0.#.1/24 dev rack#", "link set rack# up")
	})
	host.Do(f.t, func() error {
		return netns.IPFor(id, "addr add 10.0.#.2/24 dev eth0", "link set eth0 up", "route add default via 10.0.#.1")
	})
}

// Plug gives the client a link, with the address 100.64.LINK.2.
func (f *Farm) Plug(link int) {
	require.NoError(f.t, netns.IPFor(link, fmt.Sprint("link add wan# type veth peer name isp# netns ", f.balancer.ID)))
	f.balancer.Do(f.t, func() error { return netns.IPFor(link, "addr add 100.64.#.1/24 dev isp#", "link set isp# up") })
	require.NoError(f.t, netns.IPFor(link, "addr add 100.64.#.2/24 dev wan#", "link set wan# up", "route add default via 100.64.#.1 metric 10#"))
	tooltest.Await(f.t, "the carrier", func() bool {
		wan, err := net.InterfaceByName(fmt.Sprint("wan", link))
		return err == nil && wan.Flags&net.FlagRunning != 0
	})
}

// OnServer runs a function in a server's namespace.
func (f *Farm) OnServer(id int, do func() error) { f.hosts[id].Do(f.t, do) }

// Start runs a listening command of the tool as a server.
func (f *Farm) Start(id int, p *tooltest.Process) *tooltest.Process {
	p.With("--listen", ":9899", "--server-id", fmt.Sprint(id))
	f.OnServer(id, func() error {
		p.Start()
		return nil
	})
	p.Address()
	return p
}

// Load gives rules to the balancer.
func (f *Farm) Load(rules string) {
	f.balancer.Do(f.t, func() error {
		nft := exec.Command("nft", "-f", "-")
		nft.Stdin = strings.NewReader(rules)
		if out, err := nft.CombinedOutput(); err != nil {
			return fmt.Errorf("nft: %w: %s", err, out)
		}
		return nil
	})
}

// Share edits and reloads the example, so that new connections go to these servers alone.
func (f *Farm) Share(ids ...int) {
	var shares []string
	for hash := range shareCount {
		shares = append(shares, fmt.Sprint(hash, " : ", Host(ids[hash%len(ids)])))
	}
	f.Load(regexp.MustCompile("{ 0 : .*").ReplaceAllString(f.Ruleset, "{ "+strings.Join(shares, ", ")+" }"))
}
