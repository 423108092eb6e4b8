package lab_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAZeroWithoutAMeaningIsRefused(t *testing.T) {
	for _, c := range []struct{ top, link, flow, want string }{
		{top: `"seeds": 0, `, want: ":1:11: seeds: cannot be zero"},
		{top: `"mtu": 0, `, want: "mtu: cannot be zero"},
		{top: `"variants": [{}, {"preset": ""}], `, want: "variants[1].preset: cannot be empty"},
		{link: `"return_rate": "0bit", `, want: "links[0].return_rate: cannot be zero"},
		{link: `"burst": 0, `, want: "links[0].burst: cannot be zero"},
		{link: `"queue": 0, "codel": true, `, want: `links[0].codel: needs a "queue"`},
		{link: `"policer": {"bucket": 0}, `, want: "links[0].policer.bucket: must be from"},
		{link: `"cross": {"rate": "1mbit", "packet": 0}, `, want: "links[0].cross.packet: cannot be zero"},
		{link: `"cross": {"rate": "1mbit", "on": "0s"}, `, want: "links[0].cross.on: cannot be zero"},
		{link: `"changes": [{"at": "1s", "rate": "0bit"}], `, want: "links[0].changes[0].rate: must be from"},
		{flow: `"stop": "0s", `, want: ":3:20: flows[0].stop: cannot be zero"},
		{flow: `"stop": "0.1ns", `, want: "flows[0].stop: cannot be zero"},
		{flow: `"size": "0.0001kB", `, want: "flows[0].size: cannot be zero"},
		{flow: `"rate": "0bit", `, want: "flows[0].rate: cannot be zero"},
		{flow: `"rate": "1mbit", "message": 0, `, want: "flows[0].message: cannot be zero"},
		{flow: `"cc": "", `, want: "flows[0].cc: cannot be empty"},
		{flow: `"scheduler": "", `, want: "flows[0].scheduler: cannot be empty"},
		{flow: `"retransmit": "", `, want: "flows[0].retransmit: cannot be empty"},
		{flow: `"protocol": "", `, want: "flows[0].protocol: cannot be empty"},
	} {
		_, err := read(t, scenario(c.top, c.link, c.flow))
		assert.ErrorContains(t, err, c.want)
	}
}

func TestAZeroThatIsTheDefaultChangesNothing(t *testing.T) {
	const top = `"version": 1, "seeds": 1, `
	want := reportOn(t, scenario(top, `"cross": {"rate": "100kbit"}, `, ""))
	got := reportOn(t, scenario(
		top+`"title": "", "warmup": 0, "mtu": null, "variants": [], `,
		`"cross": {"rate": "100kbit", "on": 0, "off": 0}, "delay": 0, "jitter": 0, "batch": 0, "codel": false, "loss": 0, "return_loss": 0, "changes": [], `,
		`"name": "", "start": 0, "unordered": false, "whole_windows": false, `,
	))
	assert.Equal(t, want.Markdown(), got.Markdown())
}

func TestAQueueOfZeroHoldsNothing(t *testing.T) {
	r := reportOn(t, scenario(`"seeds": 1, `, `"queue": 0, "delay": "10ms", `, ""))
	goodput, link := r.Tables[0].Rows[0].Values[0], r.Tables[1].Rows[0].Values
	assert.Positive(t, goodput.Mean)
	assert.Zero(t, link[2].Mean, "the longest queue")
	assert.Positive(t, link[3].Mean, "the drops")
}

func TestADeadlineOfZeroMakesEverythingLate(t *testing.T) {
	r := reportOn(t, scenario(`"seeds": 1, `, "", `"deadline": 0, `))
	assert.Equal(t, "Late, %", r.Tables[0].Columns[3].Name)
	assert.InDelta(t, 100, r.Tables[0].Rows[0].Values[3].Mean, 0)
}
