package forward

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/cli/redial"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	// recoveryTime is how long a retired link may go without a working path. Its
	// successor has shown that the network is not to blame.
	recoveryTime = 5 * time.Second
	// wrongServerPause is the rest after a server with another secret or another job.
	wrongServerPause = 5 * time.Second
)

var errClosedByServer = errors.New("it closed the connection")

// clientLink is a client's connection to its server.
type clientLink struct {
	*link
	// lasting ends with the connection, or when the server has said that it drains.
	lasting context.Context

	mu sync.Mutex
	// rules has that of each lease.
	rules map[mpsctp.StreamID]Rule
}

// greeted returns a dialer whose connections are ready for tunnels.
func greeted(d redial.Dialer) redial.Dialer {
	dial := d.Dial
	d.Dial = func(ctx context.Context) (*mpsctp.Conn, error) {
		conn, err := dial(ctx)
		if err != nil {
			return nil, err
		}
		defer context.AfterFunc(ctx, conn.Abort)()
		if err := frame.Forward.Greet(conn); err != nil {
			return nil, err
		}
		return conn, nil
	}
	return d
}

// stayConnected keeps an old link beside its successor: after an outage, it may yet
// recover with its tunnels.
func (c *Client) stayConnected(ctx context.Context) error {
	dialer := greeted(c.Dialer)
	conn, err := dialer.First(ctx)
	if err != nil {
		return err
	}
	c.adopt(ctx, conn)
	close(c.connected)
	for told := ""; ctx.Err() == nil; {
		conn, err := dialer.Successor(ctx, c.link.conn, c.link.lasting.Done())
		if err == nil {
			told = ""
			c.adopt(ctx, conn)
			continue
		}
		if ctx.Err() == nil && err.Error() != told {
			told = err.Error()
			c.OnError(fmt.Errorf("cannot reconnect yet: %w", err))
		}
		redial.Sleep(ctx, wrongServerPause)
	}
	return ctx.Err()
}

func (c *Client) adopt(ctx context.Context, conn *mpsctp.Conn) {
	lasting, end := context.WithCancel(ctx)
	l := &clientLink{link: newLink(ctx, conn), lasting: lasting, rules: map[mpsctp.StreamID]Rule{}}
	hide := c.OnConnect(conn)
	c.work.Go(func() {
		if _, err := frame.NewExactReader(conn).Expect(kindLeaving); err == nil {
			end()
		}
	})
	c.work.Go(func() {
		defer hide()
		defer end()
		err := l.serveStreams(&c.work, func(stream *mpsctp.Stream, first *frame.Frame) error { return c.answer(l, stream, first) }, c.OnError)
		if l.active.Err() == nil && ctx.Err() == nil {
			c.OnError(fmt.Errorf("lost the server, and will reconnect: %w", cmp.Or(err, errClosedByServer)))
		}
	})
	c.mu.Lock()
	old := c.link
	c.link = l
	c.mu.Unlock()
	if old != nil {
		c.work.Go(old.windDown)
	}
}

// windDown resets a retired link's tunnels, unless it recovers. It returns when the link
// has no more use.
func (l *clientLink) windDown() {
	defer l.fail()
	l.retire()
	if !redial.Sleep(l.alive, recoveryTime) || redial.CutOff(l.conn) {
		return
	}
	for l.users.Load() > 0 && l.alive.Err() == nil {
		redial.Sleep(l.alive, recoveryTime)
	}
	l.conn.Close()
}
