"""The training loop of the convolutional networks."""

import time
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from training.layers import Conv

ADAM_RATE, MUON_RATE, MUON_MOMENTUM = 0.004, 0.015, 0.92
WARM_UP_STEPS, REPORT_STEPS = 50, 500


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
    weight_decay: float,
    rate_factor: float = 1,
) -> None:
    """Muon (orthogonalised momentum) for the hidden layers and Adam for the rest.

    The learning rates warm up, stay at `rate_factor` times their usual size, and then fall linearly.
    """
    hidden = [m.weight for name, m in model.named_modules() if isinstance(m, Conv) and name != "head"]
    rest = [p for p in model.parameters() if p.requires_grad and all(p is not h for h in hidden)]
    adam = torch.optim.Adam(rest, betas=(0.9, 0.99))
    groups = [[h for h in hidden if h.shape == shape] for shape in dict.fromkeys(h.shape for h in hidden)]
    momenta = [torch.zeros(len(group), *group[0].shape) for group in groups]
    losses, started_s = [], time.monotonic()
    for step in range(1, steps + 1):
        schedule = rate_factor * min(step / WARM_UP_STEPS, 1, 1.4 * (1.01 - step / steps))
        model.zero_grad()
        loss = loss_of_batch()
        loss.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        adam.param_groups[0]["lr"] = ADAM_RATE * schedule
        adam.step()
        rate = MUON_RATE * schedule
        with torch.no_grad():
            for group, momentum in zip(groups, momenta, strict=True):
                gradients = torch.stack([weight.grad for weight in group])
                momentum.mul_(MUON_MOMENTUM).add_(gradients)
                updates = _orthogonalised(gradients + MUON_MOMENTUM * momentum)
                for weight, update in zip(group, updates, strict=True):
                    weight.mul_(1 - rate * weight_decay).sub_(update, alpha=rate)
        losses.append(loss.item())
        if step % REPORT_STEPS == 0 or step == steps:
            mean, elapsed_s = np.mean(losses[-REPORT_STEPS:]), time.monotonic() - started_s
            print(f"step {step} of {steps}: loss {mean:.4f}, {elapsed_s:.0f} s", flush=True)
