// Package lab runs scenarios on the real association core, in virtual time, and
// reports what it measures. A run depends on its scenario and seed alone.
package lab

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/sim/userfile"
)

// Scenario is a network and the flows through it. It is also the form of a
// scenario file, which docs/lab.md describes. A zero field takes its default;
// written.go deals with the zeros in a file.
type Scenario struct {
	Version userfile.Version `json:"version"`
	Title   string           `json:"title" zero:"ok"`
	// Duration is the longest that a run lasts. It ends sooner once every
	// transfer of a given size has.
	Duration units.Duration `json:"duration" file:"required"`
	// Warmup is left out of the averages.
	Warmup units.Duration `json:"warmup" zero:"ok"`
	Seeds  int            `json:"seeds"`
	// MTU is the size of a full IP packet.
	MTU      units.Size `json:"mtu"`
	Links    []Link     `json:"links" file:"required"`
	Flows    []Flow     `json:"flows" file:"required"`
	Variants []Variant  `json:"variants" zero:"ok"`
}

// Link has a queue, or a policer, in each direction. Data goes forward.
type Link struct {
	Name string `json:"name" file:"required"`
	// Rate is the mean, if the link has Fading. A link with a Trace has none.
	Rate units.Rate `json:"rate"`
	// Trace and Fading make the forward rate vary. The way back stays steady.
	Trace  *Trace  `json:"trace"`
	Fading *Fading `json:"fading"`
	// ReturnRate, unless zero, is the rate of the way back for the whole run.
	ReturnRate units.Rate     `json:"return_rate"`
	Delay      units.Duration `json:"delay" zero:"ok"`
	// Jitter is the most that is added to the delay. It reorders nothing.
	Jitter units.Duration `json:"jitter" zero:"ok"`
	// Batch is the interval at which packets arrive together.
	Batch units.Duration `json:"batch" zero:"ok"`
	// Queue is how many full packets may wait.
	Queue      int         `json:"queue" zero:"ok"`
	CoDel      bool        `json:"codel" zero:"ok"`
	Policer    *Policer    `json:"policer"`
	Loss       units.Share `json:"loss" zero:"ok"`
	ReturnLoss units.Share `json:"return_loss" zero:"ok"`
	// Burst, if above 1, is the mean number of packets lost in a row.
	Burst   float64  `json:"burst"`
	Cross   *Cross   `json:"cross"`
	Changes []Change `json:"changes" zero:"ok"`

	// Stages, unless nil, is called for each run. It returns what to put ahead
	// of each direction's queue, such as a router. Either may be nil.
	Stages func(*netsim.Sim, netsim.Duplex) (forward, back netsim.Stage) `json:"-"`

	// unbuffered is a file's Queue of zero.
	unbuffered bool
}

// Trace is a recording of when a link could deliver, in Mahimahi's format.
type Trace struct {
	// File is relative to the scenario file.
	File string `json:"file" file:"required"`
	// Start is the point in the recording at which a run begins.
	Start units.Duration `json:"start" zero:"ok"`

	slots *netsim.Trace
}

// Fading makes a link's rate wander, as netsim.Fading describes.
type Fading struct {
	Depth     *float64        `json:"depth"`
	Coherence *units.Duration `json:"coherence"`
}

// Policer is a token bucket, in place of a queue.
type Policer struct {
	Bucket units.Size `json:"bucket" file:"required"`
}

// Cross is traffic that heeds no congestion. It is steady, unless On and Off
// give the means of exponential spells of sending and silence.
type Cross struct {
	Rate   units.Rate     `json:"rate" file:"required"`
	Packet units.Size     `json:"packet"`
	On     units.Duration `json:"on" zero:"ok"`
	Off    units.Duration `json:"off" zero:"ok"`
	// Poisson makes the gaps between packets exponential.
	Poisson bool `json:"-"`
}

// Change alters a link during a run.
type Change struct {
	At    units.Duration  `json:"at" file:"required"`
	Rate  *units.Rate     `json:"rate"`
	Delay *units.Duration `json:"delay"`
	Loss  *units.Share    `json:"loss"`
	Down  *bool           `json:"down"`
	// Freeze is how long the forward direction holds its packets back.
	Freeze *units.Duration `json:"freeze"`
}

// Flow is an association that sends one way. It sends as fast as it may, unless
// it has a Rate.
type Flow struct {
	Name string `json:"name" zero:"ok"`
	// Paths names the links of each path, in order.
	Paths [][]string `json:"paths" file:"required"`
	Algorithms
	Start units.Duration `json:"start" zero:"ok"`
	Stop  units.Duration `json:"stop"`
	// Size is how much to transfer.
	Size units.Size `json:"size"`

	// Rate makes the flow a steady run of messages.
	Rate      units.Rate `json:"rate"`
	Message   units.Size `json:"message"`
	Unordered bool       `json:"unordered" zero:"ok"`
	// Poisson makes the gaps between messages exponential.
	Poisson bool `json:"-"`
	// Deadline is the delay past which a message, or a packet, is late.
	Deadline units.Duration `json:"deadline" zero:"ok"`

	// Configure, unless nil, has the last word on the settings of both ends.
	Configure func(*assoc.Config) `json:"-"`
}

// Variant is one of the cases that a scenario file compares. Its choices hold
// for the flows that do not make their own.
type Variant struct {
	Name string `json:"name" zero:"ok"`
	Algorithms
}

const (
	defaultSeeds       = 5
	defaultMTU         = 1500
	defaultQueue       = 50
	defaultCrossPacket = 512
	defaultMessage     = 1000
	defaultDepth       = 0.7
	defaultCoherence   = 200 * units.Millisecond
)

func (s *Scenario) mtu() int   { return int(cmp.Or(s.MTU, defaultMTU)) }
func (s *Scenario) seeds() int { return cmp.Or(s.Seeds, defaultSeeds) }

func (l *Link) queue() int {
	if l.unbuffered {
		return 0
	}
	return cmp.Or(l.Queue, defaultQueue)
}

func (c *Cross) packet() int { return int(cmp.Or(c.Packet, defaultCrossPacket)) }
func (f *Flow) message() int { return int(cmp.Or(f.Message, defaultMessage)) }

func (f *Fading) depth() float64            { return *cmp.Or(f.Depth, new(defaultDepth)) }
func (f *Fading) coherence() units.Duration { return *cmp.Or(f.Coherence, new(defaultCoherence)) }

// steady reports whether the link has a rate that only its Changes alter.
func (l *Link) steady() bool { return l.Trace == nil && l.Fading == nil }

func (l *Link) meanRate() units.Rate {
	if l.Trace != nil {
		return l.Trace.meanRate()
	}
	return l.Rate
}

func (l *Link) freezes() (count int) {
	for _, c := range l.Changes {
		if c.Freeze != nil {
			count++
		}
	}
	return count
}

// linkIndex returns the place of the named link, or -1.
func (s *Scenario) linkIndex(name string) int {
	return slices.IndexFunc(s.Links, func(l Link) bool { return strings.EqualFold(strings.TrimSpace(l.Name), strings.TrimSpace(name)) })
}

func (s *Scenario) flowName(i int) string { return cmp.Or(s.Flows[i].Name, fmt.Sprint("flow ", i+1)) }

// Using returns the scenario with a's choices for the flows that make none.
func (s Scenario) Using(a Algorithms) Scenario {
	s.Flows = append([]Flow(nil), s.Flows...)
	for i, f := range s.Flows {
		s.Flows[i].Algorithms = f.or(a)
	}
	return s
}
