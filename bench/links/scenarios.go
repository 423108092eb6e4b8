package main

import (
	"fmt"
	"io"
	"time"

	"github.com/mpsctp/go-mpsctp/bench/links/emulator"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

const (
	ms, second = time.Millisecond, time.Second
	mbit       = units.Mbit
	percent    = units.Share(0.01)
)

type (
	link   = emulator.Link
	events = []emulator.Event
)

// scenario is a set of links, and how long to measure them for.
type scenario struct {
	name, about string
	emulator.Topology
	// warmup is the first part of the duration, which the figures leave out.
	duration, warmup time.Duration
	// recordings, if there are any, has one for each link.
	recordings []recording
}

var scenarios = []scenario{
	over("twin", "Two equal, clean links",
		link{Rate: 50 * mbit, Delay: 10 * ms, Queue: 40 * ms},
		link{Rate: 50 * mbit, Delay: 10 * ms, Queue: 40 * ms}),
	over("four", "Four unequal links, with a server address on each",
		link{Rate: 40 * mbit, Delay: 5 * ms, Queue: 40 * ms},
		link{Rate: 30 * mbit, Delay: 15 * ms, Queue: 40 * ms},
		link{Rate: 20 * mbit, Delay: 30 * ms, Queue: 80 * ms},
		link{Rate: 10 * mbit, Delay: 50 * ms, Queue: 120 * ms}).parallel(),
	over("wifi-lte", "Lossy Wi-Fi, and a mobile link with a deep queue",
		link{Rate: 60 * mbit, Delay: 8 * ms, Queue: 40 * ms, Jitter: 2 * ms, Loss: 0.5 * percent, NAT: true},
		link{Rate: 30 * mbit, Delay: 30 * ms, Queue: 400 * ms, Jitter: 5 * ms, NAT: true}),
	over("lossy", "Random loss on both links",
		link{Rate: 20 * mbit, Delay: 25 * ms, Queue: 100 * ms, Loss: 1 * percent},
		link{Rate: 20 * mbit, Delay: 25 * ms, Queue: 100 * ms, Loss: 5 * percent}),
	over("lopsided", "A fast link, and a slow, far and lossy one",
		link{Rate: 80 * mbit, Delay: 5 * ms, Queue: 30 * ms},
		link{Rate: 2 * mbit, Delay: 150 * ms, Queue: second, Loss: 2 * percent}),
	over("long", "Two fast and far links",
		link{Rate: 100 * mbit, Delay: 40 * ms, Queue: 80 * ms},
		link{Rate: 100 * mbit, Delay: 90 * ms, Queue: 120 * ms}).lasting(14*second, 4*second),
	over("far", "A server on another continent",
		link{Rate: 50 * mbit, Delay: 50 * ms, Queue: 100 * ms, NAT: true},
		link{Rate: 30 * mbit, Delay: 70 * ms, Queue: 300 * ms, NAT: true}),
	over("small-mtu", "One link silently drops large packets",
		link{Rate: 30 * mbit, Delay: 10 * ms, Queue: 40 * ms},
		link{Rate: 30 * mbit, Delay: 15 * ms, Queue: 40 * ms, MTU: 1280}),
	over("failover", "The better link goes silent, and returns",
		link{Rate: 40 * mbit, Delay: 10 * ms, Queue: 40 * ms, Events: events{emulator.Silence(5 * second), emulator.Restore(9 * second)}},
		link{Rate: 20 * mbit, Delay: 20 * ms, Queue: 60 * ms}),
	over("roaming", "An interface goes and returns, and then both NATs forget their mappings",
		link{Rate: 40 * mbit, Delay: 10 * ms, Queue: 40 * ms, NAT: true, Events: events{
			emulator.Unplug(4 * second), emulator.Replug(6 * second), emulator.Rebind(9 * second),
		}},
		link{Rate: 20 * mbit, Delay: 20 * ms, Queue: 60 * ms, NAT: true, Events: events{emulator.Rebind(9 * second)}}),
	over("freeze", "A mobile link twice holds its packets back, as at a handover",
		link{Rate: 20 * mbit, Delay: 10 * ms, Queue: 60 * ms},
		link{Rate: 40 * mbit, Delay: 25 * ms, Queue: 500 * ms, Events: events{
			emulator.Freeze(4*second, 2*second), emulator.Freeze(8*second, 600*ms),
		}}),
	over("reroute", "A route gets longer and shorter, as over satellites in low orbit",
		link{Rate: 80 * mbit, Delay: 12 * ms, Queue: 100 * ms, Loss: 0.3 * percent, Events: events{
			emulator.Reroute(3*second, 100*mbit, 35*ms), emulator.Reroute(6*second, 50*mbit, 18*ms), emulator.Reroute(9*second, 90*mbit, 45*ms),
		}},
		link{Rate: 20 * mbit, Delay: 25 * ms, Queue: 200 * ms}),
	over("jitter", "Heavy jitter on both links",
		link{Rate: 50 * mbit, Delay: 10 * ms, Queue: 100 * ms, Jitter: 30 * ms},
		link{Rate: 30 * mbit, Delay: 25 * ms, Queue: 300 * ms, Jitter: 60 * ms}),
	over("policed", "Token buckets in place of queues",
		link{Rate: 30 * mbit, Delay: 15 * ms, Bucket: 2 * units.MB},
		link{Rate: 10 * mbit, Delay: 25 * ms, Bucket: 64 * units.KB}),
	over("codel", "CoDel with ECN on both links",
		link{Rate: 50 * mbit, Delay: 20 * ms, Queue: 200 * ms, CoDel: true},
		link{Rate: 30 * mbit, Delay: 30 * ms, Queue: 200 * ms, CoDel: true}),

	over("no-udp", "Office Wi-Fi passes only TCP, and a phone all",
		link{Rate: 60 * mbit, Delay: 8 * ms, Queue: 40 * ms, NoUDP: true},
		link{Rate: 15 * mbit, Delay: 30 * ms, Queue: 200 * ms, NAT: true}),
	over("tcp-only", "The only link passes only TCP", link{Rate: 40 * mbit, Delay: 10 * ms, Queue: 40 * ms, NoUDP: true}),
	over("udp-block", "The only link begins to block UDP",
		link{Rate: 40 * mbit, Delay: 10 * ms, Queue: 40 * ms, Events: events{emulator.BlockUDP(4 * second)}}),
	over("flow-block", "A middlebox turns on the flows that it has seen",
		link{Rate: 40 * mbit, Delay: 10 * ms, Queue: 40 * ms, NAT: true, Events: events{emulator.BlockFlows(4 * second)}},
		link{Rate: 20 * mbit, Delay: 20 * ms, Queue: 60 * ms, NAT: true}),
	over("tiny-mtu", "The faster link is a tunnel in a tunnel",
		link{Rate: 40 * mbit, Delay: 10 * ms, Queue: 40 * ms, MTU: 1200},
		link{Rate: 10 * mbit, Delay: 20 * ms, Queue: 60 * ms}),

	over("rec-two-lte", "Two mobile providers",
		link{Rate: 14 * mbit, Delay: 25 * ms, Queue: 500 * ms},
		link{Rate: 5 * mbit, Delay: 20 * ms, Queue: 800 * ms}).replaying(tmobileDown, verizonDown),
	over("rec-subway", "LTE and 3G on a subway",
		link{Rate: 9 * mbit, Delay: 25 * ms, Queue: 600 * ms},
		link{Rate: 6 * mbit, Delay: 45 * ms, Queue: 800 * ms}).replaying(subwayLTE, subway3G),
	over("rec-starlink", "Starlink and LTE",
		link{Rate: 48 * mbit, Delay: 15 * ms, Queue: 200 * ms, Loss: 0.3 * percent},
		link{Rate: 6 * mbit, Delay: 25 * ms, Queue: 600 * ms}).replaying(starlink, verizonUp),
	over("rec-basement", "Wi-Fi fades out and returns, beside a mobile link",
		link{Rate: 33 * mbit, Delay: 5 * ms, Queue: 100 * ms},
		link{Rate: 14 * mbit, Delay: 25 * ms, Queue: 500 * ms}).replaying(basementWiFi, basementCell),
	over("rec-5g", "5G and a poor LTE link, driving",
		link{Rate: 71 * mbit, Delay: 12 * ms, Queue: 200 * ms},
		link{Rate: 2 * mbit, Delay: 30 * ms, Queue: second}).replaying(driving5G, drivingLTE),

	sharing("shared", "Two paths and a rival in one bottleneck", link{Rate: 40 * mbit, Delay: 15 * ms, Queue: 60 * ms}),
	sharing("codel-shared", "The same with CoDel", link{Rate: 40 * mbit, Delay: 15 * ms, Queue: 200 * ms, CoDel: true}),
	sharing("shallow-shared", "The same with a queue of a third of the round trip", link{Rate: 40 * mbit, Delay: 30 * ms, Queue: 20 * ms}),
	sharing("deep-shared", "The same with a bloated queue", link{Rate: 20 * mbit, Delay: 15 * ms, Queue: 500 * ms}),
}

func over(name, about string, links ...link) scenario {
	return scenario{name: name, about: about, Topology: emulator.Topology{Links: links}}.lasting(12*second, 2*second)
}

func sharing(name, about string, bottleneck link) scenario {
	s := over(name, about, bottleneck, bottleneck).lasting(30*second, 6*second)
	s.Shared = true
	return s
}

func (s scenario) lasting(duration, warmup time.Duration) scenario {
	s.duration, s.warmup = duration, warmup
	return s
}

func (s scenario) parallel() scenario {
	s.Parallel = true
	return s
}

// replaying leaves the links' rates only to size their queues.
func (s scenario) replaying(recordings ...recording) scenario {
	s.recordings = recordings
	for i := range s.Links {
		s.Links[i].NAT, s.Links[i].ReturnRate = true, 10*mbit
	}
	return s.lasting(30*second, 2*second)
}

func scenarioNames() (names []string) {
	for _, s := range scenarios {
		names = append(names, s.name)
	}
	return names
}

func listScenarios(out io.Writer) {
	for _, s := range scenarios {
		fmt.Fprintf(out, "%-14s  %v  %s\n", s.name, s.duration, s.about)
	}
	describeRecordings(out, scenarios)
}
