package endings

import (
	"fmt"
	"testing"
)

// endings are the ways in which a connection between a and b can end. Each runs
// over kernel TCP and over the view, with a as the dialer and as the listener.
// A step has TCP's outcome. Each difference is also in docs/endings.md.
var endings = map[string][]step{
	"close": {
		a(sends(100), ok), a(closes, ok), b(readsAll, eof), b(readsAll, eof), b(closes, ok),
	},
	"close with data on its way": {
		a(sends(150_000), ok), a(closes, ok), b(readsAll, eof),
	},
	"calls after close": {
		a(closes, ok), a(readsAll, closed), a(sends(1), closed), a(closesWrite, closed), a(expires, closed), a(closes, closed),
	},
	"close during a read": {
		a(begins(readsAll), ok), a(closes, ok), a(returns, closed),
	},
	"close during a write": {
		a(begins(floods), ok), b(readsOne, ok), a(closes, ok), a(returns, closed), b(readsAll, eof),
	},
	"write after the peer's close": {
		a(closes, ok), b(readsAll, eof), b(sends(1), ok), b(floods, brokenPipe), b(readsAll, eof), b(closes, ok),
	},
	"peer's close during a write": {
		b(begins(floods), ok), a(readsOne, ok), a(closes, ok), b(returns, resetOrBrokenPipe),
	},

	"half-close": {
		a(sends(100), ok), a(closesWrite, ok), a(sends(1), brokenPipe), b(readsAll, eof),
		b(sends(150_000), ok), b(closes, ok), a(readsAll, eof), a(closes, ok),
	},
	"half-close from both sides": {
		a(closesWrite, ok), b(closesWrite, ok), a(readsAll, eof), b(readsAll, eof), a(closes, ok), b(closes, ok),
	},

	"abort": {
		a(aborts, ok), b(readsAll, reset), b(sends(1), brokenPipe), b(readsAll, eof).but(reset, errorsLast), b(closes, ok),
	},
	"abort after data": {
		a(sends(100), ok), b(readsOne, ok), a(aborts, ok), b(readsAll, reset),
	},
	"abort during a write": {
		b(begins(floods), ok), a(readsOne, ok), a(aborts, ok), b(returns, reset),
	},

	"close with unread data": {
		b(sends(2), ok), a(readsOne, ok), a(closes, ok),
		b(readsAll, reset).but(eof, closeDeliversFirst),
		b(sends(1), brokenPipe),
		b(floods, brokenPipe),
	},
	"close with unread data, and data on its way": {
		b(sends(2), ok), a(readsOne, ok), a(sends(150_000), ok), a(closes, ok),
		b(readsAll, reset).but(eof, closeDeliversFirst),
	},

	"vanished peer": {
		a(vanishes, ok), b(sends(1), ok), b(readsAll, timedOut), b(sends(1), brokenPipe).but(stillTimedOut, errorsLast), b(closes, ok),
	},
	"vanished peer during a write": {
		a(vanishes, ok), b(floods, timedOut),
	},
	"close toward a vanished peer": {
		a(vanishes, ok), b(sends(100), ok), b(closes, ok),
	},
	"deadline toward a vanished peer": {
		a(vanishes, ok), b(sends(100), ok), b(expires, ok), b(readsAll, pastDeadline),
	},

	"restart": {
		a(vanishes, ok), b(sends(1), ok), a(restarts, ok),
		b(readsAll, reset).but(timedOut, nobodyOnTheDialersPort),
	},

	"read deadline": {
		a(expires, ok), a(readsAll, pastDeadline), a(renews, ok), b(sends(100), ok), b(closes, ok), a(readsAll, eof),
	},
	"write deadline": {
		a(expires, ok), a(floods, pastDeadline), a(sends(1), pastDeadline), a(closes, ok), b(readsAll, eof),
	},
}

// The reasons why the view differs from TCP.
var (
	errorsLast         = reason{"the view repeats the cause, where TCP gives it once", always}
	closeDeliversFirst = reason{"Close delivers its own data whole, even if it discards the peer's", always}

	nobodyOnTheDialersPort = reason{"no kernel answers for a connection that is gone", func(r run) bool { return r.aDials }}
)

func always(run) bool { return true }

func TestEndings(t *testing.T) {
	for name, script := range endings {
		for _, over := range []carrier{kernelTCP, plainView, encryptedView} {
			for side, aDials := range map[string]bool{"dialer": true, "listener": false} {
				t.Run(fmt.Sprintf("%s/%s/a is the %s", name, over, side), func(t *testing.T) {
					t.Parallel()
					run{over, aDials}.play(t, script)
				})
			}
		}
	}
}
