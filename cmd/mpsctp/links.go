package main

import (
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// linkFlags say which links a command dials from, and what each may carry.
type linkFlags struct{ local, overflow, backup, caps, quotas []string }

func (l *linkFlags) add(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringSliceVar(&l.local, "local", nil, "dial from these `LINKS` only: interface names, IPs, or patterns such as 'wlan*' (default all)")
	f.StringSliceVar(&l.overflow, "overflow", nil, "use these `LINKS` only for what the others cannot carry")
	f.StringSliceVar(&l.backup, "backup", nil, "use these `LINKS` only while no other works")
	f.StringSliceVar(&l.caps, "cap", nil, "hold each direction of a link to a rate, as `LINK=RATE`, such as wwan0=5mbit")
	f.StringSliceVar(&l.quotas, "quota", nil, "stop using a link once this command has spent so much on it, as `LINK=SIZE`, such as wwan0=2GB")
}

func (l *linkFlags) given() bool {
	return len(slices.Concat(l.local, l.overflow, l.backup, l.caps, l.quotas)) > 0
}

// apply makes the quotas, which all of the command's connections then share.
func (l *linkFlags) apply(cfg *mpsctp.Config) error {
	cfg.LocalAddrs, cfg.Overflow, cfg.Backup, cfg.AwaitLinks = trimAll(l.local), trimAll(l.overflow), trimAll(l.backup), true
	var badCap, badQuota error
	cfg.RateCaps, badCap = parseByLink("--cap", l.caps, func(rate *units.Rate) congestion.Rate { return congestion.Rate(*rate / 8) })
	cfg.Quotas, badQuota = parseByLink("--quota", l.quotas, func(size *units.Size) *mpsctp.Quota { return mpsctp.NewQuota(int64(*size)) })
	if slices.Contains(linkNames(cfg), "") {
		return errors.New("a list of links has an empty entry: put quotes around a list with spaces")
	}
	for link, rate := range cfg.RateCaps {
		if rate < assoc.LeastCap {
			badCap = fmt.Errorf("--cap %s must be at least 16kbit", link)
		}
	}
	return cmp.Or(badCap, badQuota)
}

func linkNames(cfg *mpsctp.Config) []string {
	names := slices.Concat(cfg.LocalAddrs, cfg.Overflow, cfg.Backup, slices.Collect(maps.Keys(cfg.RateCaps)), slices.Collect(maps.Keys(cfg.Quotas)))
	return slices.Compact(slices.Sorted(slices.Values(names)))
}

// parseByLink reads entries of the form LINK=AMOUNT.
func parseByLink[A, V any, P interface {
	*A
	encoding.TextUnmarshaler
}](flag string, entries []string, convert func(P) V) (map[string]V, error) {
	values := map[string]V{}
	for _, entry := range trimAll(entries) {
		link, text, found := strings.Cut(entry, "=")
		amount := P(new(A))
		switch _, repeated := values[link]; {
		case !found:
			return nil, fmt.Errorf("%s %q needs a link, an equals sign and an amount", flag, entry)
		case repeated:
			return nil, fmt.Errorf("%s names %s twice", flag, link)
		}
		if err := amount.UnmarshalText([]byte(text)); err != nil {
			return nil, fmt.Errorf("%s %s: %w", flag, link, err)
		}
		values[link] = convert(amount)
	}
	return values, nil
}

func trimAll(list []string) (trimmed []string) {
	for _, item := range list {
		trimmed = append(trimmed, strings.TrimSpace(item))
	}
	return trimmed
}

// checkLinks refuses what --retry would try for ever. It notes
// a link that is only missing, since its name may be mistyped.
func (s *session) checkLinks() error {
	if err := s.config.CheckLinks(); err != nil {
		return err
	}
	links, unlisted := netif.List()
	for _, name := range linkNames(s.config) {
		ip, notIP := netip.ParseAddr(strings.Trim(name, "[]"))
		if withPort, err := netip.ParseAddrPort(name); err == nil {
			ip, notIP = withPort.Addr(), nil
		}
		_, notNetwork := netip.ParsePrefix(name)
		switch {
		case links.Named(name) != nil, links.With(ip) != nil, ip.IsLoopback(), ip.IsUnspecified(), notNetwork == nil:
		case unlisted == nil && (notIP == nil || !strings.ContainsAny(name, "*?[")):
			s.Notef("This machine has no link %q now.", name)
		}
	}
	return nil
}
