package pathmgr_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// kind is a path that is known by its name.
type kind string

var standings = map[kind]pathmgr.Standing{
	"near":           {State: pathmgr.Active, Validated: true, SmoothedRTT: 10 * ms},
	"far":            {State: pathmgr.Active, Validated: true, SmoothedRTT: 90 * ms},
	"stalled":        {State: pathmgr.Active, Validated: true, Stalled: true, SmoothedRTT: 3 * ms},
	"backup":         {State: pathmgr.Active, Validated: true, Backup: true, SmoothedRTT: 2 * ms},
	"stalled backup": {State: pathmgr.Active, Validated: true, Backup: true, Stalled: true, SmoothedRTT: ms},
	"suspect":        {State: pathmgr.Suspect, Validated: true, Silent: true, Timeouts: 1},
	"failed":         {State: pathmgr.Failed, Validated: true, Silent: true, Timeouts: 4},
	"refused":        {State: pathmgr.Failed, Validated: true},
	"joining":        {State: pathmgr.Joining},
	"closed":         {State: pathmgr.Closed, Validated: true},
}

func (k kind) Standing() pathmgr.Standing { return standings[k] }

func TestUsablePaths(t *testing.T) {
	for name, c := range map[string]struct{ paths, usable, primary []kind }{
		"all healthy ones":        {[]kind{"backup", "far", "stalled", "near"}, []kind{"far", "near"}, []kind{"backup"}},
		"stalled before a backup": {[]kind{"suspect", "backup", "stalled"}, []kind{"stalled"}, []kind{"backup"}},
		"a backup":                {[]kind{"suspect", "backup", "stalled backup"}, []kind{"backup"}, []kind{"backup"}},
		"a stalled backup":        {[]kind{"failed", "stalled backup"}, []kind{"stalled backup"}, []kind{"stalled backup"}},
		"fewest timeouts":         {[]kind{"refused", "failed", "suspect"}, []kind{"suspect"}, []kind{"suspect"}},
		"none":                    {[]kind{"refused", "joining", "closed"}, nil, nil},
	} {
		assert.Equal(t, c.usable, pathmgr.AppendUsable(nil, c.paths), name)
		assert.Equal(t, c.primary, pathmgr.AppendPrimary(nil, c.paths), name)
	}
	assert.Equal(t, []kind{"kept", "near"}, pathmgr.AppendUsable([]kind{"kept"}, []kind{"backup", "near"}))
}

func TestQuickestPutsHealthBeforeSpeed(t *testing.T) {
	paths := []kind{"failed", "backup", "stalled", "far", "near"}
	assert.Equal(t, kind("near"), pathmgr.Quickest(paths, ""))
	assert.Equal(t, kind("far"), pathmgr.Quickest(paths, "near"))
	assert.Equal(t, kind("stalled"), pathmgr.Quickest(paths[:4], "far"))
	assert.Zero(t, pathmgr.Quickest(paths[:2], "backup"))
}

func TestRepeatsOfAControlChunkTakeTurns(t *testing.T) {
	tries := func(paths ...kind) (taken []kind) {
		for try := range 4 {
			taken = append(taken, pathmgr.ForControl(paths, try))
		}
		return taken
	}
	assert.Equal(t, []kind{"near", "backup", "near", "far"}, tries("far", "suspect", "backup", "near"))
	assert.Equal(t, []kind{"suspect", "refused", "suspect", "refused"}, tries("joining", "suspect", "closed", "refused"))
	assert.Equal(t, make([]kind, 4), tries("joining", "closed"))
}
