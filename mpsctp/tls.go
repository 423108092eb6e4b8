package mpsctp

import (
	"context"
	"crypto/tls"
	"errors"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/seal"
)

// ConnectionState describes the TLS handshake. Without [Config.TLS] it is the
// zero value, whose HandshakeComplete is false.
func (c *Conn) ConnectionState() tls.ConnectionState {
	if c.tlsState == nil {
		return tls.ConnectionState{}
	}
	return *c.tlsState
}

var errRoleChanged = errors.New("both sides have dialled, and this one is the server")

// secure runs the TLS handshake, and hands its outcome to the association.
func (c *Conn) secure(ctx context.Context) {
	// The Config's callbacks get this context, which ends with the association.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		select {
		case <-c.gone:
			cancel()
		case <-ctx.Done():
		}
	}()
	outcome, err := c.runTLS(ctx)
	if errors.Is(err, errRoleChanged) {
		outcome, err = c.runTLS(ctx)
	}
	if err == nil {
		err = c.setKeys(ctx, outcome)
	}
	if err != nil && ctx.Err() == nil {
		c.core.FailHandshake(err, publicReason(err))
	}
	c.flush()
}

// tlsOutcome is a TLS handshake that has succeeded on this side.
type tlsOutcome struct {
	state tls.ConnectionState
	// lastFlight has not been sent.
	lastFlight []byte
	// presented is the certificate that a server has asked this side for, or nil.
	presented *tls.Certificate
}

// runTLS gives up the lock meanwhile.
func (c *Conn) runTLS(ctx context.Context) (outcome tlsOutcome, err error) {
	carrier := &handshakeConn{ctx: ctx, engine: &c.engine, route: c.core.HandshakeRoute(), client: c.core.Dialer()}
	c.mu.Unlock()
	defer c.mu.Lock()
	conn := tls.Server(carrier, c.settings.TLS)
	if carrier.client {
		conn = tls.Client(carrier, notingCertificate(c.settings.TLS, &outcome.presented))
	}
	if err := conn.HandshakeContext(ctx); err != nil {
		return outcome, err
	}
	outcome.state, outcome.lastFlight = conn.ConnectionState(), carrier.flight
	// A Config from GetConfigForClient has its own MinVersion.
	if outcome.state.Version < tls.VersionTLS13 {
		return outcome, errors.New("tls: version 1.3 is required")
	}
	return outcome, nil
}

func (c *Conn) setKeys(ctx context.Context, outcome tlsOutcome) error {
	core := c.core
	if err := core.WriteHandshake(now(), outcome.lastFlight); err != nil {
		return err
	}
	if err := c.await(ctx, func() bool { return core.Proven() || core.Closed() }); err != nil || core.Closed() {
		return err
	}
	secret, err := outcome.state.ExportKeyingMaterial(seal.Label, core.Binding(), seal.SecretSize)
	if err != nil {
		return err
	}
	c.tlsState = &outcome.state
	core.SetKeys(now(), [seal.SecretSize]byte(secret))
	if !outcome.awaitsVerdict() {
		core.OpenEarly(now())
	}
	return nil
}

// awaitsVerdict reports whether the server may yet reject this side's certificate, which
// Dial should report. With SecretTLS, a server that has the same key will not.
func (o *tlsOutcome) awaitsVerdict() bool {
	return o.presented != nil && !sharesSecret(o.presented, o.state.PeerCertificates)
}

// notingCertificate returns a client's Config that notes what it presents to a server.
func notingCertificate(cfg *tls.Config, presented **tls.Certificate) *tls.Config {
	noting := cfg.Clone()
	noting.GetClientCertificate = func(request *tls.CertificateRequestInfo) (_ *tls.Certificate, err error) {
		*presented, err = clientCertificate(cfg, request)
		return *presented, err
	}
	return noting
}

// clientCertificate chooses as package tls does.
func clientCertificate(cfg *tls.Config, request *tls.CertificateRequestInfo) (*tls.Certificate, error) {
	if cfg.GetClientCertificate != nil {
		return cfg.GetClientCertificate(request)
	}
	for i := range cfg.Certificates {
		if request.SupportsCertificate(&cfg.Certificates[i]) == nil {
			return &cfg.Certificates[i], nil
		}
	}
	return new(tls.Certificate), nil
}

// publicReason says why a handshake failed, in about as much detail as a TLS
// alert. The whole error may name certificates, which TLS 1.3 hides, or files.
func publicReason(err error) string {
	if errors.Is(err, errWrongSecret) {
		return errWrongSecret.Error()
	}
	if text, ok := strings.CutPrefix(err.Error(), "tls: "); ok {
		summary, _, _ := strings.Cut(text, ":")
		return summary
	}
	return "its configuration refused the handshake or the certificate"
}
