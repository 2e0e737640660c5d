"""python -m training.vf.train DATA: fit the fibrillation network, or with --folds cross-validate it.

DATA holds cudb, mitdb, svdb, nstdb, ludb and cinc2017.
"""

import argparse
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from holter.dsp.nn.layers import WEIGHTS_FOLDER
from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ
from holter.dsp.vf.detector import VfDetector
from holter.dsp.vf.network import SHAPES
from training.layers import Conv, as_frames, fit
from training.vf.examples import Examples, Strip, read_strips

EXAMPLES, BATCH = 80_000, 96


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


def train(slopes: np.ndarray, right: np.ndarray, allowed: np.ndarray, steps: int, path: Path) -> None:
    torch.manual_seed(0)
    model, random = VfModel(), np.random.default_rng(0)

    def loss_of_batch() -> Tensor:
        batch = random.choice(allowed, BATCH)
        shares = model(slopes[batch]).softmax(-1)
        # The floor forgives the wrong labels in a record that is marked by the episode, not by the second.
        return -((shares * torch.from_numpy(right[batch])).sum(-1) + 0.002).log().mean()

    fit(model, loss_of_batch, steps, path, decay=0.1)


def score(strip: Strip, leads: slice, weights: dict[str, np.ndarray]) -> Counter:
    """Seconds by verdict, where tachycardia is not held against it, and episodes."""
    smooth = np.ascontiguousarray(strip.smooth[leads])
    called, tally = np.zeros(len(strip.vf), bool), Counter()
    for start, stop in VfDetector(len(smooth), weights).push(smooth, last=True):
        called[start:stop] = True
        tally["false episodes"] += not (strip.vf | strip.vt)[start:stop].any()
    for start, stop in np.flatnonzero(np.diff(strip.vf, prepend=False, append=False)).reshape(-1, 2):
        tally["marked"] += 1
        tally["found"] += int(called[start:stop].any())
    masks = {"true": called & strip.vf, "missed": ~called & strip.vf, "false": called & ~strip.vf & ~strip.vt}
    tally.update({key: mask.sum() / SMOOTH_RATE_HZ for key, mask in masks.items()})
    tally["hours"] = len(called) / SMOOTH_RATE_HZ / 3600
    return tally


def report(strips: list[Strip], weights: list[dict[str, np.ndarray]]) -> None:
    totals = defaultdict(Counter)
    for strip, own in zip(strips, weights, strict=True):
        tally = score(strip, slice(None), own)
        totals[strip.database, "all leads"].update(tally)
        if tally["marked"] or tally["false"]:
            print(strip.name, *(f"{key} {tally[key]:.0f} s" for key in ("true", "missed", "false")))
        for lead in range(len(strip.smooth)) if len(strip.smooth) > 1 else ():
            totals[strip.database, "each lead alone"].update(score(strip, slice(lead, lead + 1), own))
    for (database, leads), n in totals.items():
        line = f"{database}, {leads}: {n['hours']:.1f} h, {n['false episodes']} false episodes"
        if n["true"]:
            true, missed, false = n["true"], n["missed"], n["false"]
            line += f"; {n['found']} of {n['marked']} found; by duration Se {true / (true + missed):.1%}"
            line += f", +P {true / (true + false):.1%}, F1 {true / (true + (missed + false) / 2):.1%}"
        print(line)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--steps", type=int, default=1500)
    parser.add_argument("--folds", type=int, help="score each record with a network that never saw it")
    parser.add_argument("--output", type=Path, default=WEIGHTS_FOLDER / "vf.npz")
    args = parser.parse_args()
    torch.set_num_threads(1)
    strips = read_strips(args.data)
    examples = Examples(strips, 0)
    slopes, right, sources = zip(*(examples.example() for _ in range(EXAMPLES)), strict=True)
    slopes, right = np.array(slopes), np.array(right)
    if not args.folds:
        train(slopes, right, np.arange(EXAMPLES), args.steps, args.output)
        return
    fold_of = {id(strip): k % args.folds for k, strip in enumerate(strips)}
    folds, weights = np.array([fold_of.get(id(source), -1) for source in sources]), []
    with tempfile.TemporaryDirectory() as scratch:
        for fold in range(args.folds):
            train(slopes, right, np.flatnonzero(folds != fold), args.steps, Path(scratch) / "vf.npz")
            stored = np.load(Path(scratch) / "vf.npz")
            weights.append({name: np.ascontiguousarray(values) for name, values in stored.items()})
    report(strips, [weights[fold_of[id(strip)]] for strip in strips])


if __name__ == "__main__":
    main()
