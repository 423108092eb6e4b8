//go:build unix

package release_test

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// link is slow enough that a sender needs both paths. Its short queue drops
// packets, so that the two sides must also agree on what was lost.
var link = netsim.Shape{Rate: 20 * netsim.Mbit, Delay: 2 * time.Millisecond, Queue: 16 << 10}

// pair is two tools of different versions, with the flags that each must be given.
type pair struct {
	dialer, listener       tooltest.Tool
	dialFlags, listenFlags []string
}

// linksTo returns the addresses of two links to a listener.
func linksTo(t *testing.T, address string) string {
	return tooltest.Relay(t, address, link).Addr().String() + "," + tooltest.Relay(t, address, link).Addr().String()
}

// inEachRole has each release dial today's tool, and be dialled by it.
func inEachRole(t *testing.T, job func(t *testing.T, dialer, listener tooltest.Tool)) {
	againstEachRelease(t, func(t *testing.T, released, current *version) {
		t.Run("dials", func(t *testing.T) { job(t, released.tool(t), current.tool(t)) })
		t.Run("listens", func(t *testing.T) { job(t, current.tool(t), released.tool(t)) })
	})
}

// inEachPair runs a job in each role, encrypted and plain, and checks that it has
// used the wire extension. The job must see its dialer exit.
func inEachPair(t *testing.T, job func(*testing.T, *pair)) {
	inEachRole(t, func(t *testing.T, dialer, listener tooltest.Tool) {
		for name, flags := range map[string][]string{"encrypted": nil, "plain": {"--plain"}} {
			t.Run(name, func(t *testing.T) {
				traced := filepath.Join(t.TempDir(), "trace")
				job(t, &pair{dialer, listener, append(flags, "--trace", traced), flags})
				assertMultipath(t, traced)
			})
		}
	})
}

// assertMultipath catches a fall-back to standard SCTP, which carries the job as
// well, but over one path.
func assertMultipath(t *testing.T, traced string) {
	carried := map[mpsctp.PathID]int64{}
	for _, r := range tooltest.ReadTrace(t, traced) {
		if r.BytesAcked > 0 {
			carried[r.ID] = r.BytesAcked
		}
	}
	assert.Len(t, carried, 2, "the paths that carried data: was the extension negotiated?")
}
