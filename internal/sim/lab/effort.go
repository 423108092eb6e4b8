package lab

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

// effort is processor time, in seconds. An estimate can overflow a time.Duration.
type effort float64

// maxEffort is the most that one command may take. docs/lab.md states it.
const maxEffort effort = 3600

// What a run spends on each thing, as measured on one AMD EPYC core.
const (
	microsecond effort = 1e-6

	// A data packet, with its share of the SACKs, costs these together.
	perPacket      = 3 * microsecond
	perPacketByte  = 0.0008 * microsecond
	perPacketPath  = 0.5 * microsecond // of its flow
	perPacketHop   = 0.4 * microsecond
	perMessage     = 1 * microsecond
	perCrossPacket = 0.6 * microsecond
	// perDraw is for a spell of cross traffic, or a slot or millisecond of a link that varies.
	perDraw = 0.035 * microsecond
	// The clock and the timers cost these, even when nothing is sent.
	perSecond     = 40 * microsecond
	perPathSecond = 8 * microsecond
)

// messageOverhead is about the headers of a packet that holds one message.
const messageOverhead = 60

func (e effort) times(n float64) effort { return e * effort(n) }

func (e effort) String() string { return fmt.Sprintf("%.1f hours", float64(e)/time.Hour.Seconds()) }

// CheckTime returns an error if the experiments together would take too long.
func CheckTime(o Options, experiments ...Experiment) error {
	var total, most effort
	var longest Experiment
	for _, e := range experiments {
		b := &Bench{options: o, estimating: true}
		e.Run(b)
		total += b.estimate
		if b.estimate > most {
			most, longest = b.estimate, e
		}
	}
	switch {
	case total <= maxEffort:
		return nil
	case most <= maxEffort:
		return tooLong("these together", total, "run fewer at a time, or lower --seeds")
	case longest.isScenario:
		return tooLong(longest.Name, most, "lower the duration, the seeds, the rates, or the number of variants or flows")
	}
	return tooLong(longest.Name, most, "lower --seeds")
}

func tooLong(subject string, e effort, remedy string) error {
	return fmt.Errorf("%s would take about %v of processor time, and the limit is one hour: %s", subject, e, remedy)
}

// effort estimates what one run takes, if it lasts for its whole duration.
func (s *Scenario) effort() effort {
	total := perSecond.times(s.Duration.Seconds()) + perDraw.times(s.fadingSlots()) + s.dataEffort()
	for _, l := range s.Links {
		if !l.steady() {
			total += perDraw.times(float64(s.Duration / units.Millisecond))
		}
		if l.Cross != nil {
			total += l.Cross.effort(s.Duration)
		}
	}
	for _, f := range s.Flows {
		total += perPathSecond.times(s.Duration.Seconds() * float64(len(f.Paths)))
		total += perMessage.times(packetsIn(s.Duration, f.Rate, f.message()))
	}
	return total
}

func (c *Cross) effort(d units.Duration) effort {
	sending := perCrossPacket.times(packetsIn(d, c.Rate, c.packet()))
	if c.On == 0 {
		return sending
	}
	// Spells are drawn until they add up to the gap between packets, which may outlast the run.
	gap := 1 / packetsIn(units.Second, c.Rate, c.packet())
	return sending.times(float64(c.On)/float64(c.On+c.Off)) + perDraw.times((d.Seconds()+gap)/c.On.Seconds())
}

// bottleneck is the paths whose narrowest link is the same.
type bottleneck struct {
	paths float64
	// apart is their effort if each had the link to itself, and full that of
	// the costliest if it filled the link.
	apart, full effort
}

// dataEffort is that of the flows' packets.
func (s *Scenario) dataEffort() (total effort) {
	capacities := make([]float64, len(s.Links))
	for i := range s.Links {
		capacities[i] = s.capacity(&s.Links[i])
	}
	crossers := s.crossers()
	narrower := func(a, b string) int { // Of equal links, the one with more paths is the bottleneck.
		i, j := s.linkIndex(a), s.linkIndex(b)
		return cmp.Or(cmp.Compare(capacities[i], capacities[j]), cmp.Compare(crossers[j], crossers[i]))
	}
	bottlenecks := make([]bottleneck, len(s.Links))
	for _, f := range s.Flows {
		offered, size := s.offered(&f)
		for _, path := range f.Paths {
			narrowest := s.linkIndex(slices.MinFunc(path, narrower))
			each := perPacket + perPacketByte.times(size) + perPacketPath.times(float64(len(f.Paths))) + perPacketHop.times(float64(len(path)))
			b, room := &bottlenecks[narrowest], capacities[narrowest]/size
			b.paths, b.apart, b.full = b.paths+1, b.apart+each.times(min(offered, room)), max(b.full, each.times(room))
		}
	}
	for _, b := range bottlenecks {
		// Paths that crowd a link send much that it drops. The root fits the measurements.
		total += min(b.apart, b.full.times(math.Cbrt(b.paths)))
	}
	return total
}

// crossers counts the paths that cross each link.
func (s *Scenario) crossers() []int {
	counts := make([]int, len(s.Links))
	for _, f := range s.Flows {
		for _, name := range slices.Concat(f.Paths...) {
			counts[s.linkIndex(name)]++
		}
	}
	return counts
}

// offered returns how many packets a flow has to send in a run, and their size.
func (s *Scenario) offered(f *Flow) (packets, size float64) {
	size = float64(s.mtu())
	switch {
	case f.Size > 0:
		return float64(f.Size) / size, size
	case f.Rate > 0:
		return packetsIn(s.Duration, f.Rate, min(f.message(), s.mtu())), min(float64(f.message()+messageOverhead), size)
	}
	return math.Inf(1), size
}
