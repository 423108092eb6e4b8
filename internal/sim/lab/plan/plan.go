// Package plan answers a plan file, which describes paths and a load, with the
// best ways to divide that load.
package plan

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab/report"
	"github.com/mpsctp/go-mpsctp/internal/sim/userfile"
	"github.com/mpsctp/go-mpsctp/pathmgr/flowdiv"
)

// The limits of a plan.
const (
	maxPaths = 64
	maxLinks = 64 // in a path
)

// Plan is a plan file. docs/lab.md describes the fields. A pointer tells a zero
// from a field that is left out.
type Plan struct {
	Version  userfile.Version `json:"version"`
	Packet   units.Size       `json:"packet"`
	Recovery string           `json:"recovery"`
	Load     *units.Rate      `json:"load"`
	Target   *units.Duration  `json:"target"`
	Paths    []Path           `json:"paths" file:"required"`
}

// Path is a row of links.
type Path struct {
	Name   string          `json:"name"`
	Target *units.Duration `json:"target"`
	Links  []Link          `json:"links" file:"required"`
}

// Link is one hop, or Count like ones.
type Link struct {
	Rate       units.Rate     `json:"rate" file:"required"`
	Delay      units.Duration `json:"delay"`
	Loss       units.Share    `json:"loss"`
	Background units.Rate     `json:"background"`
	Count      *int           `json:"count"`
}

var recoveries = map[string]flowdiv.Recovery{"end-to-end": flowdiv.EndToEnd, "link-by-link": flowdiv.LinkByLink}

// Read reads and checks a plan file.
func Read(name string) (*Plan, error) {
	p := &Plan{Packet: 1500, Recovery: "end-to-end"}
	file, err := userfile.Read(name, p)
	if err != nil {
		return nil, err
	}
	if fault := p.check(); fault != nil {
		return nil, file.Locate(fault)
	}
	return p, nil
}

func (p *Plan) check() *userfile.Fault {
	_, known := recoveries[p.Recovery]
	switch {
	case p.Packet < 1 || p.Packet > 65535:
		return userfile.Faultf("packet", "must be from 1 to 65535 bytes")
	case !known:
		return userfile.Faultf("recovery", `want "end-to-end" or "link-by-link"`)
	case len(p.Paths) == 0 || len(p.Paths) > maxPaths:
		return userfile.Faultf("paths", "want from 1 to %d paths", maxPaths)
	case p.Load == nil && !p.hasTarget():
		return userfile.Faultf("", `give a "load" to divide, a "target" delay to stay within, or both`)
	}
	for i, path := range p.Paths {
		if p.hasTarget() && cmp.Or(path.Target, p.Target) == nil {
			return userfile.Faultf("target", "another path has a target, so this one needs one").Within("paths[%d]", i)
		}
		if fault := path.check(); fault != nil {
			return fault.Within("paths[%d]", i)
		}
	}
	return nil
}

func (p Path) check() *userfile.Fault {
	var links int
	for i, link := range p.Links {
		var fault *userfile.Fault
		switch {
		case link.Rate < 1:
			fault = userfile.Faultf("rate", "must be at least 1 bit/s")
		case link.Loss == 1:
			fault = userfile.Faultf("loss", "must be below 100%%")
		case link.count() < 1 || link.count() > maxLinks:
			fault = userfile.Faultf("count", "must be from 1 to %d", maxLinks)
		}
		if fault != nil {
			return fault.Within("links[%d]", i)
		}
		links += link.count()
	}
	if links == 0 || links > maxLinks {
		return userfile.Faultf("links", "want from 1 to %d links", maxLinks)
	}
	return nil
}

func (l Link) count() int { return *cmp.Or(l.Count, new(1)) }

func (p *Plan) hasTarget() bool {
	return p.Target != nil || slices.ContainsFunc(p.Paths, func(path Path) bool { return path.Target != nil })
}

// targets returns each path's. flowdiv takes no zero, and a nanosecond is as far out of reach.
func (p *Plan) targets() (targets []time.Duration) {
	for _, path := range p.Paths {
		targets = append(targets, max(time.Duration(*cmp.Or(path.Target, p.Target)), time.Nanosecond))
	}
	return targets
}

func (p *Plan) packets(r units.Rate) flowdiv.Load { return flowdiv.Load(r) / flowdiv.Load(8*p.Packet) }
func (p *Plan) rate(l flowdiv.Load) units.Rate    { return units.Rate(l) * units.Rate(8*p.Packet) }

func (p *Plan) network() flowdiv.Network {
	n := flowdiv.Network{Recovery: recoveries[p.Recovery], Paths: make([]flowdiv.Path, len(p.Paths))}
	for i, path := range p.Paths {
		for _, l := range path.Links {
			link := flowdiv.Link{Capacity: p.packets(l.Rate), Background: p.packets(l.Background), Loss: float64(l.Loss), Delay: time.Duration(l.Delay)}
			n.Paths[i] = append(n.Paths[i], slices.Repeat(flowdiv.Path{link}, l.count())...)
		}
	}
	return n
}

// Solve returns a table for each objective that the plan has the figures for.
func (p *Plan) Solve() (*report.Report, error) {
	n := p.network()
	capacity, err := n.Capacity()
	if err != nil {
		return nil, err
	}
	r := &report.Report{
		Name:   "plan",
		Title:  "Flow division",
		Method: fmt.Sprintf("Packets of %d bytes, with %s recovery. The paths are full at %v.", p.Packet, p.Recovery, p.rate(capacity)),
	}
	add := func(title string, shares []flowdiv.Share) { r.Tables = append(r.Tables, p.table(title, shares)) }
	if p.Load != nil {
		minMax, err1 := n.MinMax(p.packets(*p.Load))
		weighted, err2 := n.WeightedAverage(p.packets(*p.Load))
		if err := cmp.Or(err1, err2); errors.Is(err, flowdiv.ErrOverload) {
			return nil, fmt.Errorf("a load of %v cannot be carried: the paths are full at %v", p.Load, p.rate(capacity))
		} else if err != nil {
			return nil, err
		}
		add("Min-max: the least delay on the slowest path", minMax)
		add("Weighted average: the least mean delay", weighted)
	}
	if p.hasTarget() {
		shares, err := n.TargetDelay(p.targets()...)
		if err != nil {
			return nil, err
		}
		title := "Target delay: the most load within it"
		if most, _ := Totals(shares); p.Load != nil && p.rate(most) < *p.Load {
			title += fmt.Sprintf(" (the load of %v cannot be carried within it)", p.Load)
		}
		add(title, shares)
	}
	return r, nil
}

// Totals returns the load of a division, and its mean delay in milliseconds.
func Totals(shares []flowdiv.Share) (load flowdiv.Load, delay float64) {
	for _, s := range shares {
		load += s.Load
		delay += float64(s.Load) * s.Delay.Seconds() * 1000
	}
	return load, delay / float64(load)
}

func (p *Plan) table(title string, shares []flowdiv.Share) *report.Table {
	t := &report.Table{Title: title, Keys: []string{"Path"}, Columns: []report.Column{
		{Name: "Mbit/s", Decimals: 3}, {Name: "Packets/s", Decimals: 1}, {Name: "Share, %", Decimals: 1}, {Name: "Delay, ms", Decimals: 2},
	}}
	total, meanDelay := Totals(shares)
	row := func(name string, load flowdiv.Load, delay float64) {
		t.Add([]string{name}, report.Exactly(float64(p.rate(load)/units.Mbit)), report.Exactly(float64(load)),
			report.Exactly(float64(100*load/total)), report.Exactly(delay))
	}
	for i, s := range shares {
		delay := s.Delay.Seconds() * 1000
		if s.Delay == flowdiv.Never {
			delay = math.Inf(1)
		}
		row(cmp.Or(p.Paths[i].Name, fmt.Sprint(i+1)), s.Load, delay)
	}
	row("all", total, meanDelay)
	return t
}
