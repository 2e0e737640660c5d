"""One-dimensional convolution layers over arrays of shape (frames, channels), and their weights."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.jit import inlined, kernel, simd
from holter.jit.simd import LANES, TILE
from holter.model.stream import Floats

WEIGHTS_FOLDER = Path(__file__).with_name("weights")
RECTIFY, MAGNITUDE, LINEAR = 0.0, -1.0, 1.0  # what a layer multiplies its negative outputs by
NO_SKIP = -1
_MARGIN = 8 * LANES  # zeros on each side of a layer's input: the most padding, in values

Shapes = NDArray[np.int64]


class Layer(NamedTuple):
    weights: Floats  # (taps, inputs, outputs); outputs is a multiple of 16
    bias: Floats
    stride: int = 1
    dilation: int = 1
    skip: int = NO_SKIP  # the tap whose input is added to the output
    negative_slope: float = RECTIFY
    padding: int = 0  # frames of zeros on each side; the first layer has none


class Network:
    """Layers in a row. One kernel takes each item through all of them, while it is in the cache."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        if layers[0].padding or any(each.padding * each.weights.shape[1] > _MARGIN for each in layers):
            raise ValueError("a layer has too much padding")
        values = np.concatenate([part.ravel() for each in layers for part in (each.bias, each.weights)])
        room = np.empty(len(values) + LANES, np.float32)
        first = -room.ctypes.data // 4 % LANES  # a vector across two cache lines would cost two accesses
        self._values = room[first : first + len(values)]
        self._values[:] = values
        self._slopes = np.array([each.negative_slope for each in layers], np.float32)
        self._shapes = np.array(
            [(*each.weights.shape, each.stride, each.dilation, each.skip, each.padding) for each in layers]
        )

    def __call__(self, frames: Floats) -> Floats:
        """Apply to each of a batch, of shape (batch, frames, channels). Each layer must give TILE frames."""
        return _through_layers(np.ascontiguousarray(frames), self._values, self._shapes, self._slopes)


@cache
def load_weights(name: str) -> dict[str, NDArray[np.float32]]:
    with np.load(WEIGHTS_FOLDER / f"{name}.npz") as stored:
        return {key: np.ascontiguousarray(stored[key], np.float32) for key in stored.files}


@inlined
def _tiles(
    source: Floats, values: Floats, target: Floats, step: int, run: int, outputs: int, layer: Any
) -> None:
    """A frame's inputs are `runs` runs of `run` values side by side, which lie `apart`."""
    runs, apart, skip, slope, bias, read_from, write_from, length = layer
    for group in range(0, length, TILE):
        frame = min(group, length - TILE)
        first = read_from + frame * step
        for lane in range(0, outputs, LANES):
            sums = simd.tile_of(simd.load(values, bias + lane))
            for tap in range(runs):
                at, row = first + tap * apart, bias + (1 + tap * run) * outputs + lane
                for k in range(run):
                    weight = simd.load(values, row + k * outputs)
                    sums = simd.add_weighted_elements(source, at + k, step, sums, weight)
            if skip != NO_SKIP:
                sums = simd.add_rows(source, first + skip + lane, step, sums)
            simd.store_leaky_rows(target, write_from + frame * outputs + lane, outputs, sums, slope)


@inlined
def _length_after(shapes: Shapes, layer: int, length: int) -> int:
    span = (shapes[layer, 0] - 1) * shapes[layer, 4]
    return int((length + 2 * shapes[layer, 6] - span - 1) // shapes[layer, 3] + 1)


@kernel
def _through_layers(frames: Floats, values: Floats, shapes: Shapes, slopes: Floats) -> Floats:
    items, length, width = frames.shape
    half = 0
    for layer in range(len(shapes)):
        half = max(half, length * width) if layer else 0
        length = _length_after(shapes, layer, length)
        if length < TILE or width != shapes[layer, 1]:
            raise ValueError("the layer does not fit its input")
        width = shapes[layer, 2]
    half += 2 * _MARGIN
    result, room = np.empty((items, length, width), np.float32), np.empty(2 * half + LANES, np.float32)
    origin = _MARGIN + -int(room.ctypes.data // 4) % LANES  # on a cache line
    for item in range(items):
        source, read_from = frames.reshape(frames.size), item * frames.shape[1] * frames.shape[2]
        length, bias = frames.shape[1], 0
        for layer in range(len(shapes)):
            taps, inputs, outputs = shapes[layer, 0], shapes[layer, 1], shapes[layer, 2]
            step, apart, skip = shapes[layer, 3] * inputs, shapes[layer, 4] * inputs, shapes[layer, 5]
            length, read_from = _length_after(shapes, layer, length), read_from - shapes[layer, 6] * inputs
            if layer == len(shapes) - 1:
                target, write_from = result.reshape(result.size), item * length * outputs
            else:
                target, write_from = room, origin + layer % 2 * half
                for k in range(0, _MARGIN, LANES):
                    simd.store(room, write_from - _MARGIN + k, simd.zeros())
                    simd.store(room, write_from + length * outputs + k, simd.zeros())
            skip = skip if skip == NO_SKIP else skip * apart
            is_square = step == inputs == outputs == LANES
            runs, run = (1, taps * inputs) if apart == inputs and not is_square else (taps, inputs)
            rest = (runs, apart, skip, simd.spread(slopes, layer), bias, read_from, write_from, length)
            # With the steps constant, a tile needs one address register rather than a dozen.
            if is_square:
                _tiles(source, values, target, LANES, LANES, LANES, rest)
            elif step == 2 * LANES:
                _tiles(source, values, target, 2 * LANES, run, outputs, rest)
            else:
                _tiles(source, values, target, step, run, outputs, rest)
            source, read_from, bias = target, write_from, bias + (1 + taps * inputs) * outputs
    return result
