package farm_test

import (
	"context"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/farm"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

func secured(t *testing.T) mpsctp.Config {
	secret, err := mpsctp.SecretTLS(tooltest.Secret)
	require.NoError(t, err)
	return mpsctp.Config{TLS: secret}
}

// serve starts servers that answer each byte with their number.
func serve(t *testing.T, f *farm.Farm, cfg mpsctp.Config, withIDs bool) {
	for id := 1; id <= farm.Size; id++ {
		if withIDs {
			cfg.ServerID = id
		}
		var l *mpsctp.Listener
		f.OnServer(id, func() (err error) {
			l, err = mpsctp.Listen(farm.Host(id)+":9899", &cfg)
			return err
		})
		t.Cleanup(func() { l.Close() })
		go func() {
			for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
				go func() {
					defer conn.Close()
					for _, err := conn.Read([]byte{0}); err == nil; _, err = conn.Read([]byte{0}) {
						_, _ = conn.Write([]byte{byte(id)})
					}
				}()
			}
		}()
	}
}

type client struct {
	*mpsctp.Conn
	server int
}

func askServer(conn *mpsctp.Conn) (id int, err error) {
	answer := []byte{0}
	_ = conn.SetDeadline(time.Now().Add(30 * time.Second))
	if _, err = conn.Write(answer); err == nil {
		_, err = io.ReadFull(conn, answer)
	}
	return int(answer[0]), err
}

// dialCrowd leaves out the clients that fail. The others end with the test's process.
func dialCrowd(count int, cfg mpsctp.Config) (crowd []client, failures error) {
	var mu sync.Mutex
	var dials sync.WaitGroup
	turns := make(chan struct{}, 8) // all at once, the handshakes can time out on a slow machine
	for range count {
		turns <- struct{}{}
		dials.Go(func() {
			defer func() { <-turns }()
			conn, err := mpsctp.Dial(context.Background(), farm.Service, &cfg)
			id := 0
			if err == nil {
				id, err = askServer(conn)
			}
			mu.Lock()
			defer mu.Unlock()
			if failures = errors.Join(failures, err); err == nil {
				crowd = append(crowd, client{conn, id})
			}
		})
	}
	dials.Wait()
	return crowd, failures
}

// works reports whether a client has an active path on each of the links, and on no other.
func (c client) works(links ...string) bool {
	var active []string
	for _, p := range c.Paths() {
		if p.State == pathmgr.Active {
			active = append(active, p.Interface)
		}
	}
	slices.Sort(active)
	return slices.Equal(links, active)
}

// requireServed waits for the paths, and then checks that no client has changed its server.
func requireServed(t *testing.T, crowd []client, links ...string) {
	t.Helper()
	for _, c := range crowd {
		tooltest.Await(t, strings.Join(links, " and "), func() bool { return c.works(links...) })
		c.requireServer(t)
	}
}

func (c client) requireServer(t *testing.T) {
	t.Helper()
	id, err := askServer(c.Conn)
	require.NoError(t, err)
	require.Equal(t, c.server, id)
}

// countWhole counts the clients that have both paths.
func countWhole(crowd []client) (whole int) {
	for _, c := range crowd {
		if c.works("wan0", "wan1") {
			whole++
		}
	}
	return whole
}

func TestEveryClientHasBothPathsOnOneServer(t *testing.T) {
	f := farm.New(t)
	if f == nil {
		return
	}
	serve(t, f, secured(t), true)
	crowd, err := dialCrowd(300, secured(t))
	require.NoError(t, err)
	requireServed(t, crowd, "wan0", "wan1")
	clients := map[int]int{}
	for _, c := range crowd {
		clients[c.server]++
	}
	t.Log("clients by server:", clients)
	for id := 1; id <= farm.Size; id++ {
		assert.InDelta(t, 100, clients[id], 40, "20 to 47%")
	}
}

func TestWithoutIDsMostClientsLoseAPath(t *testing.T) {
	f := farm.New(t)
	if f == nil {
		return
	}
	byAddress := strings.Replace(f.Ruleset, "jhash @th,192,32", "jhash ip saddr . udp sport", 1)
	f.Load(regexp.MustCompile(`.*map @servers.*`).ReplaceAllString(byAddress, ""))
	serve(t, f, secured(t), false)
	crowd, _ := dialCrowd(300, secured(t))
	for _, c := range crowd { // by the answer, a JOIN has had its round trip
		_, _ = askServer(c.Conn)
	}
	whole := countWhole(crowd)
	t.Logf("of 300 clients, %d connected and %d have both paths", len(crowd), whole)
	assert.NotZero(t, whole)
	assert.Less(t, whole, 200)
}

// rebinding is a NAT that has given wan0 another address.
const rebinding = `table ip rebinding {
	chain up {
		type filter hook prerouting priority raw - 1;
		ip saddr 100.64.0.2 ip saddr set 100.64.0.77
		ip daddr 100.64.0.2 drop
		ip daddr 100.64.0.77 ip daddr set 100.64.0.2
	}
}`

func TestClientsKeepTheirServerThroughChanges(t *testing.T) {
	f := farm.New(t)
	if f == nil {
		return
	}
	serve(t, f, mpsctp.Config{}, true) // so that a wrong server's ABORT would count
	crowd, err := dialCrowd(30, mpsctp.Config{})
	require.NoError(t, err)
	requireServed(t, crowd, "wan0", "wan1")

	f.Load(f.Ruleset)
	requireServed(t, crowd, "wan0", "wan1")
	f.Share(2)
	requireServed(t, crowd, "wan0", "wan1")

	f.Plug(2)
	requireServed(t, crowd, "wan0", "wan1", "wan2")

	f.Load(rebinding)
	for _, c := range crowd { // so that only the rebound path can answer
		for _, p := range c.Paths() {
			if p.Interface != "wan0" {
				require.NoError(t, c.RemovePath(p.ID))
			}
		}
	}
	requireServed(t, crowd, "wan0")
}

func TestPathsOverTCPTryUntilTheyFindTheirServer(t *testing.T) {
	f := farm.New(t)
	if f == nil {
		return
	}
	f.Load(`table ip firewall {
		chain up { type filter hook forward priority filter; iifname isp1 meta l4proto udp drop; }
	}`)
	serve(t, f, mpsctp.Config{TCP: true}, true)
	crowd, err := dialCrowd(30, mpsctp.Config{TCP: true})
	require.NoError(t, err)
	tooltest.Await(t, "more than a first try's third", func() bool { return countWhole(crowd) > len(crowd)/2 })
	for _, c := range crowd {
		c.requireServer(t)
	}
}
