package farm_test

import (
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/farm"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// toolVariable hands the built tool to the tests' own processes.
const toolVariable = "MPSCTP_TEST_TOOL"

var buildTool func() (tooltest.Tool, error)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "farm")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	buildTool = sync.OnceValues(func() (tooltest.Tool, error) { return tooltest.Build("../../..", dir) })
	m.Run()
}

// receivers is a farm whose servers store in one folder.
type receivers struct {
	*farm.Farm
	t        *testing.T
	tool     tooltest.Tool
	from, to string
	servers  map[int]*tooltest.Process
}

// startReceivers returns nil if the test has run in another process.
func startReceivers(t *testing.T) *receivers {
	if testing.Short() {
		t.Skip("builds the tool")
	}
	tool := tooltest.Tool(os.Getenv(toolVariable))
	if tool == "" {
		var err error
		tool, err = buildTool()
		require.NoError(t, err)
	}
	f := farm.New(t, toolVariable+"="+string(tool))
	if f == nil {
		return nil
	}
	r := &receivers{f, t, tool, t.TempDir(), t.TempDir(), map[int]*tooltest.Process{}}
	for id := 1; id <= farm.Size; id++ {
		r.start(id)
	}
	return r
}

func (r *receivers) start(id int) { r.servers[id] = r.Start(id, r.tool.Recv(r.t, r.to)) }

// upload takes two seconds.
type upload struct {
	*tooltest.Process
	name string
}

var content = tooltest.Noise(1, 1<<20)

func (r *receivers) send(name string) upload {
	file := tooltest.WriteFile(r.t, filepath.Join(r.from, name), "file", content)
	return upload{r.tool.Send(r.t, farm.Service, filepath.Dir(file), "--json", "--rate", "4mbit").Start(), name}
}

func (r *receivers) awaitStart(u upload) {
	tooltest.Await(r.t, "the start of "+u.name, func() bool {
		entries, _ := os.ReadDir(filepath.Join(r.to, u.name))
		return len(entries) > 0
	})
}

// sendTo starts an upload to one server, and leaves the balancer so.
func (r *receivers) sendTo(id int, name string) upload {
	r.Share(id)
	u := r.send(name)
	r.awaitStart(u)
	return u
}

func (r *receivers) requireWhole(u upload) {
	u.Succeeds()
	tooltest.RequireContent(r.t, content, filepath.Join(r.to, u.name, "file"))
}

func TestARollingRestartBreaksNoTransfer(t *testing.T) {
	r := startReceivers(t)
	if r == nil {
		return
	}
	var uploads []upload
	for id := 1; id <= farm.Size; id++ {
		uploads = append(uploads, r.sendTo(id, fmt.Sprint("running", id)))
		r.servers[id].Signal(syscall.SIGTERM).Says("Taking no new connections")
		// This one dials before the balancer knows.
		uploads = append(uploads, r.send(fmt.Sprint("late", id)))
		time.Sleep(100 * time.Millisecond)
		r.Share(id%farm.Size+1, (id+1)%farm.Size+1)
		r.servers[id].Succeeds()
		r.start(id)
	}
	for _, u := range uploads {
		r.requireWhole(u)
		assert.NotContains(t, u.Stderr.String(), "resume", u.name)
	}
}

func TestKillingAServerHarmsOnlyItsClients(t *testing.T) {
	r := startReceivers(t)
	if r == nil {
		return
	}
	spared := []upload{r.sendTo(2, "second"), r.sendTo(3, "third")}
	orphan := r.sendTo(1, "first")
	r.servers[1].Kill()
	killed := time.Now()
	r.Share(2, 3)
	orphan.Says("will resume")
	t.Log("the client knew after", time.Since(killed))
	r.requireWhole(orphan)
	for _, u := range spared {
		r.requireWhole(u)
		assert.NotContains(t, u.Stderr.String(), "resume", u.name)
	}
}

func TestARestartedServerResetsItsOldClients(t *testing.T) {
	r := startReceivers(t)
	if r == nil {
		return
	}
	r.Share(1)
	cfg := secured(t)
	conn, err := mpsctp.Dial(t.Context(), farm.Service, &cfg)
	require.NoError(t, err)
	_, err = conn.Read([]byte{0}) // of the greeting
	require.NoError(t, err)
	r.servers[1].Kill()
	r.start(1)
	for err == nil {
		_, err = conn.Write(content)
	}
	assert.ErrorIs(t, err, mpsctp.ErrReset)
}
