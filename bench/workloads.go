package main

import (
	"io"
	"slices"
	"time"
)

const messageSize = 100

// workload measures one figure, and closes the pair.
type workload struct {
	name, unit string
	run        func(*pair, time.Duration) (float64, error)
}

var workloads = []workload{
	{"bulk", "Mbit/s", func(p *pair, d time.Duration) (float64, error) {
		const block = 64 << 10
		perSecond, err := flood(p, p.near, p.far, block, d)
		return perSecond * block * 8 / 1e6, err
	}},
	{"messages", "1,000/s", func(p *pair, d time.Duration) (float64, error) {
		perSecond, err := flood(p, asMessages(p.near), asMessages(p.far), messageSize, d)
		return perSecond / 1e3, err
	}},
	{"ping-pong", "µs", pingPong},
}

// beside runs step over and over until it fails, which closing the pair brings about.
func beside(p *pair, step func() error) (stop func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		for step() == nil {
		}
	}()
	return func() {
		p.close()
		select {
		case <-done:
		case <-time.After(time.Second): // not every transport wakes a blocked writer
		}
	}
}

// flood returns how many blocks arrive in a second, after a warm-up.
func flood(p *pair, w io.Writer, r io.Reader, size int, d time.Duration) (float64, error) {
	sent, got := make([]byte, size), make([]byte, size)
	defer beside(p, func() error {
		_, err := w.Write(sent)
		return err
	})()
	rate := func(d time.Duration) (float64, error) {
		start, blocks := time.Now(), 0
		for ; blocks%16 != 0 || time.Since(start) < d; blocks++ {
			if _, err := io.ReadFull(r, got); err != nil {
				return 0, err
			}
		}
		return float64(blocks) / time.Since(start).Seconds(), nil
	}
	if _, err := rate(d / 4); err != nil {
		return 0, err
	}
	return rate(d)
}

// pingPong returns the median round trip of a message.
func pingPong(p *pair, d time.Duration) (float64, error) {
	ping, pong := make([]byte, messageSize), make([]byte, messageSize)
	defer beside(p, func() error {
		if _, err := io.ReadFull(p.far, pong); err != nil {
			return err
		}
		_, err := p.far.Write(pong)
		return err
	})()
	var trips []time.Duration
	for start := time.Now(); time.Since(start) < d; {
		sent := time.Now()
		if _, err := p.near.Write(ping); err != nil {
			return 0, err
		}
		if _, err := io.ReadFull(p.near, ping); err != nil {
			return 0, err
		}
		trips = append(trips, time.Since(sent))
	}
	slices.Sort(trips)
	return trips[len(trips)/2].Seconds() * 1e6, nil
}
