//go:build unix

package main_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

const relayRate = 20e6

// throughRelay sends an encrypted file, and returns its share of the relay's rate.
func throughRelay(t *testing.T, feedback string, size int) (share float64) {
	dir, content := t.TempDir(), tooltest.Noise(1, size)
	receiver := tool.Recv(t, dir, "--once").Start()
	relay := tool.Command(t, "relay", "--json", "--listen", tooltest.AnyPort, "--to", receiver.Address(), "--rate", "20mbit", "--feedback", feedback).Start()
	sender := tool.Send(t, relay.Address(), "--json", "--cc", feedback, tooltest.WriteFile(t, t.TempDir(), "file", content)).Start().Succeeds()
	tooltest.RequireContent(t, content, filepath.Join(dir, "file"))
	assert.Regexp(t, `"forward":\{"packets":\d+,"bytes":\d{7,},"dropped":0\}`, relay.Interrupt().Succeeds().Stdout.String())
	return 8 * float64(size) / sender.First("summary").Seconds / relayRate
}

// Without feedback these controllers would be Reno, and overflow the queue.
func TestARelaySteersAnEncryptedTransfer(t *testing.T) {
	t.Parallel()
	for _, feedback := range []string{"xcp", "wficc"} {
		assert.Less(t, throughRelay(t, feedback, 2_000_000), 1.0, feedback)
	}
}

// This one needs a machine that is not busy.
func TestATransferReachesNinetyPercentOfTheRelaysRate(t *testing.T) {
	long(t)
	for _, feedback := range []string{"xcp", "wficc"} {
		share := throughRelay(t, feedback, 25_000_000)
		t.Logf("%s: %.1f%%", feedback, 100*share)
		assert.GreaterOrEqual(t, share, 0.9, feedback)
	}
}

func TestARelaySaysWhenItsQueueIsLongerThanAsked(t *testing.T) {
	t.Parallel()
	receiver := tool.Recv(t, t.TempDir()).Start()
	relay := tool.Command(t, "relay", "--json", "--listen", tooltest.AnyPort, "--to", receiver.Address(), "--rate", "1mbit", "--queue", "10ms").Start()
	relay.Address()
	assert.Contains(t, relay.Interrupt().Succeeds().Stderr.String(), "up to 240ms to drain, and not 10ms")
}

func TestRelayMistakes(t *testing.T) {
	t.Parallel()
	for flags, cause := range map[string]string{
		"--rate 1mbit":                                       `"to"`,
		"--to 127.0.0.1:9 --rate 1kbit":                      "a rate must be from",
		"--to 127.0.0.1:9 --rate 1mbit --return-rate 0bit":   "a return rate must be from",
		"--to 127.0.0.1:9 --rate 1mbit --feedback=":          "--feedback is empty",
		"--to 0.0.0.0:9 --rate 1mbit":                        "one host",
		"--to 127.0.0.1:9,127.0.0.1:7 --rate 1mbit":          "one address each",
		"--to 127.0.0.1:9 --rate 1mbit --listen 127.0.0.1:9": "the relay itself",
		"--to 127.0.0.1:9 --rate 1mbit --feedback xcp:reno":  "simd4",
		"--to 127.0.0.1:9 --rate 1mbit --queue 0":            "the queue",
		"--to 127.0.0.1:9 --rate 1mbit --max-flows 0":        "number of flows",
		"--to 127.0.0.1:9 --rate 1mbit --idle 1ms":           "idle",
	} {
		t.Run(flags, func(t *testing.T) {
			tool.Command(t, strings.Fields("relay --listen "+tooltest.AnyPort+" "+flags)...).Start().Fails(2, cause)
		})
	}
}
