"""The PyTorch counterpart of holter.dsp.nn.layers, and the conversion of weights between the two."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from holter.jit.simd import LANES
from training.weights import Weights


class Conv(nn.Module):
    """Takes (batch, channels, 1, frames), channels last, which is PyTorch's quick case on a CPU."""

    def __init__(self, inputs: int, outputs: int, taps: int, gain: float = 1.4, bias: bool = True) -> None:
        super().__init__()
        self.taps = taps
        self.weight = nn.Parameter(torch.randn(outputs, taps * inputs) * gain / (taps * inputs) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(outputs), requires_grad=bias)

    def forward(self, frames: Tensor, stride: int = 1, dilation: int = 1, padding: int = 0) -> Tensor:
        weight = self.weight.view(len(self.weight), 1, self.taps, -1).permute(0, 3, 1, 2)
        return nn.functional.conv2d(frames, weight, self.bias, (1, stride), (0, padding), (1, dilation))


def as_frames(batch: np.ndarray) -> Tensor:
    """From (batch, frames, channels)."""
    return torch.from_numpy(np.ascontiguousarray(batch, np.float32))[:, None].permute(0, 3, 1, 2)


def _stored_layer(name: str, weight: Tensor, bias: Tensor, taps: int = 1) -> Weights:
    """As Holter stores a layer: (taps, inputs, outputs), with the outputs padded to whole SIMD vectors."""
    spare = -len(weight) % LANES
    weights = weight.detach().numpy().T.reshape(taps, -1, len(weight))
    return {
        f"{name}.weights": np.ascontiguousarray(np.pad(weights, ((0, 0), (0, 0), (0, spare)))),
        f"{name}.bias": np.pad(bias.detach().numpy(), (0, spare)),
    }


def export(model: nn.Module) -> Weights:
    weights: Weights = {}
    for name, layer in model.named_modules():
        if isinstance(layer, Conv | nn.Linear):
            weights |= _stored_layer(name, layer.weight, layer.bias, getattr(layer, "taps", 1))
    return weights


def load(model: nn.Module, path: Path) -> None:
    with np.load(path) as stored, torch.no_grad():
        for name, conv in model.named_modules():
            if isinstance(conv, Conv):
                outputs = len(conv.weight)
                conv.weight[:] = torch.from_numpy(
                    stored[f"{name}.weights"][..., :outputs].reshape(-1, outputs).T
                )
                conv.bias[:] = torch.from_numpy(stored[f"{name}.bias"][:outputs])
