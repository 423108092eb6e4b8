package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"time"

	"github.com/mpsctp/go-mpsctp/bench/links/emulator"
)

// Each end of a connection is this program, run again on an emulated host.
// endVariable holds its order.
const endVariable = "MPSCTP_BENCH_END"

// order tells a process which end it is. The process answers on its standard
// output: a listener with its address, and then a receiver with its reading.
type order struct {
	Transport, Secret string
	// Listen is the address to listen on. Without one, the end dials.
	Listen string
	Dial   []string
	Sends  bool
	Load   load
}

func beEnd(text string) error {
	var o order
	if err := json.Unmarshal([]byte(text), &o); err != nil {
		return fmt.Errorf("%s: %w", endVariable, err)
	}
	return o.carryOut(json.NewEncoder(os.Stdout))
}

func (o order) carryOut(answers *json.Encoder) error {
	t, start := transports[o.Transport], time.Now()
	if o.Listen == "" {
		conn, err := t.dial(o.Dial, o.Secret)
		if err != nil {
			return err
		}
		return o.transfer(conn, start, answers)
	}
	l, err := t.listen(o.Listen, o.Secret)
	if err != nil {
		return err
	}
	defer l.Close() // No sooner: MPTCP's later subflows join through it.
	if err := answers.Encode(l.Addr().String()); err != nil {
		return err
	}
	conn, err := l.Accept()
	if err != nil {
		return err
	}
	return o.transfer(conn, start, answers)
}

// transfer leaves the connection open, since the process ends with it.
func (o order) transfer(conn net.Conn, start time.Time, answers *json.Encoder) error {
	if o.Sends {
		if err := o.send(conn); err != nil {
			return err
		}
		_, _ = io.Copy(io.Discard, conn) // The data still needs this process.
		return nil
	}
	got, err := o.receive(conn, start)
	if err != nil {
		return err
	}
	return answers.Encode(got)
}

func (o order) send(conn net.Conn) error {
	if o.Load.Object > 0 {
		return o.Load.serveObject(conn)
	}
	return o.Load.send(conn)
}

func (o order) receive(conn net.Conn, start time.Time) (reading, error) {
	if o.Load.Object > 0 {
		return o.Load.fetchObject(conn, start)
	}
	return o.Load.receive(conn)
}

// end is the process that carries an order out.
type end struct {
	order
	cmd     *exec.Cmd
	answers *json.Decoder
	stderr  bytes.Buffer
}

// startEnd starts a process, which is killed when ctx ends.
func startEnd(ctx context.Context, host *emulator.Host, o order) (*end, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	text, err := json.Marshal(o)
	if err != nil {
		return nil, err
	}
	e := &end{order: o, cmd: exec.CommandContext(ctx, self)}
	e.cmd.Env, e.cmd.Stderr = append(os.Environ(), endVariable+"="+string(text)), &e.stderr
	stdout, err := e.cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	e.answers = json.NewDecoder(stdout)
	return e, host.Start(e.cmd)
}

// awaitListening returns once the end can be dialled, or has exited.
func (e *end) awaitListening() {
	var addr string
	_ = e.answers.Decode(&addr) // wait says what went wrong.
}

// wait returns when the process has exited, with its reading if it receives.
func (e *end) wait() (got reading, err error) {
	if !e.Sends {
		err = e.answers.Decode(&got)
	}
	if exit := e.cmd.Wait(); exit != nil {
		return got, fmt.Errorf("%s: %w: %s", e.Transport, exit, bytes.TrimSpace(e.stderr.Bytes()))
	}
	return got, err
}

// processorTime is that of a process which has exited.
func (e *end) processorTime() time.Duration {
	return e.cmd.ProcessState.UserTime() + e.cmd.ProcessState.SystemTime()
}
