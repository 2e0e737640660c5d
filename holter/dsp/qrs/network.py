"""The small network that says, 31 times a second, how likely a QRS complex is there.

Each lead goes through the same few layers, which also rate its quality. The leads are then averaged
by quality, so any number of them will do, and a trunk weighs each candidate against its neighbours.
"""

import numpy as np

from holter.dsp.nn.layers import LINEAR, MAGNITUDE, NO_SKIP, RECTIFY, Layer, Network, load_weights
from holter.jit import kernel, simd
from holter.model.stream import Floats

WIDTH = simd.LANES
FRAME = 4  # slopes
STEM_TAPS, POOL_TAPS = 16, 4
# Dilation, and which of the three taps is "now". The widest look only back, to keep the delay short.
LEAD_STACK = ((1, 1), (2, 1), (5, 1), (12, 2))
TRUNK_STACK = ((1, 1), (3, 1), (7, 1), (12, 1), (22, 2), (2, 1))

_TRUNK_SPAN = 2 * sum(dilation for dilation, _ in TRUNK_STACK)  # frames
_STEM_SPAN = STEM_TAPS + 2 * (POOL_TAPS - 1)
TRUNK_LEAD_IN = sum(dilation * now for dilation, now in TRUNK_STACK)  # frames
# Slopes that a frame needs before and after its own four.
BEFORE = _STEM_SPAN // 2 + FRAME * sum(dilation * now for dilation, now in LEAD_STACK + TRUNK_STACK)
AFTER = _STEM_SPAN + FRAME * sum(2 * dilation for dilation, _ in LEAD_STACK + TRUNK_STACK) - FRAME - BEFORE


@kernel
def _fuse(features: Floats) -> tuple[Floats, Floats]:
    """The leads' weighted mean beside their mean distance from it, and each lead's share."""
    leads, frames, _ = features.shape
    shares, sums = np.empty((leads, frames), np.float32), np.zeros(frames, np.float32)
    for lead in range(leads):
        for frame in range(frames):
            # Feature 0 counts for the lead and feature 1 against it.
            odds = (np.float32(1) + features[lead, frame, 0]) / (np.float32(1) + features[lead, frame, 1])
            shares[lead, frame] = odds * odds * odds
            sums[frame] += shares[lead, frame]
    for lead in range(leads):
        for frame in range(frames):
            shares[lead, frame] /= sums[frame]
    fused = np.empty((1, frames, 2 * WIDTH), np.float32)
    minus_one = simd.spread(np.full(1, -1, np.float32), 0)
    for frame in range(frames):
        mean = distance = simd.zeros()
        for at in range(frame, leads * frames, frames):
            mean = simd.multiply_add(simd.load(features, at * WIDTH), simd.spread(shares, at), mean)
        for at in range(frame, leads * frames, frames):
            offset = simd.multiply_add(mean, minus_one, simd.load(features, at * WIDTH))
            distance = simd.multiply_add(simd.leaky(offset, minus_one), simd.spread(shares, at), distance)
        simd.store(fused, 2 * frame * WIDTH, mean)
        simd.store(fused, (2 * frame + 1) * WIDTH, distance)
    return fused, shares


class QrsNetwork:
    before, after = BEFORE, AFTER

    def __init__(self) -> None:
        stored = load_weights("qrs")

        def layer(
            name: str, stride: int = 1, dilation: int = 1, now: int = NO_SKIP, slope: float = RECTIFY
        ) -> Layer:
            return Layer(stored[f"{name}.weights"], stored[f"{name}.bias"], stride, dilation, now, slope)

        # The stem has no bias and takes magnitudes, so a lead's polarity cannot matter.
        stem = [layer("stem", 2, slope=MAGNITUDE), layer("pool", 2)]
        self._lead = Network(stem + [layer(f"lead.{k}", 1, *shape) for k, shape in enumerate(LEAD_STACK)])
        mix, trunk = layer("mix"), [layer(f"trunk.{k}", 1, *shape) for k, shape in enumerate(TRUNK_STACK)]
        trunk.append(layer("head", slope=LINEAR))
        self._trunk = Network([mix, *trunk])
        # One lead is its own mean, at no distance from it.
        self._trunk_of_one = Network([mix._replace(weights=mix.weights[:, :WIDTH]), *trunk])
        self._kept: tuple[Floats, Floats] | None = None  # of `_fuse`, for the next call's trunk

    def __call__(self, slopes: Floats) -> tuple[Floats, Floats, Floats]:
        """For each frame: log odds of a QRS, log odds that the signal is unreadable, each lead's share.

        A call's first frame follows the last of the call before.
        """
        features = self._lead(slopes[:, FRAME * _TRUNK_SPAN if self._kept else 0 :, None])
        is_one = len(features) == 1
        fused, shares = (features, np.ones(features.shape[:2], np.float32)) if is_one else _fuse(features)
        if self._kept:
            fused = np.concatenate((self._kept[0], fused), axis=1)
            shares = np.concatenate((self._kept[1], shares), axis=1)
        self._kept = fused[:, -_TRUNK_SPAN:].copy(), shares[:, -_TRUNK_SPAN:].copy()
        odds = (self._trunk_of_one if is_one else self._trunk)(fused)[0]
        return odds[:, 0], odds[:, 1], shares[:, TRUNK_LEAD_IN : TRUNK_LEAD_IN + len(odds)]
