"""Gives each beat its label and template, and finds the beats in AF. See docs/internals/arrhythmia.md."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.analysis.atrial import in_af_or_flutter
from holter.analysis.cores import Runner, in_turn
from holter.analysis.labels import networks
from holter.analysis.labels.features import CLASSES, Features, N, P, S
from holter.analysis.labels.local import group_means
from holter.analysis.labels.paced import paced_beats
from holter.analysis.labels.supraventricular import complete_runs, label_paroxysms, relabel_tachycardias
from holter.analysis.labels.templates import Clustering, Shapes
from holter.model import spans
from holter.model.beats import ABSENT, NO_ATRIAL_WINDOWS, AtrialWindows, Beats, BeatShapes
from holter.model.chunks import by_chunks, chunks
from holter.model.episodes import Episode
from holter.model.stream import Floats

_CLASS_WEIGHTS = np.array([1, 1.2, 1.5, 1, 1], np.float32)  # balanced misses and false labels in training
_KINDS = {"N": 0, "S": 0, "V": 1, "F": 2, "P": 3, "Q": 4}  # labels of one kind may share a template
_OWN_TEMPLATES = 40  # rarer ones are pooled by kind

Labels = NDArray[np.str_]
Flags = NDArray[np.bool_]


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
    run: Runner = in_turn,
) -> tuple[NDArray[np.bool_], Shapes | None]:
    """Fills in `label`, and `template` with an index into the shapes. Says which beats are in AF or flutter.

    What passes for a beat in ventricular fibrillation is Q, has no shape, and no interval touches it.
    """
    vf = spans.merged(episode for episode in episodes if episode.kind == "vf")
    outside_vf, in_af = ~spans.inside(vf, beats["sample"]), np.zeros(len(beats), np.bool_)
    beats["rr_samples"][spans.touched(vf, beats["sample"])] = ABSENT
    beats["label"][~outside_vf] = "Q"
    if not outside_vf.any():
        return in_af, None
    real = slice(None) if outside_vf.all() else outside_vf  # a slice spares a copy of every waveform
    labels, in_af[real], clustering = classify(beats[real], beat_shapes.take(real), rate_hz, atrial, run)
    beats["label"][real], beats["template"][real] = labels, clustering.of_beat
    return in_af, clustering.shapes


def classify(
    beats: Beats,
    beat_shapes: BeatShapes,
    rate_hz: float,
    atrial: AtrialWindows = NO_ATRIAL_WINDOWS,
    run: Runner = in_turn,
) -> Classification:
    """There must be a beat."""
    ensemble, features = networks.ensemble(), Features(beats, beat_shapes, rate_hz)
    paced, unpaced = paced_beats(beats, features.clustering.of_beat, rate_hz)
    probabilities = features.priors()
    for number in range(networks.ROUNDS):
        probabilities[paced] = np.arange(len(CLASSES)) == P
        given = features.round(probabilities, run)
        probabilities = networks.probabilities(ensemble, number, features, given, run)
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
    complete_runs(labels, probabilities, features.intervals, in_af)
    label_paroxysms(labels, features.intervals, in_af)
    relabel_tachycardias(labels, features.intervals.logs, in_af)
    return labels


def template_numbers(shapes: NDArray[np.int64], labels: Labels) -> NDArray[np.int64]:
    """From 1, the commonest first."""
    kinds = np.select([labels == label for label in _KINDS], list(map(np.int8, _KINDS.values())), np.int8(0))
    numbers = _by_frequency(by_chunks(lambda rows: shapes[rows] * len(_KINDS) + kinds[rows], len(kinds)))
    np.minimum(numbers, _OWN_TEMPLATES, out=numbers)
    numbers *= len(_KINDS)
    numbers += kinds
    numbers = _by_frequency(numbers)
    numbers += 1
    return numbers


def _by_frequency(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    """It overwrites them."""
    ranks = np.argsort(np.argsort(-np.bincount(keys), kind="stable"))
    for rows in chunks(len(keys)):
        keys[rows] = ranks[keys[rows]]
    return keys
