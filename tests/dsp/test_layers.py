import numpy as np
import pytest

from holter.dsp.nn.layers import LINEAR, MAGNITUDE, NO_SKIP, Layer, Network

RANDOM = np.random.default_rng(0)


def layer(taps, inputs, outputs, **options):
    weights = RANDOM.normal(0, (taps * inputs) ** -0.5, (taps, inputs, outputs))
    return Layer(weights.astype(np.float32), RANDOM.normal(size=outputs).astype(np.float32), **options)


LAYERS = [
    layer(5, 3, 16, stride=2, negative_slope=MAGNITUDE),
    layer(3, 16, 16, dilation=8, skip=1, padding=8),
    layer(4, 16, 32, stride=2),
    layer(3, 32, 32, dilation=2, skip=2, padding=2),
    layer(1, 32, 48, negative_slope=LINEAR),
]


def plainly(each, frames):
    frames = np.pad(frames, ((0, 0), (each.padding, each.padding), (0, 0)))
    firsts = np.arange(0, frames.shape[1] - (len(each.weights) - 1) * each.dilation, each.stride)
    taps = [frames[:, firsts + tap * each.dilation] for tap in range(len(each.weights))]
    sums = each.bias + sum(inputs @ weights for inputs, weights in zip(taps, each.weights, strict=True))
    sums += 0 if each.skip == NO_SKIP else taps[each.skip]
    return np.where(sums < 0, each.negative_slope * sums, sums)


def test_a_network_is_its_layers_in_turn():
    expected = frames = np.random.default_rng(1).normal(size=(3, 123, 3)).astype(np.float32)
    for each in LAYERS:
        expected = plainly(each, expected)
    np.testing.assert_allclose(Network(LAYERS)(frames), expected, atol=1e-4)


@pytest.mark.parametrize("shape", [(1, 20, 3), (1, 123, 2)])
def test_input_that_would_be_read_beyond_its_end_is_refused(shape):
    with pytest.raises(ValueError, match="does not fit"):
        Network(LAYERS)(np.zeros(shape, np.float32))
