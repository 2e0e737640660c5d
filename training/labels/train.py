"""python -m training.labels.train DATA: fit the label networks, after the QRS and wave networks.

DATA holds mitdb, svdb, nstdb, cinc2017 and ludb. Each member is fitted without one fold of patients, and
gives that fold's beliefs: those that the next round learns from, and the figures that are printed.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from holter.analysis.labels import networks
from holter.analysis.labels.classify import af_viterbi, labels_of
from holter.analysis.labels.features import CLASSES, Features, N, Round, S
from holter.analysis.labels.morphology import LEAD_INPUTS
from holter.analysis.labels.networks import BEAT_WIDTH, ENSEMBLE_SIZE, LEAD_WIDTH, RHYTHM_WIDTH
from holter.dsp.nn.layers import WEIGHTS_FOLDER
from holter.dsp.nn.simd import LANES
from training.corpus import fold_of
from training.labels.examples import (
    ARTEFACT,
    UNKNOWN,
    Strip,
    excerpt,
    sick_sinus,
    simulated_strips,
    tuning_strips,
)

EXCERPTS, SICK_SINUS_COPIES, STEPS, BATCH = 1500, 2, 1500, 512
SIMULATED = 240
EASY_SHARE = 0.08  # of the beats that are normal and were believed so, which are kept and weighted up
CLASS_POWER = 0.25  # a patient's 10,000 beats of one class count as 1,000
Weights = dict[str, np.ndarray]


class BeatModel(nn.Module):
    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.lead = nn.Linear(LEAD_INPUTS, LEAD_WIDTH)
        self.first = nn.Linear(inputs + LEAD_WIDTH, BEAT_WIDTH)
        self.second = nn.Linear(BEAT_WIDTH, BEAT_WIDTH)
        self.head = nn.Linear(BEAT_WIDTH, len(CLASSES))

    def forward(self, inputs: Tensor, leads: Tensor, shares: Tensor) -> Tensor:
        pooled = (self.lead(leads.float()).relu() * shares[..., None]).sum(1)
        rows = torch.cat((inputs, pooled), 1)
        rows = rows + 0.85 * (torch.rand_like(rows) - 0.5)
        return self.head(self.second(self.first(rows).relu()).relu())


class RhythmModel(nn.Module):
    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.first, self.head = nn.Linear(inputs, RHYTHM_WIDTH), nn.Linear(RHYTHM_WIDTH, 1)

    def forward(self, inputs: Tensor) -> Tensor:
        return self.head(self.first(inputs + 0.2 * torch.randn_like(inputs)).relu())[:, 0]


def fit(model: nn.Module, loss: Callable[[Tensor], Tensor], odds: np.ndarray, name: str) -> Weights:
    """Examples are drawn in proportion to their `odds`."""
    draws = np.random.default_rng(0).choice(len(odds), (STEPS, BATCH), p=odds / odds.sum())
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.2, fused=True)
    for step, rows in enumerate(torch.from_numpy(draws)):
        optimiser.param_groups[0]["lr"] = 0.006 * min((step + 1) / 50, 1 - step / STEPS)
        optimiser.zero_grad()
        loss(rows).backward()
        optimiser.step()
    weights = {}
    for part, layer in model.named_children():
        spare = -layer.out_features % LANES
        weights[f"{name}.{part}.weights"] = np.pad(layer.weight.detach().numpy().T, ((0, 0), (0, spare)))[
            None
        ].copy()
        weights[f"{name}.{part}.bias"] = np.pad(layer.bias.detach().numpy(), (0, spare))
    return weights


class Trainer:
    def __init__(self, whole: list[Strip]) -> None:
        self._random = np.random.default_rng(0)
        labelled = [strip for strip in whole if (strip.classes >= 0).any()]
        self._whole = len(whole)
        self.strips = whole + [excerpt(labelled[k % len(labelled)], self._random) for k in range(EXCERPTS)]
        atrial = [strip for strip in labelled if np.count_nonzero(strip.classes == S) >= 25]
        self.strips += [sick_sinus(strip, self._random) for strip in atrial for _ in range(SICK_SINUS_COPIES)]
        self.strips += simulated_strips(SIMULATED)
        self._folds = np.array([fold_of(strip.name) for strip in self.strips])
        self._evidence = [Features(strip.beats, strip.beat_shapes, strip.rate_hz) for strip in self.strips]
        self._beliefs = [features.priors() for features in self._evidence]
        self._given: list[Round] = []

    def fit_round(self, number: int) -> Weights:
        self._given = [
            e.round(probabilities) for e, probabilities in zip(self._evidence, self._beliefs, strict=True)
        ]
        *inputs, classes, odds, folds = (np.concatenate(part) for part in zip(*self._beats(), strict=True))
        *inputs, classes = (torch.from_numpy(part) for part in (*inputs, classes))

        def fit_without(fold: int) -> Weights:
            model = BeatModel(inputs[0].shape[1])
            return fit(
                model,
                lambda rows: nn.functional.cross_entropy(
                    model(*(part[rows] for part in inputs)), classes[rows]
                ),
                odds * (folds != fold),
                str(number),
            )

        models = [fit_without(fold) for fold in range(ENSEMBLE_SIZE)]
        self._beliefs = [
            networks.probabilities([models[fold]], number, features, given)
            for fold, features, given in zip(self._folds, self._evidence, self._given, strict=True)
        ]
        return _side_by_side(models)

    def fit_rhythm(self) -> Weights:
        inputs, truth, odds, folds = (np.concatenate(part) for part in zip(*self._rhythms(), strict=True))
        inputs, truth = torch.from_numpy(inputs), torch.from_numpy(truth).float()

        def fit_without(fold: int) -> Weights:
            model = RhythmModel(inputs.shape[1])
            return fit(
                model,
                lambda rows: nn.functional.binary_cross_entropy_with_logits(model(inputs[rows]), truth[rows]),
                odds * (folds != fold),
                "rhythm",
            )

        models = [fit_without(fold) for fold in range(ENSEMBLE_SIZE)]
        self.rhythm_odds = [
            networks.af_odds([models[f]], g) for f, g in zip(self._folds, self._given, strict=True)
        ]
        return _side_by_side(models)

    def report(self) -> None:
        """On all leads. Beats that the detector missed are not counted here."""
        tallies, seen = {}, set()
        for k, strip in enumerate(self.strips[: self._whole]):
            if strip.name in seen:
                continue
            seen.add(strip.name)
            tally = tallies.setdefault(strip.name.split("/")[0], Counter())
            in_af = af_viterbi(self.rhythm_odds[k])
            labels = labels_of(self._beliefs[k], in_af, self._evidence[k])
            for label in "VSP" if (strip.classes >= 0).any() else "":
                scored = (strip.classes != UNKNOWN) & ((strip.classes != CLASSES.index("F")) | (label != "V"))
                _count(tally, label, strip.classes[scored] == CLASSES.index(label), labels[scored] == label)
            if (strip.classes >= 0).any():
                known = strip.in_af != UNKNOWN
                _count(tally, "AF", strip.in_af[known] == 1, in_af[known])
            else:
                _count(tally, "AF", strip.in_af[:1] == 1, np.array([in_af.mean() > 0.5]))
        for database, tally in tallies.items():
            print(
                database,
                *(_figures(tally, kind) for kind in dict.fromkeys(key[0] for key in tally)),
                flush=True,
            )

    def _beats(self) -> Iterator[tuple[np.ndarray, ...]]:
        for k, (strip, features, given) in enumerate(
            zip(self.strips, self._evidence, self._given, strict=True)
        ):
            classes = np.where(strip.classes == ARTEFACT, N, strip.classes)
            easy = (classes == N) & (self._beliefs[k][:, N] > 0.98) & (given.beat_inputs[:, 0] > -0.3)
            beats = np.flatnonzero((classes >= 0) & (~easy | (self._random.random(len(easy)) < EASY_SHARE)))
            if not len(beats):
                continue
            odds = (
                np.where(easy[beats], 1 / EASY_SHARE, 1)
                / np.bincount(classes[classes >= 0])[classes[beats]] ** CLASS_POWER
            )
            odds *= np.where(classes[beats] == N, 2.0, 1) * (0.4 if k >= self._whole else 1)
            spare = ((0, 0), (0, 2 - features.leads.shape[1]))
            leads = np.pad(features.lead_inputs(given.normals, beats).astype(np.float16), (*spare, (0, 0)))
            shares = np.pad(features.lead_shares[beats], spare)
            yield (
                given.beat_inputs[beats],
                leads,
                shares,
                classes[beats],
                odds,
                np.full(len(beats), self._folds[k]),
            )

    def _rhythms(self) -> Iterator[tuple[np.ndarray, ...]]:
        for k, (strip, given) in enumerate(zip(self.strips, self._given, strict=True)):
            beats = np.flatnonzero(strip.in_af != UNKNOWN)
            truth = strip.in_af[beats]
            odds = (1 + truth) / np.sqrt(np.bincount(truth)[truth]) * (0.3 if k >= self._whole else 1)
            yield given.rhythm_inputs[beats], truth, odds, np.full(len(beats), self._folds[k])


def _side_by_side(models: list[Weights]) -> Weights:
    return {f"{fold}.{name}": values for fold, model in enumerate(models) for name, values in model.items()}


def _count(tally: Counter, kind: str, truth: np.ndarray, called: np.ndarray) -> None:
    tally.update(
        {(kind, "right"): (truth & called).sum(), (kind, "true"): truth.sum(), (kind, "called"): called.sum()}
    )


def _figures(tally: Counter, kind: str) -> str:
    right, true, called = (int(tally[kind, key]) for key in ("right", "true", "called"))
    if not true:
        return f"| {kind} {called} false"
    shares = right / true, right / max(called, 1), 2 * right / (true + called)
    return "| {} Se {:.1%} +P {:.1%} F1 {:.1%}".format(kind, *shares)


def train(strips: list[Strip], output: Path) -> Trainer:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    trainer, weights = Trainer(strips), {}
    for number in range(networks.ROUNDS):
        weights |= trainer.fit_round(number)
    weights |= trainer.fit_rhythm()
    trainer.report()
    np.savez_compressed(output, **weights)
    return trainer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--output", type=Path, default=WEIGHTS_FOLDER / "labels.npz")
    args = parser.parse_args()
    train(tuning_strips(args.data), args.output)


if __name__ == "__main__":
    main()
