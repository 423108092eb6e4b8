package mpsctp_test

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/net/http2"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// describeRequest answers with how the request came.
var describeRequest = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Came", fmt.Sprintf("%s, TLS %v", r.Proto, r.TLS != nil))
})

func ask(t *testing.T, via http.RoundTripper, url string) string {
	t.Helper()
	response, err := (&http.Client{Transport: via, Timeout: patience}).Head(url)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	return response.Header.Get("Came")
}

func serveHTTP(t *testing.T, server *http.Server, l net.Listener) {
	served := background(func() error { return server.Serve(l) })
	t.Cleanup(func() {
		require.NoError(t, server.Close())
		require.ErrorIs(t, <-served, http.ErrServerClosed)
	})
}

func TestHTTPOverTheView(t *testing.T) {
	var clearHTTP2 http.Protocols
	clearHTTP2.SetUnencryptedHTTP2(true)
	for want, c := range map[string]struct {
		cfg       *mpsctp.Config
		protocols *http.Protocols
	}{
		"HTTP/1.1, TLS false": {},
		"HTTP/1.1, TLS true":  {cfg: secured(t)},
		"HTTP/2.0, TLS false": {protocols: &clearHTTP2},
	} {
		t.Run(want, func(t *testing.T) {
			l := listen(t, "127.0.0.1:0", c.cfg)
			serveHTTP(t, &http.Server{Handler: describeRequest, Protocols: c.protocols}, l.Net())
			transport := &http.Transport{DialContext: c.cfg.DialContext, Protocols: c.protocols}
			require.Equal(t, want, ask(t, transport, "http://"+l.Addr().String()))
		})
	}
}

func offeringHTTP2(t *testing.T) *tls.Config {
	certificates, roots := certify(t, "server.test")
	return &tls.Config{Certificates: certificates, RootCAs: roots, NextProtos: []string{"h2"}}
}

func TestHTTP2ByALPNOfTLSOnTop(t *testing.T) {
	l, cfg := listen(t, "127.0.0.1:0", nil), offeringHTTP2(t)
	serveHTTP(t, &http.Server{Handler: describeRequest}, tls.NewListener(l.Net(), cfg))
	transport := &http.Transport{DialContext: new(mpsctp.Config).DialContext, TLSClientConfig: cfg.Clone(), ForceAttemptHTTP2: true}
	require.Equal(t, "HTTP/2.0, TLS true", ask(t, transport, "https://"+l.Addr().String()))
}

// net/http acts on ALPN only for a *tls.Conn, so this takes package http2.
//
//nolint:staticcheck // what replaces its deprecated calls needs a *tls.Conn
func TestHTTP2ByALPNOfTheConnection(t *testing.T) {
	client, server := pair(t, &mpsctp.Config{TLS: offeringHTTP2(t)})
	require.Equal(t, "h2", server.Net().(tlsStater).ConnectionState().NegotiatedProtocol)
	go new(http2.Server).ServeConn(server.Net(), &http2.ServeConnOpts{Handler: describeRequest})
	conn, err := new(http2.Transport).NewClientConn(client.Net())
	require.NoError(t, err)
	require.Equal(t, "HTTP/2.0, TLS true", ask(t, conn, "https://server.test"))
}

// abortingListener aborts its connections when the test ends.
type abortingListener struct {
	*mpsctp.Listener
	t *testing.T
}

func (l abortingListener) Accept() (net.Conn, error) {
	conn, err := l.AcceptConn(context.Background())
	if err != nil {
		return nil, err
	}
	l.t.Cleanup(conn.Abort)
	return conn.Net(), nil
}

// severedHTTP returns a client and a server whose idle connection has gone silent.
// A Close that waited for the peer would take an hour.
func severedHTTP(t *testing.T) (*http.Transport, *http.Server) {
	cfg := &mpsctp.Config{Linger: time.Hour, DownTimeout: time.Hour}
	l, server := listen(t, "127.0.0.1:0", cfg), &http.Server{Handler: describeRequest}
	serveHTTP(t, server, abortingListener{l, t})
	relay := relayTo(t, l, netsim.Shape{})
	conn, err := mpsctp.Dial(timely(t), relay.Addr().String(), cfg)
	require.NoError(t, err)
	t.Cleanup(conn.Abort)
	transport := &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) { return conn.Net(), nil }}
	ask(t, transport, "http://server.test")
	relay.Change(func(s *netsim.Shape) { s.Down = true })
	return transport, server
}

// promptly returns the result of a call that waits for nothing.
func promptly(t *testing.T, call func() error) error {
	t.Helper()
	select {
	case err := <-background(call):
		return err
	case <-time.After(4 * time.Second): // less than Conn.Close waits for a silent peer
		require.FailNow(t, "the call is blocked")
		return nil
	}
}

func TestHTTPClientKeepsItsTimeoutWithThePeerGone(t *testing.T) {
	transport, _ := severedHTTP(t)
	client := &http.Client{Transport: transport, Timeout: 50 * time.Millisecond}
	err := promptly(t, func() error { return failureOf(client.Head("http://server.test")) })
	require.True(t, os.IsTimeout(err), "not a timeout: %v", err)
}

func TestHTTPServerShutsDownWithThePeerGone(t *testing.T) {
	_, server := severedHTTP(t)
	require.NoError(t, promptly(t, func() error { return server.Shutdown(t.Context()) }))
}
