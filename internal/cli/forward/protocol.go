// Package forward carries TCP connections and UDP flows over one multipath connection,
// each in a tunnel: a stream of its own.
//
// The side with the entrance opens a stream and names a target, and the other side
// accepts or refuses. Data goes in frames, so that an end in order, which has a frame,
// can be told from a reset, which has none.
//
// For a reverse rule, the client asks the server to listen. That stream is the lease on
// the port, and the server's requests name it in place of a target.
package forward

import (
	"errors"
	"fmt"
	"math"
	"net"
	"strings"
	"syscall"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	kindOpen     frame.Kind = iota + 1 // a request
	kindAccepted                       // for a lease, the address
	kindRefused                        // a refusal
	kindData                           // bytes, or one datagram
	kindEnd                            // of one direction
	kindReturn                         // the lease that a connection or a flow has arrived by
	kindLeaving                        // on stream 0: the server drains, so new tunnels should find another
)

const (
	// maxName is that of a DNS name, with a port and the marks of a rule.
	maxName = 300
	// MaxLifetime is the longest that a datagram can be worth sending.
	MaxLifetime = time.Minute
)

// request is the first frame that a client sends on a stream. The endpoint and its marks
// are one text, so that the first release refuses what it lacks as not allowed.
type request struct {
	Endpoint
	// listen asks for a lease. A client's later lease takes the port from its earlier one.
	listen bool
	client string
	// lifetime is that of datagrams.
	lifetime time.Duration
	// preference is for the tunnels of a lease, which the server opens.
	preference mpsctp.Preference
}

func (r request) String() string {
	if r.listen {
		return reversePrefix + r.Endpoint.String()
	}
	return r.Endpoint.String()
}

func (r request) frame() []byte {
	return frame.Encode(kindOpen, frame.Body{}.Text(r.String()).Text(r.client).Int(int64(r.lifetime)).Int(int64(r.preference)))
}

func parseRequest(f *frame.Frame) (r request, err error) {
	if f.Kind != kindOpen {
		return r, f.Unexpected()
	}
	text := f.Text()
	if f.More() {
		r.client, r.lifetime = f.Text(), time.Duration(f.Between(0, int64(MaxLifetime)))
		r.preference = mpsctp.Preference(f.Between(0, int64(mpsctp.OrdinaryOnly)))
	}
	if len(text) > maxName || len(r.client) > maxName {
		return r, refuse(notAllowed, "%.300q is not allowed: it is too long", text)
	}
	parse := parseTarget
	if text, r.listen = strings.CutPrefix(text, reversePrefix); r.listen {
		parse = parseEndpoint
	}
	r.Endpoint, err = parse(text)
	return r, errors.Join(f.Err(), err)
}

func returnFrame(lease mpsctp.StreamID) []byte {
	return frame.Encode(kindReturn, frame.Body{}.Int(int64(lease)))
}

func parseReturn(f *frame.Frame) (mpsctp.StreamID, error) {
	if f.Kind != kindReturn {
		return 0, f.Unexpected()
	}
	lease := mpsctp.StreamID(f.Between(0, math.MaxUint16))
	return lease, f.Err()
}

// refusal is why a tunnel was not made. Asking on another connection would not help.
type refusal struct {
	cause cause
	text  string
}

type cause uint8

const (
	// unstated is the cause of the first release's refusals.
	unstated cause = iota
	failed
	notAllowed
	portClosed
	unreachable
	overLimit
)

func refuse(c cause, format string, args ...any) *refusal {
	return &refusal{c, fmt.Sprintf(format, args...)}
}

func (r *refusal) Error() string { return r.text }

// refusalFor sorts an error for the other side.
func refusalFor(err error) *refusal {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r
	}
	_, isNetwork := errors.AsType[net.Error](err)
	switch {
	case errors.Is(err, syscall.ECONNREFUSED):
		return &refusal{portClosed, err.Error()}
	case isNetwork:
		return &refusal{unreachable, err.Error()}
	}
	return &refusal{failed, err.Error()}
}

func (r *refusal) frame() []byte {
	return frame.Encode(kindRefused, frame.Body{}.Text(fmt.Sprintf("%.2000s", r.text)).Int(int64(r.cause)))
}

// parseAnswer returns the address that a lease has got, or a refusal.
func parseAnswer(f *frame.Frame) (address string, err error) {
	switch f.Kind {
	case kindAccepted:
		if f.More() {
			address = f.Text()
		}
		return address, nil
	case kindRefused:
		r := &refusal{text: f.Text()}
		if f.More() {
			r.cause = cause(f.Between(0, math.MaxUint8))
		}
		return "", r
	}
	return "", refuse(failed, "%v", f.Unexpected())
}

// explainAge puts the real reason in place of the first release's, for a request that
// it cannot have understood.
func explainAge(err error, feature string) error {
	if r, ok := errors.AsType[*refusal](err); ok && r.cause == unstated {
		return refuse(notAllowed, "the server is of an earlier release, which has no %s", feature)
	}
	return err
}
