// Command controller shows a congestion controller written outside the library,
// and sends some data with it.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// Capped is a congestion.Factory. Its controllers keep all of a connection's
// paths together under a rate, and back off on a path that loses data.
type Capped struct{ Total congestion.Rate }

// New is called once for each connection.
func (c Capped) New() (congestion.Controller, error) {
	if c.Total <= 0 {
		return nil, errors.New("the total rate must be positive")
	}
	return &capped{total: c.Total, paths: map[congestion.PathID]*path{}}, nil
}

// capped needs no lock: its methods are never called concurrently.
type capped struct {
	total congestion.Rate
	paths map[congestion.PathID]*path
}

type path struct {
	window, packet int
	cutAt          time.Duration
}

func (p *path) scale(by float64) { p.window = max(int(by*float64(p.window)), 2*p.packet) }

func (c *capped) OnPathUp(e congestion.PathUp) {
	c.paths[e.Path] = &path{window: 10 * e.PacketSize, packet: e.PacketSize}
}

func (c *capped) OnPathDown(e congestion.PathDown) { delete(c.paths, e.Path) }

// OnAck adds a packet each round trip, while the window is what limits.
func (c *capped) OnAck(a congestion.Ack) {
	if p := c.paths[a.Path]; a.InFlight+a.Bytes >= p.window {
		p.window += max(a.Bytes*p.packet/p.window, 1)
	}
}

// OnLoss halves the window once for all that was in flight at the first loss.
func (c *capped) OnLoss(l congestion.Loss) {
	if p := c.paths[l.Path]; l.SentAt > p.cutAt {
		p.scale(0.5)
		p.cutAt = l.Now
	}
}

func (c *capped) OnResize(r congestion.Resize) { c.paths[r.Path].scale(r.Scale) }

func (c *capped) Limits(id congestion.PathID) congestion.Limits {
	return congestion.Limits{Window: c.paths[id].window, Pacing: c.total / congestion.Rate(len(c.paths))}
}

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	// The receiver knows nothing of the sender's controller.
	listener, err := mpsctp.Listen("127.0.0.1:0,127.0.0.1:0", nil)
	if err != nil {
		log.Fatal(err)
	}
	defer listener.Close()

	start, sent := time.Now(), make(chan error, 1)
	go func() { sent <- send(ctx, listener.Addr().String()) }()
	if err := errors.Join(receive(ctx, listener), <-sent); err != nil {
		log.Fatal(err)
	}
	log.Printf("that took %v, under a cap of 4 MB/s", time.Since(start).Round(time.Millisecond))
}

func send(ctx context.Context, address string) error {
	conn, err := mpsctp.Dial(ctx, address, &mpsctp.Config{Congestion: Capped{Total: 4e6}})
	if err != nil {
		return err
	}
	_, err = conn.Write(make([]byte, 2e6))
	return errors.Join(err, conn.Close())
}

func receive(ctx context.Context, listener *mpsctp.Listener) error {
	conn, err := listener.AcceptConn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	n, err := io.Copy(io.Discard, conn)
	fmt.Println("received", n, "bytes")
	return err
}
