package emulator

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"strings"
)

// Host is a network namespace. It has no name, so the kernel removes it when
// nothing uses it any more, however this program ends.
type Host struct{ namespace *os.File }

// ip runs ip(8) on the host, once for each line of arguments.
func (h *Host) ip(lines ...string) error {
	for _, line := range lines {
		var out bytes.Buffer
		cmd := exec.Command("ip", strings.Fields(line)...)
		cmd.Stdout, cmd.Stderr = &out, &out
		err := h.Start(cmd)
		if err == nil {
			err = cmd.Wait()
		}
		if err != nil {
			return fmt.Errorf("ip %s: %w: %s", line, err, bytes.TrimSpace(out.Bytes()))
		}
	}
	return nil
}

func (h *Host) close() {
	if h != nil {
		h.namespace.Close()
	}
}
