"""The fibrillation network in PyTorch, and its training."""

import numpy as np
import torch
from torch import Tensor, nn

from holter.dsp.vf.network import SHAPES
from training.corpus import Corpus
from training.layers import Conv, as_frames, export
from training.optimiser import fit
from training.settings import Settings
from training.vf.examples import Examples, Strip, read_strip
from training.weights import Weights

STEPS, BATCH, EXAMPLES = 3000, 96, 80_000


class VfModel(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        inputs = (1, *(outputs for _, _, outputs in SHAPES))
        self.stack = nn.ModuleList(
            Conv(inputs[k], outputs, taps, bias=k > 0) for k, (taps, _, outputs) in enumerate(SHAPES)
        )

    def forward(self, slopes: np.ndarray) -> Tensor:
        taps, stride, _ = SHAPES[0]
        windows = np.lib.stride_tricks.sliding_window_view(slopes[..., 0], taps, axis=1)[:, ::stride]
        frames = nn.functional.conv2d(as_frames(windows), self.stack[0].weight[:, :, None, None]).abs()
        for conv, (_, stride, _) in zip(self.stack[1:-1], SHAPES[1:-1], strict=True):
            frames = torch.relu(conv(frames, stride=stride))
        return self.stack[-1](frames)[:, :, 0].mT


def train(corpus: Corpus, settings: Settings) -> Weights:
    slopes, targets, _ = draw_examples([read_strip(record) for record in corpus], settings)
    return fit_network(slopes, targets, settings)


def draw_examples(
    strips: list[Strip], settings: Settings
) -> tuple[np.ndarray, np.ndarray, tuple[Strip | None, ...]]:
    """A fixed set of inputs, targets and sources, which the folds of a cross-validation share."""
    examples, count = Examples(strips, settings.seed), min(EXAMPLES, BATCH * (settings.steps or STEPS))
    slopes, targets, sources = zip(*(examples.example() for _ in range(count)), strict=True)
    return np.array(slopes), np.array(targets), sources


def fit_network(slopes: np.ndarray, targets: np.ndarray, settings: Settings) -> Weights:
    torch.manual_seed(settings.seed)
    model, random = VfModel(), np.random.default_rng(settings.seed)

    def loss_of_batch() -> Tensor:
        batch = random.choice(len(slopes), BATCH)
        probabilities = model(slopes[batch]).softmax(-1)
        # The floor limits the harm of wrong labels: records are annotated by the episode, not by the second.
        return -((probabilities * torch.from_numpy(targets[batch])).sum(-1) + 0.002).log().mean()

    fit(model, loss_of_batch, settings.steps or STEPS, weight_decay=0.1)
    return export(model)
