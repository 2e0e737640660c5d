"""python -m training.waves.train DATA: fit the wave network, after the QRS network.

DATA holds ludb, qtdb, mitdb, nstdb and cinc2017.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from holter.dsp.nn.layers import WEIGHTS_FOLDER
from holter.dsp.waves import network as shape
from holter.dsp.waves.network import BIN, BINS, FIRST_BIN, HAS_P, HAS_T, POINTS, WIDTH
from training.layers import Conv, as_frames, fit
from training.waves.examples import Examples

STRIPS_PER_BATCH = 32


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


def loss(odds: Tensor, truth: Tensor) -> Tensor:
    """Cross-entropy against the two bins around each point, its distance, and whether P and T are there."""
    known = truth.isfinite()
    truth = truth.nan_to_num()
    bins = ((truth[:, None, : len(POINTS)] - FIRST_BIN) / BIN).clamp(0, BINS - 1)
    distances = (torch.arange(BINS)[None, :, None] - bins).abs()
    log_shares = odds[..., : len(POINTS)].log_softmax(1)
    misses = (0.15 * log_shares.exp() * distances.clamp(max=8) - log_shares * (1 - distances).relu()).sum(1)
    presence = nn.functional.binary_cross_entropy_with_logits(
        odds[..., HAS_P : HAS_T + 1].amax(1), truth[:, HAS_P:], known[:, HAS_P:].float()
    )
    return (misses * known[:, : len(POINTS)]).mean() + 0.6 * presence


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--steps", type=int, default=10_000)
    parser.add_argument("--hold-out", nargs="*", default=[], metavar="RECORD", help="for cross-validation")
    parser.add_argument("--output", type=Path, default=WEIGHTS_FOLDER / "waves.npz")
    args = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    model, examples = WaveModel(), Examples(args.data, 0, set(args.hold_out))

    def loss_of_batch() -> Tensor:
        features, truth = zip(*(examples.beats() for _ in range(STRIPS_PER_BATCH)), strict=True)
        return loss(model(np.concatenate(features)), torch.from_numpy(np.concatenate(truth)).float())

    fit(model, loss_of_batch, args.steps, args.output, decay=0.05)


if __name__ == "__main__":
    main()
