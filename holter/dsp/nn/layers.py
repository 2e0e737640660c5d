"""One-dimensional convolution layers over arrays of shape (frames, channels), and their weights."""

import math
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.dsp.nn import simd
from holter.dsp.nn.simd import LANES, TILE
from holter.jit import inlined, kernel
from holter.model.stream import Floats

WEIGHTS_FOLDER = Path(__file__).with_name("weights")
RECTIFY, MAGNITUDE, LINEAR = 0.0, -1.0, 1.0  # what a layer multiplies its negative outputs by
NO_SKIP = -1


class Layer(NamedTuple):
    weights: Floats  # (taps, inputs, outputs); outputs is a multiple of 16
    bias: Floats
    stride: int
    dilation: int
    skip: int  # the tap whose input is added to the output, or NO_SKIP
    negative_slope: float

    @property
    def span(self) -> int:
        """Input frames that an output frame needs beyond its first."""
        return (len(self.weights) - 1) * self.dilation

    def __call__(self, frames: Floats) -> Floats:
        """Apply to each of a batch, of shape (batch, frames, channels), without padding."""
        length = (frames.shape[1] - self.span - 1) // self.stride + 1
        result = aligned(len(frames), length, len(self.bias))
        convolve(frames, *self, result, 0, 0, length)
        return result


@cache
def load_weights(name: str) -> dict[str, NDArray[np.float32]]:
    with np.load(WEIGHTS_FOLDER / f"{name}.npz") as stored:
        weights = {key: aligned(*stored[key].shape) for key in stored.files}
        for key, values in weights.items():
            values[...] = stored[key]
    return weights


def aligned(*shape: int) -> Floats:
    """An empty array in which no vector straddles two cache lines, which would cost two accesses."""
    room = np.empty(math.prod(shape) + LANES, np.float32)
    first = -room.ctypes.data // room.itemsize % LANES
    return room[first : first - LANES].reshape(shape)


@inlined
def _tiles(frames: Floats, weights: Floats, bias: Floats, step: int, shape: Any) -> None:
    dilation, skip, negative_slope, result, read_from, write_from, length = shape
    taps, inputs, outputs = weights.shape
    runs, run = (1, taps * inputs) if dilation == 1 else (taps, inputs)  # of inputs that lie side by side
    slope = simd.spread(np.full(1, negative_slope, np.float32), 0)
    for item in range(len(frames)):
        for group in range(0, length, TILE):
            frame = min(group, length - TILE)
            first = (item * frames.shape[1] + read_from) * inputs + frame * step
            for lane in range(0, outputs, LANES):
                sums = simd.tile_of(simd.load(bias, lane))
                for tap in range(runs):
                    at, row = first + tap * dilation * inputs, tap * inputs * outputs + lane
                    for k in range(run):
                        weight = simd.load(weights, row + k * outputs)
                        sums = simd.add_weighted_elements(frames, at + k, step, sums, weight)
                if skip != NO_SKIP:
                    sums = simd.add_rows(frames, first + skip * dilation * inputs + lane, step, sums)
                to = (item * result.shape[1] + write_from + frame) * outputs + lane
                simd.store_leaky_rows(result, to, outputs, sums, slope)


@kernel
def convolve(
    frames: Floats,
    weights: Floats,
    bias: Floats,
    stride: int,
    dilation: int,
    skip: int,
    negative_slope: float,
    result: Floats,
    read_from: int,
    write_from: int,
    length: int,
) -> None:
    """Write `length` frames of each item of the batch."""
    taps, inputs, _ = weights.shape
    needed = read_from + (length - 1) * stride + (taps - 1) * dilation + 1
    if (
        length < TILE
        or needed > frames.shape[1]
        or write_from + length > result.shape[1]
        or len(frames) > len(result)
    ):
        raise ValueError("the layer does not fit its arrays")
    shape = (dilation, skip, negative_slope, result, read_from, write_from, length)
    # With the step between frames a constant, a tile needs one address register rather than a dozen.
    if stride * inputs == LANES:
        _tiles(frames, weights, bias, LANES, shape)
    elif stride * inputs == 2 * LANES:
        _tiles(frames, weights, bias, 2 * LANES, shape)
    else:
        _tiles(frames, weights, bias, stride * inputs, shape)
