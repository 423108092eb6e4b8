package forward

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const (
	checkPeriod  = 250 * time.Millisecond
	longestPause = 5 * time.Second
)

// link is one connection to the server. It is retired when another takes the
// new tunnels, and is closed after the last of its own.
type link struct {
	conn    *mpsctp.Conn
	ended   atomic.Bool
	users   sync.WaitGroup
	retired context.Context
	retire  context.CancelFunc
}

func (l *link) works() bool {
	return !l.ended.Load() && slices.ContainsFunc(l.conn.Paths(), func(p mpsctp.Path) bool { return p.State == pathmgr.Active })
}

// current returns the link for new tunnels, with the caller among its users.
func (c *Client) current() *link {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.link.users.Add(1)
	return c.link
}

func (c *Client) connect(ctx context.Context) (*mpsctp.Conn, error) {
	conn, err := c.Dial(ctx)
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, conn.Abort)()
	if err := protocol.Greet(conn); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

// stayConnected dials again as soon as no path works, but keeps the old link.
// After an outage, the old link recovers with its tunnels. After a restart of
// the server it may only time out, since the server cannot always reset it.
func (c *Client) stayConnected(ctx context.Context) {
	var told string
	for pause := checkPeriod; sleep(ctx, pause); {
		if c.link.works() {
			pause, told = checkPeriod, ""
			continue
		}
		switch conn, err := c.connect(ctx); {
		case err != nil:
			pause = min(2*pause, longestPause)
			if err.Error() != told && !c.link.works() {
				told = err.Error()
				c.report(ctx, fmt.Errorf("cannot reconnect yet: %w", err))
			}
		case c.link.works():
			conn.Close()
		default:
			c.adopt(ctx, conn)
		}
	}
}

func (c *Client) adopt(ctx context.Context, conn *mpsctp.Conn) {
	l := &link{conn: conn}
	l.retired, l.retire = context.WithCancel(context.Background())
	ended := c.OnConnect(conn)
	c.work.Go(func() {
		defer ended()
		defer context.AfterFunc(ctx, conn.Abort)()
		_, err := io.Copy(io.Discard, conn) // nothing follows the greeting
		l.ended.Store(true)
		if l.retired.Err() == nil {
			c.report(ctx, fmt.Errorf("lost the server, and will reconnect: %w", cmp.Or(err, errClosedByServer)))
		}
	})
	c.mu.Lock()
	old := c.link
	c.link = l
	c.mu.Unlock()
	if old != nil {
		old.retire()
		c.work.Go(func() {
			old.users.Wait()
			old.conn.Close()
		})
	}
}

var errClosedByServer = errors.New("it closed the connection")

// sleep reports whether the context has lasted.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
