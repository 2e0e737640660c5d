"""PyTorch twins of holter.dsp.nn.layers's layers, and the loop that fits them."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from holter.dsp.nn.simd import LANES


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


def save(model: nn.Module, path: Path) -> None:
    arrays = {name: p.detach().numpy() for name, p in model.named_parameters(recurse=False)}
    for name, conv in model.named_modules():
        if isinstance(conv, Conv):
            spare = -len(conv.weight) % LANES
            weights = conv.weight.detach().numpy().T.reshape(conv.taps, -1, len(conv.weight))
            arrays[f"{name}.weights"] = np.pad(weights, ((0, 0), (0, 0), (0, spare)))
            arrays[f"{name}.bias"] = np.pad(conv.bias.detach().numpy(), (0, spare))
    np.savez_compressed(path, **arrays)


def load(model: nn.Module, path: Path) -> None:
    with np.load(path) as stored, torch.no_grad():
        for name, conv in model.named_modules():
            if isinstance(conv, Conv):
                outputs = len(conv.weight)
                conv.weight[:] = torch.from_numpy(
                    stored[f"{name}.weights"][..., :outputs].reshape(-1, outputs).T
                )
                conv.bias[:] = torch.from_numpy(stored[f"{name}.bias"][:outputs])


def _orthogonalised(matrices: Tensor) -> Tensor:
    """Newton-Schulz steps that bring every singular value near 1."""
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-9)
    for _ in range(5):
        gram = matrices @ matrices.mT
        matrices = 3.4445 * matrices + (2.0315 * gram @ gram - 4.775 * gram) @ matrices
    return matrices


def fit(
    model: nn.Module,
    loss_of_batch: Callable[[], Tensor],
    steps: int,
    path: Path,
    decay: float,
    most_heat: float = 1,
) -> None:
    """Muon (orthogonalised momentum) for the hidden layers and Adam for the rest, cooling to zero."""
    hidden = [m.weight for name, m in model.named_modules() if isinstance(m, Conv) and name != "head"]
    rest = [p for p in model.parameters() if p.requires_grad and all(p is not h for h in hidden)]
    adam = torch.optim.Adam(rest, betas=(0.9, 0.99))
    groups = [[h for h in hidden if h.shape == shape] for shape in dict.fromkeys(h.shape for h in hidden)]
    momenta = [torch.zeros(len(group), *group[0].shape) for group in groups]
    losses, started_s = [], time.monotonic()
    for step in range(1, steps + 1):
        heat = most_heat * min(step / 50, 1, 1.4 * (1.01 - step / steps))
        model.zero_grad()
        loss = loss_of_batch()
        loss.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        adam.param_groups[0]["lr"] = 0.004 * heat
        adam.step()
        with torch.no_grad():
            for group, momentum in zip(groups, momenta, strict=True):
                gradients = torch.stack([weight.grad for weight in group])
                momentum.mul_(0.92).add_(gradients)
                for weight, update in zip(group, _orthogonalised(gradients + 0.92 * momentum), strict=True):
                    weight.mul_(1 - 0.015 * heat * decay).sub_(update, alpha=0.015 * heat)
        losses.append(loss.item())
        if step % 500 == 0 or step == steps:
            print(
                f"step {step}: loss {np.mean(losses[-500:]):.4f}, {time.monotonic() - started_s:.0f} s",
                flush=True,
            )
            save(model, path)
