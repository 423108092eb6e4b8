package experiments

import (
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
	"github.com/mpsctp/go-mpsctp/internal/stream"
)

// sender is a protocol with its algorithms and settings, under the name that the tables
// give it.
type sender struct {
	name string
	lab.Algorithms
	settings []func(*assoc.Config)
}

// The senders that Shailendra compares. Each sends a whole window on one path before
// the next, and resends on the path with the largest (4.4).
var (
	cmt        = sender{name: "CMT", Algorithms: shailendras("cmt", "reno")}
	mpsctp     = sender{name: "MPSCTP", Algorithms: shailendras("classic", "reno")}
	mpsctpBERP = mpsctp.named("MPSCTP + BERP").controlledBy("berp:cap=1")
	// mptcp has MPTCP's controller, and resends on the same path, as a subflow must.
	mptcp        = mpsctp.named("like MPTCP").controlledBy("lia").resendingBy("same").with(retransmitOnce)
	mpsctpPreset = sender{name: "preset mpsctp", Algorithms: lab.Algorithms{Preset: "mpsctp"}}
	// library is MPSCTP with the loss recovery and the pacing that users get.
	library = sender{name: "this library", Algorithms: lab.Algorithms{CC: "reno", Scheduler: "roundrobin", Retransmit: "cwnd"}}
)

func shailendras(protocol, cc string) lab.Algorithms {
	return lab.Algorithms{Protocol: protocol, CC: cc, Scheduler: "roundrobin", Retransmit: "cwnd", WholeWindows: new(true)}
}

// controller is the library's protocol with one of its controllers.
func controller(cc string) sender { return sender{name: cc, Algorithms: lab.Algorithms{CC: cc}} }

// tcp recovers from loss as the TCP of the theses did: after three duplicate
// acknowledgements, or else a timeout.
func tcp(name, cc string) sender {
	return sender{name: name, Algorithms: lab.Algorithms{Protocol: "classic", CC: cc}}.with(func(c *assoc.Config) {
		*c.Classic = assoc.Classic{MissingReports: 3, Once: true, SackEach: true}
	})
}

func (s sender) String() string { return s.name }

func (s sender) named(name string) sender {
	s.name = name
	return s
}

func (s sender) controlledBy(cc string) sender {
	s.CC = cc
	return s
}

func (s sender) scheduledBy(scheduler string) sender {
	s.Scheduler = scheduler
	return s
}

func (s sender) resendingBy(policy string) sender {
	s.Retransmit = policy
	return s
}

func (s sender) paced() sender {
	s.WholeWindows = nil
	return s
}

func (s sender) with(setting func(*assoc.Config)) sender {
	s.settings = append(slices.Clip(s.settings), setting)
	return s
}

// over returns the sender's flow over some paths.
func (s sender) over(paths ...[]string) lab.Flow {
	return lab.Flow{Paths: paths, Algorithms: s.Algorithms, Configure: func(c *assoc.Config) {
		c.FourWay = true // as in the theses, so that all senders start alike
		for _, setting := range s.settings {
			setting(c)
		}
	}}
}

// via returns its flow over one path.
func (s sender) via(name string, links ...string) lab.Flow {
	f := s.over(links)
	f.Name = name
	return f
}

func retransmitOnce(c *assoc.Config) { c.Classic.Once = true }
func sackEach(c *assoc.Config)       { c.Classic.SackEach = true }

func without(rules assoc.CMTRules) func(*assoc.Config) {
	return func(c *assoc.Config) { c.Classic.Without = rules }
}

const allRules = assoc.SplitFastRetransmit | assoc.CwndUpdate | assoc.DelayedAck

// smallBuffer lets the receiver hold 64 KB of data in full packets. With the extension,
// one stream may use three quarters of the buffer.
func smallBuffer(c *assoc.Config) {
	const size, payload = 64 << 10, 1440
	c.ReceiveBuffer = size / payload * stream.Cost(payload)
	if !c.Standard {
		c.ReceiveBuffer = c.ReceiveBuffer / 3 * 4
	}
}
