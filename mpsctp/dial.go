package mpsctp

import (
	"cmp"
	"context"
	"net"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
)

// Dial connects to address, which is "host:port", or several of the same peer's
// joined by commas. It tries every pair of local and remote address at once,
// returns when one has answered, and goes on to open the others. If one address
// refuses, another may still accept.
//
// That takes one round trip, with TLS too, unless the listener is under load or of
// an older version. As with TCP, the listener's Accept returns a little later. If
// it closes or fills up meanwhile, the connection fails after Dial has returned.
//
// If the system reports a closed port on every pair, Dial fails at once. The error
// then matches [ErrRefused], [ErrUnreachable] and [syscall.ECONNREFUSED].
//
// The context bounds only the dialling, not the connection. cfg may be nil.
func Dial(ctx context.Context, address string, cfg *Config) (*Conn, error) {
	c, err := dial(ctx, address, cfg)
	if err != nil {
		return nil, &net.OpError{Op: "dial", Net: network, Err: err}
	}
	return c, nil
}

func dial(ctx context.Context, address string, cfg *Config) (*Conn, error) {
	s, err := newSettings(cfg)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	remotes, name, err := resolvePeer(ctx, address)
	if err != nil {
		return nil, err
	}
	if s.TLS != nil && s.TLS.ServerName == "" {
		s.TLS.ServerName = name
	}
	d := newDialer(s, remotes.addrs)
	d.watch() // before the interfaces are listed, so that no change is missed
	m := s.survey()
	d.dialled = remotes.notOf(m)
	if err := d.openFirstSockets(m); err != nil {
		d.release()
		return nil, err
	}
	c, err := d.connect(ctx)
	if err == nil {
		d.catchUp()
		d.warnOfTerms()
	}
	return c, err
}

// connect runs the handshakes over the sockets that the dialer has.
func (d *dialer) connect(ctx context.Context) (*Conn, error) {
	var locals []assoc.Local
	for _, s := range d.sockets {
		locals = append(locals, d.localOf(s))
	}
	core, err := assoc.Dial(now(), d.core, locals, d.dialled)
	if err != nil {
		d.release()
		return nil, err
	}
	c := newConn(d.settings, core, d)
	defer d.watchRefusals(c)()
	d.start(c)
	if err := c.handshake(ctx); err != nil {
		<-c.gone
		return nil, err
	}
	return c, nil
}
