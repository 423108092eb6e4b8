package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
)

// errTerminated is the cause of a context that SIGTERM has ended, on which a server drains.
var errTerminated = errors.New("terminated")

// untilSignal returns a context that ends at the next signal. One after that ends the process
// at once, unless it is SIGHUP, which a closing terminal and its shell may both send.
func untilSignal() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	arrived := make(chan os.Signal, 1)
	signal.Notify(arrived, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(arrived, syscall.SIGHUP)
	}
	go func() {
		cause := context.Canceled
		if <-arrived == syscall.SIGTERM {
			cause = errTerminated
		}
		signal.Ignore(syscall.SIGHUP)
		signal.Stop(arrived)
		cancel(cause)
	}()
	return ctx
}
