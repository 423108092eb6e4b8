package main

import (
	"context"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/bench/links/emulator"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	// headStart is how long the links run before the client dials. It puts every
	// run at the same point of the traces.
	headStart = 500 * time.Millisecond
	// overtime is how long the sender's buffers may take to drain.
	overtime  = time.Minute
	firstPort = 9899
)

// trial is one case to measure, with a run for each seed.
type trial struct {
	scenario  scenario
	load      load
	transport string
	rival     string // or empty
	direction string

	outcomes []outcome
	failed   bool
}

// outcome is what one run has measured.
type outcome struct {
	reading
	emulator.Stats
	goodput, rivalGoodput units.Rate
	// processorTime is that of all the ends.
	processorTime time.Duration
}

func (t *trial) kind() string {
	switch {
	case t.load.Object > 0:
		return fetch
	case t.load.Interval > 0:
		return light
	}
	return bulk
}

// setting names what the transports are compared in.
func (t *trial) setting() string {
	switch {
	case t.rival != "":
		return t.scenario.name + ", beside " + t.rival
	case t.kind() == fetch:
		return fmt.Sprintf("%s, %v", t.scenario.name, units.Size(t.load.Object))
	}
	return t.scenario.name
}

func (t *trial) String() string {
	return fmt.Sprintf("%s, %s, %s, %s", t.setting(), t.kind(), t.transport, t.direction)
}

func (t *trial) run(ctx context.Context, seed uint64) (outcome, error) {
	network, err := emulator.New(emulator.Config{
		Topology: t.scenario.Topology, Seed: seed, Download: t.direction == down, MPTCP: isMPTCP(t.transport) || isMPTCP(t.rival),
	})
	if err != nil {
		return outcome{}, err
	}
	defer network.Close()

	limit := t.load.Duration + overtime
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("no end after %v", limit))
	defer cancel()
	s := &session{trial: t, network: network, secret: mpsctp.NewSecret()}
	s.ctx, s.stop = context.WithCancelCause(ctx)
	s.play()
	err = context.Cause(s.ctx)
	s.stop(nil)
	s.others.Wait()
	o := outcome{reading: s.readings[0], Stats: network.Stats()}
	if t.kind() != fetch {
		o.goodput, o.rivalGoodput = t.load.goodput(s.readings[0]), t.load.goodput(s.readings[1])
	}
	for _, e := range s.ends {
		o.processorTime += e.processorTime()
	}
	return o, err
}

func (o outcome) String() string {
	if o.Took > 0 {
		return o.Took.Round(time.Millisecond).String()
	}
	return fmt.Sprintf("%v, longest stall %v", o.goodput, o.Stall.Round(time.Millisecond))
}

// session is a run under way. The first failure stops it, and kills its processes.
type session struct {
	*trial
	network *emulator.Network
	secret  string
	ctx     context.Context
	stop    context.CancelCauseFunc

	ends              []*end
	receivers, others sync.WaitGroup
	// readings are the transport's and the rival's.
	readings [2]reading
}

// play returns when the receivers have exited.
func (s *session) play() {
	contenders := []string{s.transport}
	if s.rival != "" {
		contenders = append(contenders, s.rival)
	}
	dialAt := time.Now().Add(headStart)
	for i, name := range contenders {
		s.start(s.network.Server, i, order{Transport: name, Listen: fmt.Sprint(":", firstPort+i), Sends: s.direction == down})
	}
	time.Sleep(time.Until(dialAt))
	for i, name := range contenders {
		s.start(s.network.Client, i, order{Transport: name, Dial: s.serverAddrs(firstPort + i), Sends: s.direction == up})
	}
	s.others.Go(func() { s.check(s.network.Play(s.ctx)) })
	s.receivers.Wait()
}

func (s *session) serverAddrs(port int) (addrs []string) {
	for _, addr := range s.network.ServerAddrs() {
		addrs = append(addrs, netip.AddrPortFrom(addr, uint16(port)).String())
	}
	return addrs
}

func (s *session) start(host *emulator.Host, contender int, o order) {
	o.Load, o.Secret = s.load, s.secret
	e, err := startEnd(s.ctx, host, o)
	if err != nil {
		s.stop(err)
		return
	}
	s.ends = append(s.ends, e)
	if o.Listen != "" {
		e.awaitListening()
	}
	if o.Sends {
		s.others.Go(func() {
			_, err := e.wait()
			s.check(err)
		})
		return
	}
	s.receivers.Go(func() {
		got, err := e.wait()
		s.readings[contender] = got
		s.check(err)
	})
}

func (s *session) check(err error) {
	if err != nil {
		s.stop(err)
	}
}
