package tcp

import (
	"net/netip"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/netif"
)

// pendingList is the connections that nobody has claimed, the oldest first.
type pendingList struct {
	conns    []*Conn
	bySource map[netip.Prefix]int
}

func sourceOf(c *Conn) netip.Prefix { return netif.Host(c.remote.Addr()) }

func (p *pendingList) add(c *Conn) {
	if p.bySource == nil {
		p.bySource = map[netip.Prefix]int{}
	}
	p.conns = append(p.conns, c)
	p.bySource[sourceOf(c)]++
}

func (p *pendingList) remove(c *Conn) {
	i := slices.Index(p.conns, c)
	if i < 0 {
		return
	}
	p.conns = slices.Delete(p.conns, i, i+1)
	source := sourceOf(c)
	p.bySource[source]--
	if p.bySource[source] == 0 {
		delete(p.bySource, source)
	}
}

// evict closes the oldest connection of the source that has the most. A flood from
// one host then displaces only itself.
func (p *pendingList) evict() {
	if len(p.conns) == 0 {
		return
	}
	victim := slices.MaxFunc(p.conns, func(a, b *Conn) int { return p.bySource[sourceOf(a)] - p.bySource[sourceOf(b)] })
	p.remove(victim)
	victim.conn.Close()
}
