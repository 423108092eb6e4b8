package retransmit

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestPolicies(t *testing.T) {
	distinct := Request{Candidates: []Candidate{
		{Arrival: 9 * ms, Loss: 0.1, Original: true},
		{Arrival: 9 * ms, Loss: 0.1, Ready: true},
		{Arrival: 9 * ms, Loss: 0.1, Window: 1},
		{Arrival: 9 * ms, Loss: 0.1, Threshold: 1},
		{Arrival: 9 * ms, Loss: 0.01},
		{Arrival: 8 * ms, Loss: 0.1},
	}}
	tied := Request{Candidates: []Candidate{{Arrival: 2 * ms}, {Arrival: ms}, {Arrival: 3 * ms}}}
	names := []string{"same", "asap", "cwnd", "ssthresh", "lossrate", "fastest"}
	require.ElementsMatch(t, append(names, "alternate"), Names())
	for want, name := range names {
		policy, err := ByName(name)
		require.NoError(t, err)
		require.Equal(t, want, policy.Choose(distinct), name)
		require.Equal(t, 1, policy.Choose(tied), name)
	}
}

func TestAlternateLeavesThePathThatLostTheDataIfItCan(t *testing.T) {
	original := Candidate{Arrival: ms, Original: true}
	require.Equal(t, 2, Alternate{}.Choose(Request{Candidates: []Candidate{original, {Arrival: 9 * ms}, {Arrival: 8 * ms}}}))
	require.Equal(t, 0, Alternate{}.Choose(Request{Candidates: []Candidate{original}}))
}

func TestUnknownPolicy(t *testing.T) {
	_, err := ByName("best")
	require.EqualError(t, err, `unknown retransmission policy "best" (known: alternate, asap, cwnd, fastest, lossrate, same, ssthresh)`)
}
