package assoc

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// listingOpener notes the routes that it is asked for, up to a limit.
type listingOpener struct {
	fixedPaths
	limit  int
	routes []Route
}

func (o *listingOpener) open(_ time.Duration, on pairing) (*path, error) {
	if len(o.routes) == o.limit {
		return nil, ErrTooManyPaths
	}
	o.routes = append(o.routes, on.route)
	return nil, nil
}

func TestEachAddressGetsAPathBeforeAnyGetsTwo(t *testing.T) {
	a, b, second := routeOver(0).Local, routeOver(1).Local, netip.MustParseAddrPort("198.51.100.2:9899")
	book := addressBook{paths: new(pathTable), locals: []Local{{Addr: a}, {Addr: b}}, remotes: []netip.AddrPort{rigRemote}}
	book.learn([]netip.AddrPort{rigRemote, second, netip.MustParseAddrPort("192.168.1.1:9899")}, rigRemote.Addr())
	require.Equal(t, []netip.AddrPort{rigRemote, second}, book.remotes, "a public peer cannot name a private address")

	opener := &listingOpener{limit: 2}
	book.openAll(0, opener)
	require.Equal(t, []Route{{Local: a, Remote: rigRemote}, {Local: b, Remote: second}}, opener.routes)

	opener.routes = nil
	book.removeLocal(0, a, opener)
	assert.Equal(t, []Route{{Local: b, Remote: rigRemote}}, opener.routes, "the pairing that waited")
}
