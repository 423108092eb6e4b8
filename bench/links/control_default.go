//go:build !linux

package main

import (
	"errors"
	"syscall"
)

func (kernel) control(string, string, syscall.RawConn) error { return errors.ErrUnsupported }
