"""The classifier's features. Each round's class probabilities refine the next round's normal beat."""

from typing import NamedTuple

import numpy as np

from holter.analysis.cores import Runner, in_turn
from holter.analysis.labels import morphology
from holter.analysis.labels.local import columns, group_means, lagged, mean_around, softsign
from holter.analysis.labels.morphology import MEASURES, Indices
from holter.analysis.labels.templates import find_shapes
from holter.analysis.labels.timing import Intervals, irregularity, prematurity
from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ
from holter.model.beats import ABSENT, Beats, BeatShapes
from holter.model.stream import Floats

CLASSES = "NSVFP"
N, S, V, F, P = range(len(CLASSES))
_COLUMN = {name: column for column, name in enumerate(MEASURES)}
_APART = [_COLUMN[name] for name in ("qrs_apart", "qrs_nearest", "qrs_farthest", "shape_apart", "t_apart")]


class Round(NamedTuple):
    beat_inputs: Floats
    rhythm_inputs: Floats
    normals: Floats


class Features:
    """What stays the same from round to round."""

    def __init__(self, beats: Beats, beat_shapes: BeatShapes, rate_hz: float) -> None:
        self.waveforms = beat_shapes.waveforms
        self.clustering = find_shapes(beat_shapes.waveforms, beat_shapes.quality)
        rr_s = np.diff(beat_shapes.fiducials, prepend=0) / SMOOTH_RATE_HZ
        self.intervals = Intervals(np.where(beats["rr_samples"] == ABSENT, np.nan, rr_s))
        self._width_s = ((beats["qrs_off"] - beats["qrs_on"]) / rate_hz).astype(np.float32)
        self._has_p = (beats["p_on"] != ABSENT).astype(np.float32)
        self._pr_s = ((beats["qrs_on"] - beats["p_on"]) / rate_hz * self._has_p).astype(np.float32)
        self._p_odds = softsign(beat_shapes.p_odds, 4)
        ones, residuals = np.ones(len(beats), np.float32), np.minimum(self.clustering.residuals, 0.5)
        noise = mean_around(residuals, ones, 3)
        weights = np.sqrt(beat_shapes.quality) / (noise + np.float32(0.03)) + np.float32(1e-9)
        self._weights = weights / weights.sum(axis=1, keepdims=True)
        self.leads, self.lead_shares = morphology.best_leads(self._weights)
        self.residual, self._noise = ((self._weights * part).sum(axis=1) for part in (residuals, noise))

    def priors(self) -> Floats:
        """Before anything is known, the narrow shapes are the likelier to be normal."""
        width_s = group_means(self._width_s[:, None], self.clustering.of_beat)[:, 0]
        probabilities = np.zeros((len(width_s), len(CLASSES)), np.float32)
        probabilities[:, N] = 1 / (1 + np.exp((width_s - np.quantile(width_s, 0.25) - 0.03) / 0.01))
        probabilities[:, V] = 1 - probabilities[:, N]
        return probabilities

    def round(self, probabilities: Floats, run: Runner = in_turn) -> Round:
        sinus = probabilities[:, N] + probabilities[:, P]
        conducted = probabilities[:, N] + probabilities[:, S]
        usual = (sinus + np.float32(0.02) * probabilities[:, S]) ** 2
        normals = morphology.normal_waveforms(self.waveforms, usual[:, None] * self._weights)
        measures = morphology.compare(self.waveforms, normals, self._weights, run)
        timing = prematurity(self.intervals, sinus)
        shape = self._against_normal(measures, usual)
        p_as_before = measures[:, _COLUMN["p_as_before"]]
        p_wave = columns(self._p_odds, 2 * self._has_p - 1, measures[:, _COLUMN["p_alike"]], p_as_before)
        rhythm = irregularity(self.intervals, conducted, p_wave)
        own = columns(timing, shape)
        neighbours = columns(timing[:, 0], shape[:, :3], 2 * probabilities[:, S : V + 1])
        of_beat = self.clustering.of_beat
        counts = np.bincount(of_beat).astype(np.float32)[of_beat]
        by_shape = columns(timing[:, :3], shape[:, :8], 2 * probabilities[:, S:])
        inputs = columns(
            own,
            *(lagged(neighbours, lag, 0) for lag in (1, -1)),
            group_means(by_shape, of_beat),
            softsign(columns(counts / np.float32(len(counts)), counts - 1), np.array([0.1, 4], np.float32)),
            rhythm,
        )
        ectopy = (
            mean_around(4 * probabilities[:, S], conducted, reach) for reach in (5, 25)
        )  # explains irregularity
        return Round(inputs, columns(rhythm, *ectopy), normals)

    def _against_normal(self, measures: Floats, usual: Floats) -> Floats:
        """The first columns are the distance from normal, the extra width, and the P wave's likeness."""
        apart, p_alike = measures[:, _APART], measures[:, _COLUMN["p_alike"]]
        usually = mean_around(columns(apart[:, 0], self._width_s, p_alike, self._p_odds), usual, 25)
        usual_apart, usual_width_s, usual_p_alike, usual_p_odds = usually.T
        usual_pr_s = mean_around(self._pr_s, usual * self._has_p, 25)
        as_before = measures[:, _COLUMN["qrs_as_before"]]
        return columns(
            softsign(apart[:, 0], 0.2),
            softsign(self._width_s - usual_width_s, 0.04),
            2 * (p_alike - usual_p_alike),
            self._p_odds,
            (self._width_s - np.float32(0.11)) / np.float32(0.04),
            softsign(apart[:, 1:], 0.3),
            softsign(apart[:, 0] / (usual_apart + np.float32(0.01)), 8),
            softsign(columns(usual_apart, self.residual, self._noise), 0.06),
            softsign(columns(as_before, lagged(as_before, -1, 0)), 0.2),
            softsign(self._has_p * (self._pr_s - usual_pr_s), 0.03),
            4 * measures[:, _COLUMN["size"]],
            measures[:, _COLUMN["p_alike"] : _COLUMN["qrs_as_before"]],
            usual_p_alike,
            usual_p_odds,
            (usual_width_s - np.float32(0.1)) / np.float32(0.03),
        )

    def lead_inputs(self, normals: Floats, beats: Indices) -> Floats:
        return morphology.lead_inputs(self.waveforms, normals, beats, self.leads)
