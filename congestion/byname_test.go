package congestion_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/mpsctp/go-mpsctp/congestion"
)

func TestByName(t *testing.T) {
	for description, want := range map[string]congestion.Factory{
		"bbr":                      congestion.BBR{},
		"BERP:cap=1, target=210ms": congestion.BERP{Cap: 1, Target: 210 * ms},
		"rbca:f=1.5,base=62ms":     congestion.RBCA{F: 1.5, Base: 62 * ms},
		"rbcc-wl:dynamic":          congestion.RBCCWL{Dynamic: true},
		"sqrt:alpha=2,beta=0.5":    congestion.SQRT{Alpha: 2, Beta: 0.5},
	} {
		got, err := congestion.ByName(description)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	for description, want := range map[string]string{
		"vegas":            "known: aimd, bbr, berp",
		"berp:cap=2":       "cap is 2",
		"reno:target=210":  "want a positive duration",
		"stpd:f=2":         "it takes none",
		"rbca:f=1":         "must be above 1",
		"rbca:f=2,dynamic": "exclude each other",
		"iiad:beta=1":      "beta is 1",
		"simd:beta=1.5":    "beta is 1.5",
	} {
		_, err := congestion.ByName(description)
		assert.ErrorContains(t, err, want)
	}
}

func TestLimitsStaySaneWhateverHappens(t *testing.T) {
	for _, name := range append(congestion.Names(), "rbca:dynamic", "berp:cap=1,target=50ms") {
		t.Run(name, func(t *testing.T) {
			rapid.Check(t, func(rt *rapid.T) {
				r := newRig(t, name, 10*ms, 200*ms)
				for _, event := range rapid.SliceOfN(rapid.Uint32(), 30, 60).Draw(rt, "events") {
					id, size := congestion.PathID(event&1), int(event>>4&0xffff)
					r.now += time.Duration(size) * 10 * time.Microsecond
					switch event >> 1 & 7 {
					case 0:
						r.lose(id)
					case 1:
						r.timeOut(id)
					case 2:
						r.OnResize(congestion.Resize{Now: r.now, Path: id, Scale: 0.1, Idle: size%2 == 0})
					default:
						r.ack(id, size, withRTT(time.Duration(event>>20)*ms), withDelivery(congestion.Rate(size)))
					}
					if limits := r.Limits(id); limits.Window < packet || !(limits.Pacing >= 0 && limits.Pacing < 1e15) {
						rt.Fatalf("limits are %+v", limits)
					}
				}
			})
		})
	}
}

func TestAcknowledgementsDoNotAllocate(t *testing.T) {
	for _, name := range congestion.Names() {
		r := newRig(t, name, 10*ms, 20*ms)
		r.avoid(10, 10)
		a := congestion.Ack{Now: r.now, Bytes: packet, InFlight: 9 * packet, PacketSize: packet, RTT: 10 * ms, SmoothedRTT: 10 * ms, MinRTT: 10 * ms}
		assert.Zero(t, testing.AllocsPerRun(100, func() {
			a.Now, a.SentAt = a.Now+ms, a.Now
			r.OnAck(a)
		}), name)
	}
}
