"""The wave network in PyTorch, its loss, and its training."""

import numpy as np
import torch
from torch import Tensor, nn

from holter.dsp.waves import network as shape
from holter.dsp.waves.network import BIN, BINS, FIRST_BIN, HAS_P, HAS_T, POINTS, WIDTH
from training.corpus import Corpus
from training.layers import Conv, as_frames, export
from training.optimiser import fit
from training.settings import Settings
from training.waves.examples import Examples
from training.weights import Weights

STEPS, STRIPS_PER_BATCH = 10_000, 32


class WaveModel(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.stem = Conv(shape.FEATURES, WIDTH, shape.STEM_TAPS)
        self.stack = nn.ModuleList(Conv(WIDTH, WIDTH, 3, gain=0.5) for _ in shape.DILATIONS)
        self.head = Conv(WIDTH, 2 * shape.OUTPUTS, 1, gain=0.5)

    def forward(self, features: np.ndarray) -> Tensor:
        frames = torch.relu(self.stem(as_frames(features), stride=shape.STEM_STRIDE))
        for conv, dilation in zip(self.stack, shape.DILATIONS, strict=True):
            frames = torch.relu(frames + conv(frames, dilation=dilation, padding=dilation))
        return self.head(frames).permute(0, 2, 3, 1).reshape(len(features), BINS, shape.OUTPUTS)


def loss(logits: Tensor, truth: Tensor) -> Tensor:
    """Cross-entropy against the two bins around each point, its distance, and whether P and T are there."""
    known = truth.isfinite()
    truth = truth.nan_to_num()
    bins = ((truth[:, None, : len(POINTS)] - FIRST_BIN) / BIN).clamp(0, BINS - 1)
    distances = (torch.arange(BINS)[None, :, None] - bins).abs()
    log_probabilities = logits[..., : len(POINTS)].log_softmax(1)
    errors = (
        0.15 * log_probabilities.exp() * distances.clamp(max=8) - log_probabilities * (1 - distances).relu()
    ).sum(1)
    presence = nn.functional.binary_cross_entropy_with_logits(
        logits[..., HAS_P : HAS_T + 1].amax(1), truth[:, HAS_P:], known[:, HAS_P:].float()
    )
    return (errors * known[:, : len(POINTS)]).mean() + 0.6 * presence


def train(corpus: Corpus, settings: Settings) -> Weights:
    torch.manual_seed(settings.seed)
    model, examples = WaveModel(), Examples(corpus, settings.seed)

    def loss_of_batch() -> Tensor:
        features, truth = zip(*(examples.beats() for _ in range(STRIPS_PER_BATCH)), strict=True)
        return loss(model(np.concatenate(features)), torch.from_numpy(np.concatenate(truth)).float())

    fit(model, loss_of_batch, settings.steps or STEPS, weight_decay=0.05)
    return export(model)
