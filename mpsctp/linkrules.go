package mpsctp

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// linkRules is what the user has said of a dialer's links.
type linkRules struct {
	// specs are the entries of the Config's Backup, Overflow and LocalAddrs, in that order.
	specs []localSpec
	// roles are those that have been set since, and outrank the lists.
	roles  settingsByLink[pathmgr.Role]
	caps   settingsByLink[congestion.Rate]
	quotas settingsByLink[*Quota]
}

// linkTerms is what the rules come to for one link.
type linkTerms struct {
	role    pathmgr.Role
	rateCap congestion.Rate
	quota   *Quota
	// name is that of the interface, or else the address. It is set only with a cap or a quota.
	name string
}

// settingsByLink has the latest first.
type settingsByLink[T any] []linkSetting[T]

type linkSetting[T any] struct {
	spec  localSpec
	value T
}

func (list settingsByLink[T]) with(spec localSpec, value T) settingsByLink[T] {
	rest := slices.DeleteFunc(slices.Clone(list), func(s linkSetting[T]) bool { return s.spec == spec })
	return slices.Insert(rest, 0, linkSetting[T]{spec, value})
}

// lookUp returns the setting for what leaves from an address, by a link.
func (list settingsByLink[T]) lookUp(m machine, from netip.Addr, by *netif.Link) (value T, found bool) {
	for _, s := range list {
		if slices.ContainsFunc(m.resolve([]localSpec{s.spec}), func(spec localSpec) bool { return spec.names(from) || spec.isOn(by) }) {
			return s.value, true
		}
	}
	return value, false
}

// CheckLinks returns the error that [Dial] would for the fields that name links, on this
// machine as it is now. A program that keeps redialling can so tell a mistake from an outage.
func (c *Config) CheckLinks() error {
	s, err := newSettings(c)
	if err == nil {
		_, err = s.parseLinkRules(s.survey())
	}
	return err
}

func (s *settings) parseLinkRules(m machine) (r linkRules, err error) {
	if r.specs, err = s.parseLocalSpecs(m); err != nil {
		return r, err
	}
	var badCap, badQuota error
	r.caps, badCap = parseByLink(s.RateCaps, m, s.AwaitLinks)
	r.quotas, badQuota = parseByLink(s.Quotas, m, s.AwaitLinks)
	return r, errors.Join(badField("RateCaps", badCap), badField("Quotas", badQuota))
}

func parseByLink[T any](values map[string]T, m machine, mayComeLater bool) (list settingsByLink[T], err error) {
	for _, text := range slices.Sorted(maps.Keys(values)) {
		spec, err := parseLocalSpec(text, m, mayComeLater)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(list, func(s linkSetting[T]) bool { return m.overlap(s.spec, spec) }) {
			return nil, fmt.Errorf("%q names a link that another entry names too", text)
		}
		list = append(list, linkSetting[T]{spec, values[text]})
	}
	return list, nil
}

// termsOf is for what leaves from an address, by a link. A wildcard socket has a second
// address: the one that the system will choose.
func (r linkRules) termsOf(m machine, by *netif.Link, from ...netip.Addr) (t linkTerms) {
	specs := m.resolve(r.specs)
	for _, addr := range from {
		role, overruled := r.roles.lookUp(m, addr, by)
		if !overruled {
			role = listedRole(specs, addr, by)
		}
		t.role = max(t.role, role)
		if rate, found := r.caps.lookUp(m, addr, by); found {
			t.rateCap = rate
		}
		if quota, found := r.quotas.lookUp(m, addr, by); found {
			t.quota = quota
		}
	}
	switch {
	case t.rateCap == 0 && t.quota == nil:
	case by != nil && !by.Loopback:
		t.name = by.Name
	default:
		t.name = from[len(from)-1].String()
	}
	return t
}

func checkRole(role pathmgr.Role) error {
	if role > pathmgr.Backup {
		return fmt.Errorf("%v is none of ordinary, overflow and backup", role)
	}
	return nil
}

func checkRateCap(rate congestion.Rate) error {
	if rate == 0 || rate >= assoc.LeastCap && !math.IsInf(float64(rate), 1) {
		return nil
	}
	return fmt.Errorf("a cap of %v bytes a second is not possible: the least is %v", float64(rate), float64(assoc.LeastCap))
}

func checkQuota(quota *Quota) error {
	if quota != nil && quota.size < 0 {
		return fmt.Errorf("a quota of %d bytes is negative", quota.size)
	}
	return nil
}

func checkEach[T any](values map[string]T, check func(T) error) error {
	for _, link := range slices.Sorted(maps.Keys(values)) {
		if err := check(values[link]); err != nil {
			return fmt.Errorf("%s: %w", link, err)
		}
	}
	return nil
}
