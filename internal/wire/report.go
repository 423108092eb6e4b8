package wire

import (
	"fmt"
	"strings"
)

// Cause is the code of an error cause (RFC 9260, 3.3.10).
type Cause uint16

// The error causes of RFC 9260, and our own.
const (
	CauseInvalidStream Cause = 1 + iota
	CauseMissingParameter
	CauseStaleCookie
	CauseOutOfResource
	CauseUnresolvableAddress
	CauseUnrecognizedChunk
	CauseInvalidParameter
	CauseUnrecognizedParameters
	CauseNoUserData
	CauseCookieWhileShuttingDown
	CauseRestartWithNewAddresses
	CauseUserAbort
	CauseProtocolViolation

	// CauseProtection refuses a peer over TLS, and carries a text.
	CauseProtection Cause = 0xB04D
	// CauseDiscarded says that the application has closed, and left data unread.
	CauseDiscarded Cause = 0xB04E
	// CauseStatelessReset carries the token of a listener that has no such association.
	CauseStatelessReset Cause = 0xB04F
)

var causeNames = map[Cause]string{
	CauseInvalidStream:           "invalid stream",
	CauseMissingParameter:        "missing parameter",
	CauseStaleCookie:             "stale cookie",
	CauseOutOfResource:           "out of resources",
	CauseUnresolvableAddress:     "unresolvable address",
	CauseUnrecognizedChunk:       "unrecognized chunk",
	CauseInvalidParameter:        "invalid parameter",
	CauseUnrecognizedParameters:  "unrecognized parameters",
	CauseNoUserData:              "empty data chunk",
	CauseCookieWhileShuttingDown: "cookie received while shutting down",
	CauseRestartWithNewAddresses: "restart with new addresses",
	CauseUserAbort:               "aborted by the application",
	CauseProtocolViolation:       "protocol violation",
	CauseProtection:              "TLS",
	CauseDiscarded:               "closed with data unread",
	CauseStatelessReset:          "stateless reset",
}

func (c Cause) String() string {
	if name, ok := causeNames[c]; ok {
		return name
	}
	return fmt.Sprintf("cause %d", uint16(c))
}

// Report is an ABORT or ERROR chunk (RFC 9260, 3.3.7 and 3.3.10).
type Report struct {
	Abort     bool
	Reflected bool
	Causes    List[Cause]
}

// NewAbort returns an ABORT with one cause.
func NewAbort(cause Cause, detail []byte) Report {
	return Report{Abort: true, Causes: List[Cause](nil).With(cause, detail)}
}

// NewError returns an ERROR with one cause.
func NewError(cause Cause, detail []byte) Report {
	return Report{Causes: List[Cause](nil).With(cause, detail)}
}

// Append appends the chunk.
func (r Report) Append(b []byte) []byte {
	t := TypeError
	if r.Abort {
		t = TypeAbort
	}
	return Chunk{t, flagIf(r.Reflected, FlagReflected), r.Causes}.Append(b)
}

// Parse decodes the chunk.
func (r *Report) Parse(c Chunk) error {
	causes, err := parseList[Cause](c.Value)
	*r = Report{Abort: c.Type == TypeAbort, Reflected: c.Reflected(), Causes: causes}
	return err
}

// Has reports whether cause is among the causes.
func (r Report) Has(cause Cause) bool {
	for c := range r.Causes.All() {
		if c == cause {
			return true
		}
	}
	return false
}

// String describes the first cause. The peer wrote its text, which may end up
// on a terminal, so only a short run of printable ASCII is kept.
func (r Report) String() string {
	const maxText = 200
	for cause, detail := range r.Causes.All() {
		hasText := cause == CauseUserAbort || cause == CauseProtocolViolation || cause == CauseProtection
		if !hasText || len(detail) == 0 {
			return cause.String()
		}
		return cause.String() + ": " + strings.Map(printable, string(detail[:min(len(detail), maxText)]))
	}
	return "no cause given"
}

func printable(r rune) rune {
	if r < ' ' || r > '~' {
		return '?'
	}
	return r
}
