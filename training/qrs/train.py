"""The QRS network in PyTorch, and its two stages of training."""

import numpy as np
import torch
from torch import Tensor, nn

from holter.dsp.qrs.network import LEAD_STACK, POOL_TAPS, STEM_TAPS, TRUNK_STACK, WIDTH
from training.corpus import Corpus
from training.layers import Conv, as_frames, export, load
from training.optimiser import fit
from training.qrs.examples import Examples
from training.settings import Settings
from training.weights import Weights

STEPS, REFINING_STEPS = 20_000, 3500
EXAMPLES_BY_LEADS = {1: 11, 2: 12, 7: 1}  # in a batch


def _residual(frames: Tensor, convs: nn.ModuleList, shapes: tuple[tuple[int, int], ...]) -> Tensor:
    for conv, (dilation, now) in zip(convs, shapes, strict=True):
        change = conv(frames, dilation=dilation)
        frames = torch.relu(change + frames[..., now * dilation : now * dilation + change.shape[-1]])
    return frames


def _fuse(features: Tensor) -> Tensor:
    """From (examples, leads, frames, channels)."""
    weights = ((1 + features[..., :1]) / (1 + features[..., 1:2])) ** 3
    shares = weights / weights.sum(1, keepdim=True)
    mean = (shares * features).sum(1, keepdim=True)
    return torch.cat((mean, (shares * (features - mean).abs()).sum(1, keepdim=True)), -1)


class QrsModel(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.stem = Conv(1, WIDTH, STEM_TAPS, gain=2, bias=False)
        self.pool = Conv(WIDTH, WIDTH, POOL_TAPS)
        self.lead = nn.ModuleList(Conv(WIDTH, WIDTH, 3, gain=0.5) for _ in LEAD_STACK)
        self.mix = Conv(2 * WIDTH, WIDTH, 1)
        self.trunk = nn.ModuleList(Conv(WIDTH, WIDTH, 3, gain=0.5) for _ in TRUNK_STACK)
        self.head = Conv(WIDTH, 2, 1, gain=0.5)

    def forward(self, slopes: np.ndarray, examples_by_leads: dict[int, int]) -> Tensor:
        windows = np.lib.stride_tricks.sliding_window_view(slopes, STEM_TAPS, axis=1)[:, ::2]
        frames = nn.functional.conv2d(as_frames(windows), self.stem.weight[:, :, None, None]).abs()
        frames = _residual(torch.relu(self.pool(frames, stride=2)), self.lead, LEAD_STACK)
        groups = frames.permute(0, 2, 3, 1).split([leads * n for leads, n in examples_by_leads.items()])
        fused = [
            _fuse(g.reshape(n, -1, *g.shape[2:]))
            for g, n in zip(groups, examples_by_leads.values(), strict=True)
        ]
        frames = torch.relu(self.mix(torch.cat(fused).permute(0, 3, 1, 2)))
        return self.head(_residual(frames, self.trunk, TRUNK_STACK))[:, :, 0]


def train(corpus: Corpus, settings: Settings) -> Weights:
    torch.manual_seed(settings.seed)
    model = QrsModel()
    if settings.refine:
        load(model, settings.refine)
    else:
        _fit(model, Examples(corpus, settings.seed), settings.steps or STEPS, rate_factor=1)
    _fit(model, Examples(corpus, settings.seed + 1), settings.steps or REFINING_STEPS, rate_factor=0.25)
    return export(model)


def _fit(model: QrsModel, examples: Examples, steps: int, rate_factor: float) -> None:
    def loss_of_batch() -> Tensor:
        batch = [examples.example(leads) for leads, count in EXAMPLES_BY_LEADS.items() for _ in range(count)]
        slopes, targets, weights = zip(*batch, strict=True)
        targets, weights = (torch.from_numpy(np.array(a, np.float32)) for a in (targets, weights))
        logits = model(np.concatenate(slopes), EXAMPLES_BY_LEADS)
        return 10 * nn.functional.binary_cross_entropy_with_logits(logits, targets, weights)

    fit(model, loss_of_batch, steps, weight_decay=0.01, rate_factor=rate_factor)
