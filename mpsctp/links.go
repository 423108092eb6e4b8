package mpsctp

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// SetRole changes a link's role, whatever the [Config] has said. link has the form of an
// entry of [Config.LocalAddrs]. Only the side that dialled can change its links, and the
// other side follows when it has heard.
func (c *Conn) SetRole(link string, role pathmgr.Role) error {
	return c.changeLink("set role", link, checkRole(role), func(r *linkRules, spec localSpec) { r.roles = r.roles.with(spec, role) })
}

// SetRateCap is like SetRole, for an entry of [Config.RateCaps]. Zero lifts the cap.
func (c *Conn) SetRateCap(link string, rate congestion.Rate) error {
	return c.changeLink("set rate cap", link, checkRateCap(rate), func(r *linkRules, spec localSpec) { r.caps = r.caps.with(spec, rate) })
}

// SetQuota is like SetRole, for an entry of [Config.Quotas]. A new quota, or nil for none,
// brings back a link that has stopped.
func (c *Conn) SetQuota(link string, quota *Quota) error {
	return c.changeLink("set quota", link, checkQuota(quota), func(r *linkRules, spec localSpec) { r.quotas = r.quotas.with(spec, quota) })
}

func (c *Conn) changeLink(op, link string, badValue error, change func(*linkRules, localSpec)) error {
	c.mu.Lock()
	d, dialled := c.host.(*dialer)
	err := c.ended()
	c.mu.Unlock()
	switch {
	case err != nil:
	case badValue != nil:
		err = badValue
	case !dialled:
		err = assoc.ErrNotDialer
	default:
		err = d.changeLink(link, change)
	}
	return c.fail(op, err)
}

func (d *dialer) changeLink(link string, change func(*linkRules, localSpec)) error {
	if len(d.dialled) == 1 && d.dialled[0] == peerEnd {
		return fmt.Errorf("%w: a connection over a net.Conn has no links", errors.ErrUnsupported)
	}
	m := d.survey()
	spec, err := parseLocalSpec(link, m, d.AwaitLinks)
	if err != nil {
		return err
	}
	d.changing.Lock()
	change(&d.rules, spec)
	d.renewTerms(m)
	d.changing.Unlock()
	d.update(m)
	d.warnOfTerms()
	return nil
}

// renewTerms changes them in place, since some sockets cannot be replaced. A wildcard's go by
// where its first path leads.
func (d *dialer) renewTerms(m machine) {
	var paths []assoc.PathInfo
	d.conn.do(func(core *assoc.Association) { paths = core.Paths() })
	for _, s := range d.sockets {
		var to destination
		if i := slices.IndexFunc(paths, func(p assoc.PathInfo) bool { return p.Origin.Local == s.Addr() }); i >= 0 {
			to = m.destinations(peer{[]netip.AddrPort{paths[i].Origin.Remote}, 1})[0]
		}
		s.setTerms(m.termsOf(d.rules, s.uplink, to))
		d.conn.do(func(core *assoc.Association) { core.SetTerms(now(), s.Addr(), d.localOf(s).Terms) })
	}
}

// unenforced is a kind of choice that an older peer does not follow in what it sends.
type unenforced string

const (
	unenforcedOverflow   unenforced = "it treats overflow links as backups"
	unenforcedRoles      unenforced = "it knows no roles of links"
	unenforcedCap        unenforced = "it keeps to no rate cap"
	unenforcedPreference unenforced = "it follows no stream's preference; and an ordinary-only stream that loses its last link holds up the others"
)

func (d *dialer) warnOfTerms() {
	d.changing.Lock()
	defer d.changing.Unlock()
	c, r := d.conn, d.rules
	c.mu.Lock()
	defer c.mu.Unlock()
	overflows := slices.ContainsFunc(r.specs, func(s localSpec) bool { return s.role == pathmgr.Overflow }) ||
		slices.ContainsFunc(r.roles, func(s linkSetting[pathmgr.Role]) bool { return s.value == pathmgr.Overflow })
	if overflows && c.core.Multipath() {
		c.warn(unenforcedOverflow)
	} else if overflows {
		c.warn(unenforcedRoles)
	}
	if slices.ContainsFunc(r.caps, func(s linkSetting[congestion.Rate]) bool { return s.value > 0 }) {
		c.warn(unenforcedCap)
	}
}

// warn needs the lock. It says each thing once.
func (c *Conn) warn(what unenforced) {
	if c.settings.Logger != nil && c.core.Dialer() && !c.core.SharesTerms() && !slices.Contains(c.warned, what) {
		c.warned = append(c.warned, what)
		c.settings.Logger.Warn("mpsctp: the peer is of an earlier release or another implementation: in what it sends, " + string(what))
	}
}
