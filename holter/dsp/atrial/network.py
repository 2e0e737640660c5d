"""The small networks that tell AF and flutter from any other rhythm, in one window."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from holter.dsp.nn.layers import load_weights
from holter.model.beats import AtrialWindows
from holter.model.stream import Floats

OTHER, AF, FLUTTER = RHYTHMS = (0, 1, 2)
MOST_DEVIATIONS = 4.0

Weights = Mapping[str, Floats]


@cache
def ensemble() -> list[Weights]:
    """Each member was fitted without one fold of the patients."""
    stored = load_weights("atrial")
    return [{name: stored[name][k] for name in stored} for k in range(len(stored["mean"]))]


def log_odds(members: Sequence[Weights], features: Floats) -> Floats:
    """Of each of RHYTHMS against OTHER. With einsum, no row's sums depend on how many rows there are."""
    odds = np.zeros((len(features), len(RHYTHMS)), np.float32)
    for weights in members:
        inputs = ((features - weights["mean"]) / weights["deviation"]).clip(-MOST_DEVIATIONS, MOST_DEVIATIONS)
        hidden = np.maximum(np.einsum("wi,ih->wh", inputs, weights["first"]) + weights["first_bias"], 0)
        odds += np.einsum("wh,hr->wr", hidden, weights["head"]) + weights["head_bias"]
    return np.asarray((odds - odds[:, [OTHER]]) / len(members), np.float32)


def judged(windows: AtrialWindows, features: Floats) -> AtrialWindows:
    """Fills in the odds."""
    if len(windows):
        _, windows["af_odds"], windows["flutter_odds"] = log_odds(ensemble(), features).T
    return windows
