package main

import (
	"context"
	"errors"
	"net"
	"strings"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// transport opens one connection, from either side. Both sides have the secret.
type transport interface {
	listen(addr, secret string) (net.Listener, error)
	dial(addrs []string, secret string) (net.Conn, error)
}

var transports = map[string]transport{
	"mpsctp":           library{},
	"mpsctp-tls":       library{encrypted: true},
	"mpsctp-tcp":       library{Config: mpsctp.Config{TCP: true}},
	"mpsctp-redundant": library{Config: mpsctp.Config{Scheduler: pathmgr.Redundant{}}},
	"mpsctp-berp":      library{Config: mpsctp.Config{Congestion: congestion.BERP{}}},
	"quic-go":          quicGo{},
	"tcp-cubic":        kernel{cc: "cubic"},
	"tcp-bbr":          kernel{cc: "bbr"},
	"mptcp-cubic":      kernel{cc: "cubic", multipath: true},
	"mptcp-bbr":        kernel{cc: "bbr", multipath: true},
}

// library is mpsctp.
type library struct {
	mpsctp.Config
	encrypted bool
}

func (l library) config(secret string) (cfg *mpsctp.Config, err error) {
	if l.encrypted {
		l.TLS, err = mpsctp.SecretTLS(secret)
	}
	return &l.Config, err
}

func (l library) listen(addr, secret string) (net.Listener, error) {
	cfg, err := l.config(secret)
	if err != nil {
		return nil, err
	}
	return mpsctp.Listen(addr, cfg)
}

func (l library) dial(addrs []string, secret string) (net.Conn, error) {
	cfg, err := l.config(secret)
	if err != nil {
		return nil, err
	}
	return mpsctp.Dial(context.Background(), strings.Join(addrs, ","), cfg)
}

// kernel is Linux's TCP or MPTCP, with its default scheduler and path manager.
type kernel struct {
	cc        string
	multipath bool
}

func isMPTCP(name string) bool {
	k, ok := transports[name].(kernel)
	return ok && k.multipath
}

func (k kernel) listen(addr, _ string) (net.Listener, error) {
	cfg := net.ListenConfig{Control: k.control}
	cfg.SetMultipathTCP(k.multipath)
	return cfg.Listen(context.Background(), "tcp4", addr)
}

// dial takes the first address. An MPTCP server announces the others.
func (k kernel) dial(addrs []string, _ string) (net.Conn, error) {
	dialer := net.Dialer{Control: k.control}
	dialer.SetMultipathTCP(k.multipath)
	conn, err := dialer.Dial("tcp4", addrs[0])
	if err != nil {
		return nil, err
	}
	if multipath, _ := conn.(*net.TCPConn).MultipathTCP(); multipath != k.multipath {
		conn.Close()
		return nil, errors.New("the kernel fell back from MPTCP to TCP")
	}
	return conn, nil
}
