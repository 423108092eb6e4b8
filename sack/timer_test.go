package sack

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/script"
)

func TestTimerAgainstAList(t *testing.T) {
	script.Run(t, 60, func(t *testing.T, s *script.Script) {
		var timer Timer
		var now, lastSack time.Duration
		var packets, demands []time.Duration
		rarity := script.Pick(s, 4, 200)
		for !s.Done() {
			now += script.Pick(s, 0, time.Microsecond, 5*time.Microsecond, time.Duration(4000/rarity)*time.Microsecond)
			switch {
			case s.OneIn(rarity):
				timer.OnSack(now)
				lastSack, packets, demands = now, nil, nil
			case s.OneIn(rarity):
				demands = append(demands, now+script.Pick(s, 0, time.Millisecond, time.Second))
				timer.Demand(demands[len(demands)-1])
			default:
				timer.OnPacket(now)
				packets = append(packets, now)
			}
			limits := append(packetLimits(packets, lastSack), demands...)
			at, owed := timer.Due()
			require.True(t, owed == (len(limits) > 0) && (!owed || at == slices.Min(limits)), "due at %v, of %v", at, limits)
		}
	})
}

func packetLimits(packets []time.Duration, lastSack time.Duration) (limits []time.Duration) {
	if len(packets) >= 1 {
		limits = append(limits, packets[0]+MaxDelay)
	}
	if len(packets) >= 2 {
		limits = append(limits, max(packets[1], lastSack+spacing))
	}
	if len(packets) >= maxUnacked {
		limits = append(limits, packets[maxUnacked-1])
	}
	return limits
}

func TestALongRoundTripSpacesTheSacks(t *testing.T) {
	const ms = time.Millisecond
	for rtt, want := range map[time.Duration]time.Duration{ms: ms / 2, 10 * ms: ms, time.Second: 4 * ms} {
		var timer Timer
		timer.SetRTT(rtt)
		timer.OnSack(0)
		timer.OnPacket(0)
		timer.OnPacket(0)
		at, _ := timer.Due()
		require.Equal(t, want, at, "at a round trip of %v", rtt)
	}
}
