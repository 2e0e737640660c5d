"""The small networks behind the labels: one for each round of classification, and one for AF."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

import numpy as np

from holter.analysis.cores import Runner, in_turn
from holter.analysis.labels.features import CLASSES, Features, Round
from holter.dsp.nn.layers import LINEAR, RECTIFY, Layer, Network, load_weights
from holter.jit.simd import TILE
from holter.model.stream import Floats

ROUNDS = 3
ENSEMBLE_SIZE = 5  # each was fitted without one fold of the patients; together they err less than any
LEAD_WIDTH, BEAT_WIDTH, RHYTHM_WIDTH = 16, 48, 16
_BEATS_AT_ONCE = 1024

Weights = Mapping[str, Floats]


@cache
def ensemble() -> list[Weights]:
    stored = load_weights("labels")
    return [{name[2:]: stored[name] for name in stored if name[0] == str(k)} for k in range(ENSEMBLE_SIZE)]


def _dense(weights: Weights, prefix: object, *names: str) -> Callable[[Floats], Floats]:
    """These layers, for any number of rows. A head is linear."""
    for member, stored in enumerate(ensemble()):
        if weights is stored:
            return _stored(member, prefix, names)
    return _assembled(weights, prefix, names)


@cache
def _stored(member: int, prefix: object, names: tuple[str, ...]) -> Callable[[Floats], Floats]:
    """On the few beats of a live run, assembling a network costs as much as running it."""
    return _assembled(ensemble()[member], prefix, names)


def _assembled(weights: Weights, prefix: object, names: tuple[str, ...]) -> Callable[[Floats], Floats]:
    layers = [
        Layer(
            weights[f"{prefix}.{name}.weights"],
            weights[f"{prefix}.{name}.bias"],
            negative_slope=LINEAR if name == "head" else RECTIFY,
        )
        for name in names
    ]
    network = Network(layers)

    def apply(rows: Floats) -> Floats:
        padded = rows if len(rows) >= TILE else np.resize(rows, (TILE, rows.shape[1]))
        return network(padded[None])[0, : len(rows)]

    return apply


def probabilities(
    ensemble: Sequence[Weights], number: int, features: Features, given: Round, run: Runner = in_turn
) -> Floats:
    """Of shape (beats, CLASSES); each row adds up to 1."""
    odds = np.zeros((len(given.beat_inputs), len(CLASSES)), np.float32)
    members = [(_dense(w, number, "lead"), _dense(w, number, "first", "second", "head")) for w in ensemble]

    def add_odds(first: int) -> None:
        part = slice(first, min(first + _BEATS_AT_ONCE, len(odds)))
        leads = features.lead_inputs(given.normals, np.arange(part.start, part.stop))
        rows = np.pad(given.beat_inputs[part], ((0, 0), (0, LEAD_WIDTH)))
        for of_lead, of_beat in members:
            seen = of_lead(leads.reshape(-1, leads.shape[2]))
            rows[:, -LEAD_WIDTH:] = np.einsum(
                "blk,bl->bk", seen.reshape(*leads.shape[:2], -1), features.lead_shares[part]
            )
            odds[part] += of_beat(rows)[:, : len(CLASSES)]

    run([partial(add_odds, first) for first in range(0, len(odds), _BEATS_AT_ONCE)])
    shares: Floats = np.exp((odds - odds.max(axis=1, keepdims=True)) / len(ensemble))
    shares /= shares.sum(axis=1, keepdims=True)
    return shares


def af_odds(ensemble: Sequence[Weights], given: Round) -> Floats:
    each = [_dense(w, "rhythm", "first", "head")(given.rhythm_inputs)[:, 0] for w in ensemble]
    return np.asarray(np.mean(each, axis=0), np.float32)
