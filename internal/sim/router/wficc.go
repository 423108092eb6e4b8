package router

import "cmp"

// The constants of Nhan's 3.4, 4.3.1 and 6.4.
const (
	wficcAlpha = 1.15
	wficcBeta  = 0.1
	// linkTarget is the part of the buffer that WFICC keeps filled by default.
	linkTarget = 0.3
	// shaperTarget is the same for a shaper's buffer.
	shaperTarget = 0.2
)

func shaperBuffer(load Load) int { return load.Buffer / 2 }

// wficc holds the means of what the probes report. Each is zero until the first.
type wficc struct {
	target float64
	// meanCwnd is MAWS, of the flows without a shaper.
	meanCwnd float64
	// meanRate is MAPR, of those with one.
	meanRate float64
}

// downPressure is 1 at the target, alpha for an empty queue and 0 for a full one.
func downPressure(queued, buffer int, targetShare float64) float64 {
	fill := float64(queued) / float64(max(buffer, 1))
	if fill > targetShare {
		return max(1-fill, 0) / (1 - targetShare)
	}
	return 1 + (wficcAlpha-1)*(targetShare-fill)/targetShare
}

func (w *wficc) pressure(l Load) float64 { return downPressure(l.Queued, l.Buffer, w.target) }

// averaged lets a mean only fall while the queue is above its target.
func (w *wficc) averaged(mean, sample float64, load Load) float64 {
	if w.pressure(load) < 1 && sample >= mean {
		return mean
	}
	return mean + wficcBeta*(sample-mean)
}

// allow returns the window of a flow without a shaper.
func (w *wficc) allow(load Load, c senderState) float64 {
	w.meanCwnd = cmp.Or(w.meanCwnd, w.target*float64(load.Buffer))
	if c.probe {
		w.meanCwnd = w.averaged(w.meanCwnd, c.cwnd, load)
	}
	return w.pressure(load) * w.meanCwnd
}

func (w *wficc) steadyRate(load Load) float64 { return cmp.Or(w.meanRate, load.Rate) }

// fairRate is the rate of each shaper.
func (w *wficc) fairRate(load Load) float64 { return w.pressure(load) * w.steadyRate(load) }

// adapt is explicit window adaptation (6.3): the window that matches the mean
// rate, under the pressure of the flow's own shaper. The link's pressure is left
// out, since the shaper has answered that long before a sender could.
func (w *wficc) adapt(load Load, c senderState, held int, waited bool) float64 {
	if c.probe {
		sample := w.fairRate(load) // a flow whose packet has waited has just that
		if !waited {
			sample = min(c.rate(), sample)
		}
		w.meanRate = min(w.averaged(w.steadyRate(load), sample, load), load.Rate)
	}
	return downPressure(held, shaperBuffer(load), shaperTarget) * w.steadyRate(load) * c.rtt
}
