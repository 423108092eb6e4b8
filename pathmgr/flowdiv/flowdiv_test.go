package flowdiv_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/mpsctp/go-mpsctp/pathmgr/flowdiv"
)

// thesisNetwork is that of section 3.5: seven links a path, of 5, 10 and
// 15 Mbit/s, for packets of 1,000 bytes.
func thesisNetwork(recovery flowdiv.Recovery) flowdiv.Network {
	path := func(capacity, background flowdiv.Load) flowdiv.Path {
		return slices.Repeat(flowdiv.Path{{Capacity: capacity, Background: background, Loss: 0.1}}, 7)
	}
	return flowdiv.Network{Recovery: recovery, Paths: []flowdiv.Path{path(625, 50), path(1250, 100), path(1875, 200)}}
}

func ms(d time.Duration) float64 { return d.Seconds() * 1000 }

// The expected values were solved independently from the thesis's equations.
func TestThesisNetwork(t *testing.T) {
	endToEnd, linkByLink := thesisNetwork(flowdiv.EndToEnd), thesisNetwork(flowdiv.LinkByLink)
	target := func(flowdiv.Load) ([]flowdiv.Share, error) { return endToEnd.TargetDelay(30 * time.Millisecond) }
	for name, c := range map[string]struct {
		divide        func(flowdiv.Load) ([]flowdiv.Share, error)
		loads, delays [3]float64
	}{
		"end to end, min-max":    {endToEnd.MinMax, [3]float64{155.3, 504.1, 770.6}, [3]float64{34.23, 34.23, 34.23}},
		"end to end, weighted":   {endToEnd.WeightedAverage, [3]float64{218.1, 484.1, 727.8}, [3]float64{46.59, 29.27, 22.45}},
		"end to end, 30 ms":      {target, [3]float64{110.2, 487.8, 761.7}, [3]float64{30, 30, 30}},
		"link by link, min-max":  {linkByLink.MinMax, [3]float64{0, 433.2, 996.8}, [3]float64{11.69, 8.03, 8.03}},
		"link by link, weighted": {linkByLink.WeightedAverage, [3]float64{68.5, 487.8, 873.7}, [3]float64{12.62, 8.56, 6.84}},
	} {
		t.Run(name, func(t *testing.T) {
			shares, err := c.divide(1430)
			require.NoError(t, err)
			for i, s := range shares {
				assert.InDelta(t, c.loads[i], float64(s.Load), 0.051)
				assert.InDelta(t, c.delays[i], ms(s.Delay), 0.0051)
			}
		})
	}
}

func TestPropagationCountsForEachAttempt(t *testing.T) {
	// Λ is 500, so the queue takes (2000−500) / (2000·500) s, or 1.5 ms.
	n := flowdiv.Network{Paths: []flowdiv.Path{{{Capacity: 1000, Background: 100, Loss: 0.5, Delay: 10 * time.Millisecond}}}}
	for recovery, want := range map[flowdiv.Recovery]float64{flowdiv.EndToEnd: 23, flowdiv.LinkByLink: 11.5} {
		n.Recovery = recovery
		shares, err := n.Evaluate([]flowdiv.Load{200})
		require.NoError(t, err)
		assert.InDelta(t, want, ms(shares[0].Delay), 1e-5)
	}
}

func TestOverload(t *testing.T) {
	n := flowdiv.Network{Paths: []flowdiv.Path{{{Capacity: 100}}, {{Capacity: 100, Background: 150}}}}
	_, err := n.MinMax(100)
	require.ErrorIs(t, err, flowdiv.ErrOverload)
	_, err = n.WeightedAverage(101)
	require.ErrorIs(t, err, flowdiv.ErrOverload)

	shares, err := n.WeightedAverage(99)
	require.NoError(t, err)
	assert.Equal(t, flowdiv.Share{Delay: flowdiv.Never}, shares[1])
}

func TestBadInput(t *testing.T) {
	for want, link := range map[string]flowdiv.Link{
		"capacity is 0":         {},
		"background load is -1": {Capacity: 1, Background: -1},
		"loss is 1":             {Capacity: 1, Loss: 1},
		"loss is NaN":           {Capacity: 1, Loss: math.NaN()},
		"delay is negative":     {Capacity: 1, Delay: -1},
	} {
		_, err := flowdiv.Network{Paths: []flowdiv.Path{{{Capacity: 1}, link}}}.MinMax(0)
		assert.ErrorContains(t, err, "path 1, link 2: "+want)
	}
	n := thesisNetwork(flowdiv.EndToEnd)
	_, err := n.MinMax(-1)
	assert.ErrorContains(t, err, "load is -1")
	_, err = n.TargetDelay(1, 2)
	assert.ErrorContains(t, err, "2 targets for 3 paths")
	_, err = flowdiv.Network{}.Capacity()
	assert.ErrorContains(t, err, "no paths")
}

func drawNetwork(t *rapid.T) flowdiv.Network {
	link := rapid.Custom(func(t *rapid.T) flowdiv.Link {
		capacity := rapid.Float64Range(10, 1e5).Draw(t, "capacity")
		return flowdiv.Link{
			Capacity:   flowdiv.Load(capacity),
			Background: flowdiv.Load(capacity * rapid.Float64Range(0, 0.9).Draw(t, "background")),
			Loss:       rapid.Float64Range(0, 0.3).Draw(t, "loss"),
			Delay:      time.Duration(rapid.IntRange(0, 200).Draw(t, "delay")) * time.Millisecond,
		}
	})
	n := flowdiv.Network{Recovery: flowdiv.Recovery(rapid.IntRange(0, 1).Draw(t, "recovery"))}
	for _, links := range rapid.SliceOfN(rapid.SliceOfN(link, 1, 4), 1, 4).Draw(t, "paths") {
		n.Paths = append(n.Paths, links)
	}
	return n
}

func worstDelay(shares []flowdiv.Share) (worst float64) {
	for _, s := range shares {
		if s.Load > 0 {
			worst = max(worst, s.Delay.Seconds())
		}
	}
	return worst
}

func meanDelay(shares []flowdiv.Share) float64 {
	var sum, load float64
	for _, s := range shares {
		sum, load = sum+float64(s.Load)*s.Delay.Seconds(), load+float64(s.Load)
	}
	return sum / load
}

func TestNoSplitBeatsTheOptimum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := drawNetwork(t)
		capacity, err := n.Capacity()
		require.NoError(t, err)
		load := capacity * flowdiv.Load(rapid.Float64Range(0.001, 0.999).Draw(t, "load"))
		divide, objective := n.MinMax, worstDelay
		if rapid.Bool().Draw(t, "weighted") {
			divide, objective = n.WeightedAverage, meanDelay
		}
		best, err := divide(load)
		require.NoError(t, err)
		var loads []flowdiv.Load
		var sum flowdiv.Load
		for _, s := range best {
			loads, sum = append(loads, s.Load), sum+s.Load
		}
		require.InEpsilon(t, float64(load), float64(sum), 1e-9)

		// A walk away from the optimum tries both near and distant splits.
		path := rapid.IntRange(0, len(loads)-1)
		for range 20 {
			from, to := path.Draw(t, "from"), path.Draw(t, "to")
			moved := loads[from] * flowdiv.Load(rapid.Float64Range(0, 1).Draw(t, "moved"))
			loads[from] -= moved
			loads[to] += moved
			rival, err := n.Evaluate(loads)
			require.NoError(t, err)
			require.GreaterOrEqual(t, objective(rival)*(1+1e-9)+2e-9, objective(best))
		}
	})
}

func TestTargetDelayIsTheMostThatFits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := drawNetwork(t)
		target := time.Duration(rapid.IntRange(1, 2000).Draw(t, "target")) * time.Millisecond
		shares, err := n.TargetDelay(target)
		require.NoError(t, err)
		require.LessOrEqual(t, worstDelay(shares), target.Seconds())

		var more []flowdiv.Load
		for _, s := range shares {
			more = append(more, s.Load*1.001+1)
		}
		shares, err = n.Evaluate(more)
		require.NoError(t, err)
		for _, s := range shares {
			require.GreaterOrEqual(t, s.Delay, target)
		}
	})
}

func ExampleNetwork_MinMax() {
	n := flowdiv.Network{Paths: []flowdiv.Path{
		{{Capacity: 1000, Delay: 10 * time.Millisecond}},
		{{Capacity: 2000, Delay: 15 * time.Millisecond}},
	}}
	shares, err := n.MinMax(1500)
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, s := range shares {
		fmt.Printf("%.0f packets/s in %v\n", s.Load, s.Delay.Round(100*time.Microsecond))
	}
	// Output:
	// 902 packets/s in 15.6ms
	// 598 packets/s in 15.6ms
}
