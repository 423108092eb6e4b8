package mpsctp_test

import (
	"errors"
	"io"
	"math"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const cheapLink, dearLink, farEnd = "10.0.0.1", "10.0.0.2", "10.0.0.9:9899"

// pathFrom returns either side's latest path on one of the dialer's links.
func pathFrom(t *testing.T, c *mpsctp.Conn, link string) mpsctp.Path {
	t.Helper()
	paths := c.Paths()
	i := slices.IndexFunc(paths, func(p mpsctp.Path) bool { return p.Local.Addr().String() == link || p.Remote.Addr().String() == link })
	require.GreaterOrEqual(t, i, 0, "%+v", paths)
	return paths[i]
}

func TestBadTermsAreRefusedBeforeAnythingIsSent(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		for cause, spoil := range map[string]func(*mpsctp.Config){
			"a link has one role": func(c *mpsctp.Config) { c.Backup, c.Overflow = []string{dearLink}, []string{dearLink + ":7"} },
			"Config.Overflow":     func(c *mpsctp.Config) { c.Overflow = []string{"nonesuch"} },
			"cap of -1":           func(c *mpsctp.Config) { c.RateCaps = map[string]congestion.Rate{dearLink: -1} },
			"cap of NaN":          func(c *mpsctp.Config) { c.RateCaps = map[string]congestion.Rate{dearLink: congestion.Rate(math.NaN())} },
			"another entry":       func(c *mpsctp.Config) { c.RateCaps = map[string]congestion.Rate{dearLink: 1e6, dearLink + ":7": 2e6} },
			"is negative":         func(c *mpsctp.Config) { c.Quotas = map[string]*mpsctp.Quota{dearLink: mpsctp.NewQuota(-1)} },
		} {
			cfg := n.config(cheapLink)
			spoil(cfg)
			assert.ErrorContains(t, failureOf(mpsctp.Dial(timely(t), farEnd, cfg)), cause)
		}
		assert.Empty(t, n.sockets)

		client, server := connect(t, listen(t, farEnd, n.config()), farEnd, n.config(cheapLink))
		assert.ErrorContains(t, client.SetRole(cheapLink, 3), "none of ordinary")
		assert.ErrorContains(t, client.SetRateCap(cheapLink, 1), "the least is")
		assert.ErrorContains(t, client.SetQuota("nonesuch", nil), `"nonesuch"`)
		assert.ErrorContains(t, client.SetPreference(4), "none of")
		require.NoError(t, client.CloseWrite())
		assert.ErrorIs(t, client.SetPreference(mpsctp.OrdinaryOnly), mpsctp.ErrShutdown)
		assert.ErrorIs(t, server.SetRole(cheapLink, pathmgr.Backup), errors.ErrUnsupported)
	})
	standard, _ := pair(t, &mpsctp.Config{Standard: true})
	assert.ErrorIs(t, standard.SetPreference(mpsctp.LeastDelay), errors.ErrUnsupported)
}

func TestARoleAndACapChangeOnBothSidesOfALiveConnection(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		cfg := n.config(cheapLink)
		cfg.Overflow = []string{dearLink}
		client, server := connect(t, listen(t, farEnd, n.config()), farEnd, cfg)
		awaitPaths(t, server, 2)
		require.True(t, client.Stats().PeerFollows)
		before := pathFrom(t, client, dearLink)
		require.Equal(t, pathmgr.Overflow, pathFrom(t, server, dearLink).Role)

		const rate = 1 << 17
		require.NoError(t, errors.Join(client.SetRole(cheapLink, pathmgr.Backup), client.SetRole(dearLink, pathmgr.Ordinary), client.SetRateCap(dearLink, rate)))
		time.Sleep(time.Second)
		for _, c := range []*mpsctp.Conn{client, server} {
			assert.True(t, pathFrom(t, c, cheapLink).Backup)
			assert.EqualValues(t, rate, pathFrom(t, c, dearLink).RateCap)
		}
		assert.Equal(t, before.Local, pathFrom(t, client, dearLink).Local, "it keeps its socket")
		start := time.Now()
		transfer(t, server, client, 4*rate)
		assert.InEpsilon(t, 4.2, time.Since(start).Seconds(), 0.05)
	})
}

func TestAQuotaStopsItsLinkForAllWhoShareIt(t *testing.T) {
	for _, down := range []bool{false, true} {
		inBubble(t, func(t *testing.T, n *memNet) {
			const size = 300_000
			l, cfg, quota := listen(t, farEnd, n.config()), n.config(cheapLink, dearLink), mpsctp.NewQuota(size)
			cfg.Quotas, cfg.RateCaps = map[string]*mpsctp.Quota{dearLink: quota}, map[string]congestion.Rate{cheapLink: 1e6, dearLink: 1e6}
			client, server := connect(t, l, farEnd, cfg)
			awaitPaths(t, server, 2)
			if down {
				transfer(t, server, client, 4*size)
			} else {
				transfer(t, client, server, 4*size)
			}
			stopped := awaitEvent(t, client, enters(pathmgr.Closed)).Path
			require.ErrorIs(t, stopped.Err, mpsctp.ErrQuotaSpent)
			assert.ErrorContains(t, stopped.Err, dearLink)
			assert.EqualValues(t, size, stopped.Quota)
			assert.InEpsilon(t, size, quota.Spent(), 0.05)

			later, _ := connect(t, l, farEnd, cfg)
			assert.Len(t, later.Paths(), 1)
			cfg.LocalAddrs = []string{dearLink}
			assert.ErrorIs(t, failureOf(mpsctp.Dial(timely(t), farEnd, cfg)), mpsctp.ErrQuotaSpent)

			require.NoError(t, client.SetQuota(dearLink, mpsctp.NewQuota(size)))
			awaitPaths(t, client, 2)
		})
	}
}

func TestAConnectionWhoseLastLinkIsSpentSaysSo(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		cfg := n.config(dearLink)
		cfg.Quotas = map[string]*mpsctp.Quota{dearLink: mpsctp.NewQuota(50_000)}
		client, server := connect(t, listen(t, farEnd, n.config()), farEnd, cfg)
		go server.Write(noise(100_000)) //nolint:errcheck // the reader gets the error
		_, err := io.ReadAll(client)
		assert.ErrorIs(t, err, mpsctp.ErrUnreachable)
		assert.ErrorContains(t, err, dearLink+" has spent its quota")
	})
}

func TestAListenerFollowsTheDialersPreference(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		client, server := connect(t, listen(t, farEnd, n.config()), farEnd, n.config(cheapLink, dearLink))
		awaitPaths(t, server, 2)
		require.NoError(t, errors.Join(client.SetRole(cheapLink, pathmgr.Overflow), client.SetRole(dearLink, pathmgr.Backup), client.SetPreference(mpsctp.OrdinaryOnly)))
		time.Sleep(time.Second)
		_, err := server.Write([]byte("waits"))
		require.NoError(t, err)
		time.Sleep(time.Hour)
		synctest.Wait()
		require.Zero(t, client.Stats().Memory)
		require.NoError(t, client.SetRole(dearLink, pathmgr.Ordinary))
		_, err = io.ReadFull(client, make([]byte, len("waits")))
		require.NoError(t, err)
	})
}
