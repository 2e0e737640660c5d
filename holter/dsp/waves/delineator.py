"""Measures each detected beat: the boundaries and peaks of P, QRS and T."""

from typing import cast

import numpy as np
from numpy.typing import NDArray

from holter.dsp.buffers import SlidingBuffer, steps_from
from holter.dsp.derivative.waves import WaveRules
from holter.dsp.qrs.detector import QrsComplexes
from holter.dsp.waves import network
from holter.dsp.waves.qrs_peaks import ReferenceLead, qrs_peaks
from holter.jit import kernel
from holter.model.stream import Floats
from holter.model.thresholds import NETWORK

COLUMNS = (*network.POINTS, "sample", "q", "r", "s")
# NumPy integers, since numba would compile a kernel anew for each plain one that it is given.
_P_ON, _P, _P_OFF, _QRS_ON, _QRS_OFF, _T_ON, _T, _T_OFF = cast(list[int], np.arange(len(network.POINTS)))
_MOST_LEADS = 3
_LEAST_SHARE = 0.1  # of the best lead's
_BATCH = 64  # beats
_SECOND_BIN, _FIDUCIAL_BIN = cast(list[int], np.array([1, -network.FIRST_BIN // network.BIN]))
_LEAST_P_ODDS = 0.75  # at even odds, false P waves far outnumber missed ones
_SPREAD = 6  # bins on each side of the likeliest that count towards a position

Positions = NDArray[np.float64]


@kernel
def _choose_leads(shares: Floats) -> tuple[network.Indices, network.Indices, Floats]:
    """Beat, lead and weight for the best few leads of each beat."""
    beats = np.empty(len(shares) * _MOST_LEADS, np.int64)
    leads = np.empty(len(shares) * _MOST_LEADS, np.int64)
    weights, count = np.empty(len(beats), np.float32), 0
    for beat, own in enumerate(shares):
        first, total = count, np.float32(0)
        for lead, share in enumerate(own):
            better, best = 0, share
            for other, rival in enumerate(own):
                better += rival > share or (rival == share and other < lead)
                best = max(best, rival)
            if better < _MOST_LEADS and share > _LEAST_SHARE * best:
                beats[count], leads[count], weights[count] = beat, lead, np.sqrt(share)
                total, count = total + weights[count], count + 1
        for item in range(first, count):
            weights[item] /= total
    return beats[:count], leads[:count], weights[:count]


@kernel
def _locate(odds: Floats, point: int, first: int, last: int) -> tuple[int, float]:
    """The likeliest bin from `first` to `last`, and the mean position around it in smooth samples."""
    best = first
    for k in range(first + 1, last + 1):
        if odds[k, point] > odds[best, point]:
            best = k
    moment = mass = np.float32(0)
    for k in range(max(first, best - _SPREAD), min(last, best + _SPREAD) + 1):
        weight = max(np.float32(0), np.float32(1) + (odds[k, point] - odds[best, point]) / np.float32(32))
        for _ in range(5):  # (1 + x / 32) ** 32 is close enough to exp(x), and far quicker
            weight *= weight
        moment, mass = moment + np.float32(k) * weight, mass + weight
    return best, network.FIRST_BIN + network.BIN * float(moment / mass)


@kernel
def _boundaries(odds: Floats, out: Positions) -> np.float32:
    """Each point is sought only where the ones before it allow, so they are in order. Gives P's odds."""
    onset, out[_QRS_ON] = _locate(odds, _QRS_ON, _FIDUCIAL_BIN - 12, _FIDUCIAL_BIN)
    end, out[_QRS_OFF] = _locate(odds, _QRS_OFF, _FIDUCIAL_BIN + 1, _FIDUCIAL_BIN + 14)
    p_odds, t_odds = odds[0, network.HAS_P], odds[0, network.HAS_T]
    for k in range(network.BINS):
        p_odds, t_odds = max(p_odds, odds[k, network.HAS_P]), max(t_odds, odds[k, network.HAS_T])
    if p_odds > _LEAST_P_ODDS:
        peak, out[_P] = _locate(odds, _P, _SECOND_BIN, onset - 1)
        out[_P_ON] = min(_locate(odds, _P_ON, max(0, peak - 8), peak)[1], out[_P] - 2)
        out[_P] = min(out[_P], out[_QRS_ON] - 2)
        out[_P_OFF] = min(
            max(_locate(odds, _P_OFF, peak, min(onset, peak + 8))[1], out[_P] + 2), out[_QRS_ON]
        )
    if t_odds > 0:
        peak, out[_T] = _locate(odds, _T, end + 1, network.BINS - 2)
        out[_T] = max(out[_T], out[_QRS_OFF] + 2)
        out[_T_ON] = max(min(_locate(odds, _T_ON, end, peak)[1], out[_T] - 2), out[_QRS_OFF])
        out[_T_OFF] = max(_locate(odds, _T_OFF, peak, min(network.BINS - 1, peak + 16))[1], out[_T] + 2)
    return np.float32(p_odds)


@kernel
def _pool_leads(
    odds: Floats, beats: network.Indices, weights: Floats, offsets: Positions, p_odds: Floats
) -> None:
    """Average each beat's log odds over its leads, where a lead that is unsure has little to say."""
    pooled = np.zeros((network.BINS, network.OUTPUTS), np.float32)
    sums = pooled.reshape(network.BINS * network.OUTPUTS)
    for item, beat in enumerate(beats):
        own, weight = odds[item].reshape(network.BINS * network.OUTPUTS), weights[item]
        for k in range(network.BINS * network.OUTPUTS):
            sums[k] += weight * own[k]
        if item + 1 == len(beats) or beats[item + 1] != beat:
            p_odds[beat] = _boundaries(pooled, offsets[beat])
            sums[:] = 0


@kernel
def _drop_unseen(
    smooth: Floats, leads: network.Indices, fiducials: network.Indices, offsets: Positions
) -> None:
    """Leave out a P or T wave that touches lost signal or the recording's edge."""
    for beat, fiducial in enumerate(fiducials):
        for onset, end in ((_P_ON, _P_OFF), (_T_ON, _T_OFF)):
            if not np.isnan(offsets[beat, onset]):
                for k in range(int(offsets[beat, onset]), int(offsets[beat, end]) + 1, network.BIN):
                    if np.isnan(smooth[leads[beat], fiducial + k]):
                        offsets[beat, onset : end + 1] = np.nan


class _ByNetwork:
    def __init__(self) -> None:
        self._network = network.WaveNetwork()
        self._last: tuple[bytes, Floats] | None = None

    def _odds(self, features: Floats) -> Floats:
        """An average beat's few leads are read together, and then each alone: one pass serves both."""
        key = features.tobytes() if len(features) <= _MOST_LEADS else b""
        if not (key and self._last and key == self._last[0]):
            self._last = key, self._network(features)
        return self._last[1]

    def __call__(
        self,
        rows: Floats,
        fiducials: network.Indices,
        intervals: network.Indices,
        shares: Floats,
        offsets: Positions,
    ) -> Floats:
        p_odds = np.zeros(len(fiducials), np.float32)
        for first in range(0, len(fiducials), _BATCH):
            beats, leads, weights = _choose_leads(shares[first : first + _BATCH])
            beats += first
            features = network.beat_features(rows, leads, fiducials[beats], intervals[beats])
            _pool_leads(self._odds(features), beats, weights, offsets, p_odds)
        return p_odds


class Delineator:
    def __init__(self, leads: int, method: str = NETWORK) -> None:
        self._boundaries = _ByNetwork() if method == NETWORK else WaveRules(leads)
        self._reference = ReferenceLead(leads)
        self._last_fiducial = 0

    def in_each_lead(self, rows: Floats, fiducial: int, interval: int, shares: Floats) -> Positions:
        """One beat's POINTS, from `fiducial`, as each lead with a share shows them alone."""
        alone = np.eye(len(rows), dtype=np.float32)[shares > 0]
        offsets = np.full((len(alone), len(COLUMNS)), np.nan)
        self._boundaries(rows, np.full(len(alone), fiducial), np.full(len(alone), interval), alone, offsets)
        return offsets

    def measure(self, smooth: SlidingBuffer, found: QrsComplexes) -> tuple[Positions, Floats]:
        """Shape (beats, COLUMNS), in smooth samples and NaN where a wave is absent; and the log odds of P."""
        intervals = steps_from(self._last_fiducial, found.fiducials) * found.unbroken
        self._last_fiducial = int(found.fiducials[-1])
        fiducials = found.fiducials - smooth.start
        offsets = np.full((len(fiducials), len(COLUMNS)), np.nan)
        p_odds = self._boundaries(smooth.values, fiducials, intervals, found.shares, offsets)
        leads = self._reference.follow(smooth.values, fiducials, found.shares)
        _drop_unseen(smooth.values, leads, fiducials, offsets)
        bounds = offsets[:, _QRS_ON : _QRS_OFF + 1].copy()
        offsets[:, len(network.POINTS) :] = qrs_peaks(
            smooth.values, leads, fiducials, bounds, self._reference.bias
        )
        offsets += found.fiducials[:, None]
        return offsets, p_odds
