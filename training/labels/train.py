"""The beat and AF classifiers in PyTorch, and their training as an ensemble.

Each member is fitted without one fold of the patients. Its predictions for that fold are the input of the
next round, and give the cross-validated figures that are printed at the end.
"""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
import torch
from torch import Tensor, nn

from holter.analysis.atrial import af_viterbi
from holter.analysis.labels import networks
from holter.analysis.labels.classify import labels_of
from holter.analysis.labels.features import CLASSES, Features, N, Round, S
from holter.analysis.labels.morphology import LEAD_INPUTS
from holter.analysis.labels.networks import BEAT_WIDTH, ENSEMBLE_SIZE, LEAD_WIDTH, RHYTHM_WIDTH
from training.corpus import Corpus, fold_of
from training.labels.examples import (
    ARTEFACT,
    UNKNOWN,
    Strip,
    excerpt,
    read_strips,
    sick_sinus,
    simulated_strips,
)
from training.layers import export
from training.settings import Settings
from training.weights import Weights

EXCERPTS, SICK_SINUS_COPIES, STEPS, BATCH = 1500, 2, 1500, 512
SIMULATED = 240
EASY_SHARE = 0.08  # of the normal beats that the last round was sure of, this share is kept and weighted up
CLASS_POWER = 0.25  # a patient's 10,000 beats of one class count as 1,000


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
        if self.training:
            rows = rows + 0.85 * (torch.rand_like(rows) - 0.5)
        return self.head(self.second(self.first(rows).relu()).relu())


class RhythmModel(nn.Module):
    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.first, self.head = nn.Linear(inputs, RHYTHM_WIDTH), nn.Linear(RHYTHM_WIDTH, 1)

    def forward(self, inputs: Tensor) -> Tensor:
        if self.training:
            inputs = inputs + 0.2 * torch.randn_like(inputs)
        return self.head(self.first(inputs).relu())[:, 0]


def fit(
    model: nn.Module, loss: Callable[[Tensor], Tensor], importance: np.ndarray, settings: Settings
) -> None:
    """Examples are drawn in proportion to their `importance`."""
    steps, random = settings.steps or STEPS, np.random.default_rng(settings.seed)
    draws = random.choice(len(importance), (steps, BATCH), p=importance / importance.sum())
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.2, fused=True)
    for step, rows in enumerate(torch.from_numpy(draws)):
        optimiser.param_groups[0]["lr"] = 0.006 * min((step + 1) / 50, 1 - step / steps)
        optimiser.zero_grad()
        loss(rows).backward()
        optimiser.step()


class Trainer:
    def __init__(self, whole: list[Strip], settings: Settings) -> None:
        self._settings, self._random = settings, np.random.default_rng(settings.seed)
        labelled = [strip for strip in whole if (strip.classes >= 0).any()]
        self._whole = len(whole)
        self.strips = whole + [excerpt(labelled[k % len(labelled)], self._random) for k in range(EXCERPTS)]
        atrial = [strip for strip in labelled if np.count_nonzero(strip.classes == S) >= 25]
        self.strips += [sick_sinus(strip, self._random) for strip in atrial for _ in range(SICK_SINUS_COPIES)]
        self.strips += simulated_strips(SIMULATED, settings.seed)
        self._folds = np.array([fold_of(strip.name) for strip in self.strips])
        self._features = [Features(strip.beats, strip.beat_shapes, strip.rate_hz) for strip in self.strips]
        self._probabilities = [features.priors() for features in self._features]
        self._rounds: list[Round] = []

    def fit_round(self, number: int) -> Weights:
        self._rounds = [
            e.round(probabilities)
            for e, probabilities in zip(self._features, self._probabilities, strict=True)
        ]
        *inputs, classes, importance, folds = (
            np.concatenate(part) for part in zip(*self._beats(), strict=True)
        )
        *inputs, classes = (torch.from_numpy(part) for part in (*inputs, classes))

        def loss(model: BeatModel, rows: Tensor) -> Tensor:
            return nn.functional.cross_entropy(model(*(part[rows] for part in inputs)), classes[rows])

        def fit_without(fold: int) -> Weights:
            model = BeatModel(inputs[0].shape[1])
            fit(model, lambda rows: loss(model, rows), importance * (folds != fold), self._settings)
            return _prefixed(number, export(model))

        models = [fit_without(fold) for fold in range(ENSEMBLE_SIZE)]
        self._probabilities = [
            networks.probabilities([models[fold]], number, features, given)
            for fold, features, given in zip(self._folds, self._features, self._rounds, strict=True)
        ]
        return _ensemble(models)

    def fit_rhythm(self) -> Weights:
        inputs, truth, importance, folds = (
            np.concatenate(part) for part in zip(*self._rhythms(), strict=True)
        )
        inputs, truth = torch.from_numpy(inputs), torch.from_numpy(truth).float()

        def loss(model: RhythmModel, rows: Tensor) -> Tensor:
            return nn.functional.binary_cross_entropy_with_logits(model(inputs[rows]), truth[rows])

        def fit_without(fold: int) -> Weights:
            model = RhythmModel(inputs.shape[1])
            fit(model, lambda rows: loss(model, rows), importance * (folds != fold), self._settings)
            return _prefixed("rhythm", export(model))

        models = [fit_without(fold) for fold in range(ENSEMBLE_SIZE)]
        self._af_logits = [
            networks.af_odds([models[f]], g) for f, g in zip(self._folds, self._rounds, strict=True)
        ]
        return _ensemble(models)

    def report(self) -> None:
        """On all leads. Beats that the detector missed are not counted here."""
        tallies, seen = {}, set()
        for k, strip in enumerate(self.strips[: self._whole]):
            if strip.name in seen:
                continue
            seen.add(strip.name)
            tally = tallies.setdefault(strip.name.split("/")[0], Counter())
            in_af = af_viterbi(self._af_logits[k])
            labels = labels_of(self._probabilities[k], in_af, self._features[k])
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
            zip(self.strips, self._features, self._rounds, strict=True)
        ):
            classes = np.where(strip.classes == ARTEFACT, N, strip.classes)
            easy = (classes == N) & (self._probabilities[k][:, N] > 0.98) & (given.beat_inputs[:, 0] > -0.3)
            beats = np.flatnonzero((classes >= 0) & (~easy | (self._random.random(len(easy)) < EASY_SHARE)))
            if not len(beats):
                continue
            importance = (
                np.where(easy[beats], 1 / EASY_SHARE, 1)
                / np.bincount(classes[classes >= 0])[classes[beats]] ** CLASS_POWER
            )
            importance *= np.where(classes[beats] == N, 2.0, 1) * (0.4 if k >= self._whole else 1)
            spare = ((0, 0), (0, 2 - features.leads.shape[1]))
            leads = np.pad(features.lead_inputs(given.normals, beats).astype(np.float16), (*spare, (0, 0)))
            shares = np.pad(features.lead_shares[beats], spare)
            yield (
                given.beat_inputs[beats],
                leads,
                shares,
                classes[beats],
                importance,
                np.full(len(beats), self._folds[k]),
            )

    def _rhythms(self) -> Iterator[tuple[np.ndarray, ...]]:
        for k, (strip, given) in enumerate(zip(self.strips, self._rounds, strict=True)):
            beats = np.flatnonzero(strip.in_af != UNKNOWN)
            truth = strip.in_af[beats]
            importance = (1 + truth) / np.sqrt(np.bincount(truth)[truth]) * (0.3 if k >= self._whole else 1)
            yield given.rhythm_inputs[beats], truth, importance, np.full(len(beats), self._folds[k])


def _prefixed(prefix: int | str, weights: Weights) -> Weights:
    return {f"{prefix}.{name}": values for name, values in weights.items()}


def _ensemble(models: list[Weights]) -> Weights:
    return {f"{fold}.{name}": values for fold, model in enumerate(models) for name, values in model.items()}


def _count(tally: Counter, kind: str, truth: np.ndarray, predicted: np.ndarray) -> None:
    tally.update(
        {
            (kind, "right"): (truth & predicted).sum(),
            (kind, "true"): truth.sum(),
            (kind, "predicted"): predicted.sum(),
        }
    )


def _figures(tally: Counter, kind: str) -> str:
    right, true, predicted = (int(tally[kind, key]) for key in ("right", "true", "predicted"))
    if not true:
        return f"| {kind} {predicted} false"
    shares = right / true, right / max(predicted, 1), 2 * right / (true + predicted)
    return "| {} Se {:.1%} +P {:.1%} F1 {:.1%}".format(kind, *shares)


def train(corpus: Corpus, settings: Settings) -> Weights:
    torch.manual_seed(settings.seed)
    trainer, weights = Trainer(read_strips(corpus), settings), {}
    for number in range(networks.ROUNDS):
        weights |= trainer.fit_round(number)
    weights |= trainer.fit_rhythm()
    trainer.report()
    return weights
