//go:build !linux && !darwin && !freebsd

package transfer

import (
	"math"
	"os"
)

func nextData(_ *os.File, offset int64) (start, end int64) { return offset, math.MaxInt64 }

func freeSpace(*os.File) (bytes int64, known bool) { return 0, false }
