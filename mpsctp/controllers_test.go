package mpsctp_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

func TestEachAlgorithmCarriesATransfer(t *testing.T) {
	choices := [][2]string{{"rbca:dynamic", "minmax"}, {"berp:target=210ms", "minmax"}, {"rbca", "spc"}}
	for _, controller := range congestion.Names() {
		choices = append(choices, [2]string{controller, "minmax"})
	}
	for _, scheduler := range pathmgr.Names() {
		choices = append(choices, [2]string{"reno", scheduler})
	}
	for _, choice := range choices {
		t.Run(choice[0]+"+"+choice[1], func(t *testing.T) {
			controller, err := congestion.ByName(choice[0])
			require.NoError(t, err)
			scheduler, err := pathmgr.ByName(choice[1])
			require.NoError(t, err)
			client, server := pair(t, &mpsctp.Config{Congestion: controller, Scheduler: scheduler})
			awaitPaths(t, client, 2)
			transfer(t, client, server, 1<<20)
			transfer(t, server, client, 256<<10)
		})
	}
}
