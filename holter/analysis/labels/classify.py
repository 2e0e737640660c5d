"""Gives each beat its label and template, and finds the beats in AF. See docs/internals/arrhythmia.md."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.analysis.atrial import in_af_or_flutter
from holter.analysis.labels import networks
from holter.analysis.labels.features import CLASSES, Features, N, P, S
from holter.analysis.labels.local import group_means, running_median
from holter.analysis.labels.paced import paced_beats
from holter.analysis.labels.templates import Clustering, Shapes
from holter.model import spans
from holter.model.beats import ABSENT, NO_ATRIAL_WINDOWS, AtrialWindows, Beats, BeatShapes
from holter.model.episodes import Episode
from holter.model.spans import runs
from holter.model.stream import Floats

_CLASS_WEIGHTS = np.array([1, 1.2, 1.5, 1, 1], np.float32)  # balanced misses and false labels in training
_KINDS = {"N": 0, "S": 0, "V": 1, "F": 2, "P": 3, "Q": 4}  # labels of one kind may share a template
_OWN_TEMPLATES = 40  # rarer ones are pooled by kind

Labels = NDArray[np.str_]
Flags = NDArray[np.bool_]
_FAST = np.log(0.6)  # 100 beats a minute
_FEWEST_BEATS = 16
_EDGE_BEATS = 3
_ABRUPT_START, _ABRUPT_END = 0.3, 0.2  # log ratios of the interval across the edge
_NEAR_BEATS = 40


class Classification(NamedTuple):
    labels: Labels
    in_af: Flags
    clustering: Clustering


def label_beats(
    beats: Beats,
    beat_shapes: BeatShapes,
    episodes: Sequence[Episode],
    rate_hz: float,
    atrial: AtrialWindows = NO_ATRIAL_WINDOWS,
) -> tuple[NDArray[np.bool_], Shapes | None]:
    """Fills in `label`, and `template` with an index into the shapes. Says which beats are in AF or flutter.

    What passes for a beat in ventricular fibrillation is Q, has no shape, and no interval touches it.
    """
    vf = spans.merged(episode for episode in episodes if episode.kind == "vf")
    sides = np.searchsorted(vf.ravel(), beats["sample"], "right")
    outside_vf, in_af = sides % 2 == 0, np.zeros(len(beats), np.bool_)
    beats["rr_samples"][~outside_vf | (np.diff(sides, prepend=sides[0]) > 0)] = ABSENT
    beats["label"][~outside_vf] = "Q"
    if not outside_vf.any():
        return in_af, None
    labels, in_af[outside_vf], clustering = classify(
        beats[outside_vf], beat_shapes.take(outside_vf), rate_hz, atrial
    )
    beats["label"][outside_vf], beats["template"][outside_vf] = labels, clustering.of_beat
    return in_af, clustering.shapes


def classify(
    beats: Beats, beat_shapes: BeatShapes, rate_hz: float, atrial: AtrialWindows = NO_ATRIAL_WINDOWS
) -> Classification:
    """There must be a beat."""
    ensemble, features = networks.ensemble(), Features(beats, beat_shapes, rate_hz)
    paced, unpaced = paced_beats(beats, features.clustering.of_beat, rate_hz)
    probabilities = features.priors()
    for number in range(networks.ROUNDS):
        probabilities[paced] = np.arange(len(CLASSES)) == P
        given = features.round(probabilities)
        probabilities = networks.probabilities(ensemble, number, features, given)
    probabilities[unpaced, P] = 0
    probabilities[paced] = np.arange(len(CLASSES)) == P
    conducted, odds = probabilities[:, N] + probabilities[:, S], networks.af_odds(ensemble, given)
    in_af = in_af_or_flutter(beats["sample"], odds, conducted, probabilities[:, P], atrial)
    labels = np.where(paced, "P", labels_of(probabilities, in_af, features))
    return Classification(labels, in_af, features.clustering)


def labels_of(probabilities: Floats, in_af: Flags, features: Features) -> Labels:
    """No beat is early in fibrillation. Without spikes, only a whole shape can be told to be paced."""
    probabilities = probabilities.copy()
    probabilities[:, P] *= group_means(probabilities[:, P:], features.clustering.of_beat)[:, 0] > 0.5
    probabilities[in_af, N] += probabilities[in_af, S]
    probabilities[in_af, S] = 0
    labels: Labels = np.array(list(CLASSES))[(probabilities * _CLASS_WEIGHTS).argmax(axis=1)]
    relabel_tachycardias(labels, features.intervals.logs, in_af)
    return labels


def template_numbers(shapes: NDArray[np.int64], labels: Labels) -> NDArray[np.int64]:
    """From 1, the commonest first."""
    kinds = np.select([labels == label for label in _KINDS], list(_KINDS.values()))
    numbers = _by_frequency(shapes * len(_KINDS) + kinds)
    return _by_frequency(np.minimum(numbers, _OWN_TEMPLATES) * len(_KINDS) + kinds) + 1


def _by_frequency(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.argsort(np.argsort(-np.bincount(keys), kind="stable"))[keys]


def relabel_tachycardias(labels: NDArray[np.str_], log_rr: Floats, in_af: NDArray[np.bool_]) -> None:
    """One that starts and stops at once is supraventricular. One that borders on fibrillation is flutter."""
    level = running_median(
        np.append(log_rr[:1], np.logaddexp(log_rr[1:], log_rr[:-1]) - np.log(np.float32(2))), 3
    )
    for first, stop in runs(level < _FAST, np.zeros(len(level) - 1, np.bool_)):
        if stop - first < _FEWEST_BEATS:
            continue
        own = labels[first:stop]
        if in_af[max(0, first - _NEAR_BEATS) : stop + _NEAR_BEATS].any():
            own[own == "S"] = "N"
        elif first >= _EDGE_BEATS and level[first - _EDGE_BEATS] - level[first + _EDGE_BEATS] > _ABRUPT_START:
            ends = level[stop - _EDGE_BEATS : stop + _EDGE_BEATS]
            if stop + _EDGE_BEATS > len(level) or ends[-1] - ends[0] > _ABRUPT_END:
                own[own == "N"] = "S"
