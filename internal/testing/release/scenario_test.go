package release_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
	"github.com/mpsctp/go-mpsctp/internal/sim/userfile"
)

// A scenario's figures cannot show that a field was understood, so this spells
// out what each field of version 1 means.
func TestAStoredScenarioKeepsEveryField(t *testing.T) {
	const ms, second = units.Millisecond, units.Second
	want := lab.Scenario{
		Title: "Every field", Duration: 3 * second, Warmup: 500 * ms, Seeds: 2, MTU: 1400,
		Links: []lab.Link{
			{
				Name: "DSL", Rate: 1.5e6, Delay: 10 * ms, Jitter: ms, Queue: 30, Loss: 0.01, ReturnLoss: 0.005, Burst: 2.5,
				Cross: &lab.Cross{Rate: 384e3, Packet: 256, On: 200 * ms, Off: 300 * ms},
				Changes: []lab.Change{
					{At: second, Rate: new(units.Mbit), Delay: new(20 * ms), Loss: new(units.Share(0.02))},
					{At: 2 * second, Down: new(true)},
				},
			},
			{Name: "radio", Rate: 2e6},
			{Name: "core", Rate: 1e9},
		},
		Flows: []lab.Flow{
			{
				Name: "file", Paths: [][]string{{"dsl", "core"}, {"radio"}}, Size: 512 << 10,
				Algorithms: lab.Algorithms{CC: "rbca:f=1.5", Scheduler: "spc", Retransmit: "cwnd"},
			},
			{
				Name: "call", Paths: [][]string{{"radio"}}, Start: 600 * ms, Stop: 2500 * ms,
				Rate: 100e3, Message: 200, Unordered: true, Deadline: 150 * ms,
			},
		},
		Variants: []lab.Variant{{Name: "chosen", Algorithms: lab.Algorithms{CC: "lia", Scheduler: "roundrobin", Retransmit: "same"}}, {}},
	}
	var got lab.Scenario
	_, err := userfile.Read("testdata/ed44190/every-field.scenario", &got)
	require.NoError(t, err)
	assert.Equal(t, want, got)
}
