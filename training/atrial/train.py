"""Fits the networks of AF and flutter, each without one fold of the patients, on which it is judged."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import torch
from torch import nn

from holter.analysis.labels.networks import ENSEMBLE_SIZE
from holter.dsp.atrial.network import AF, FLUTTER, MOST_DEVIATIONS, RHYTHMS, log_odds
from training.atrial.examples import UNKNOWN, Examples, read_examples
from training.corpus import Corpus, fold_of
from training.settings import Settings
from training.weights import Weights

_STEPS, _BATCH, _WIDTH = 1500, 512, 48
_KIND_WEIGHTS = {"real": 1.0, "altered": 0.4, "made": 0.2}
_MOST_WINDOWS = 12  # a long record counts for no more than so many strips
_RHYTHM_WEIGHTS = np.array([1, 1.5, 1.5])
_JITTER = 0.3  # standard deviations; no feature can then decide by its last digit


def _weights(examples: Examples) -> np.ndarray:
    rhythms = examples.rhythms
    same = (rhythms[:, None] == rhythms).sum(axis=1)
    shares = np.minimum(1, _MOST_WINDOWS / same) * (rhythms != UNKNOWN)
    return _KIND_WEIGHTS[examples.kind] * _RHYTHM_WEIGHTS[rhythms] * shares


def fit(examples: Sequence[Examples], settings: Settings) -> Weights:
    torch.manual_seed(settings.seed)
    features = np.concatenate([each.features for each in examples])
    rhythms = torch.from_numpy(np.concatenate([each.rhythms for each in examples]))
    chances, steps = np.concatenate([_weights(each) for each in examples]), settings.steps or _STEPS
    random = np.random.default_rng(settings.seed)
    batches = random.choice(len(features), (steps, _BATCH), p=chances / chances.sum())
    mean, deviation = features[batches[:20].ravel()].mean(axis=0), features[batches[:20].ravel()].std(axis=0)
    deviation += 1e-3
    inputs = torch.from_numpy((features - mean) / deviation).clamp(-MOST_DEVIATIONS, MOST_DEVIATIONS)
    first, head = nn.Linear(len(mean), _WIDTH), nn.Linear(_WIDTH, len(RHYTHMS))
    optimiser = torch.optim.AdamW([*first.parameters(), *head.parameters()], weight_decay=0.1)
    for step, batch in enumerate(torch.from_numpy(batches)):
        optimiser.param_groups[0]["lr"] = 0.01 * (1 - step / steps)
        optimiser.zero_grad()
        odds = head(first(inputs[batch] + _JITTER * torch.randn(_BATCH, len(mean))).relu())
        nn.functional.cross_entropy(odds, rhythms[batch]).backward()
        optimiser.step()
    weights = {"mean": mean, "deviation": deviation}
    for name, layer in (("first", first), ("head", head)):
        weights |= {name: layer.weight.detach().numpy().T, f"{name}_bias": layer.bias.detach().numpy()}
    return weights


def fold_models(examples: Sequence[Examples], settings: Settings) -> list[Weights]:
    return [
        fit([each for each in examples if fold_of(each.record) != fold], settings)
        for fold in range(ENSEMBLE_SIZE)
    ]


def report(examples: Sequence[Examples], models: Sequence[Weights]) -> None:
    counts: Counter[tuple[str, str, int, int]] = Counter()
    for each in examples:
        called = log_odds([models[fold_of(each.record)]], each.features).argmax(axis=1)
        source = (each.kind, each.record.partition("/")[0])
        counts.update((*source, *pair) for pair in zip(each.rhythms.tolist(), called.tolist(), strict=True))
    print("Windows of patients that were held out, called other / AF / flutter")
    for source in sorted({key[:2] for key in counts}):
        rows = (
            f"{name} {'/'.join(str(counts[*source, true, called]) for called in RHYTHMS):<14}"
            for name, true in (("other", 0), ("AF", AF), ("flutter", FLUTTER))
        )
        print(f"{' '.join(source):>18}:", *rows)


def train(corpus: Corpus, settings: Settings) -> Weights:
    examples = list(read_examples(corpus, settings.seed))
    models = fold_models(examples, settings)
    report(examples, models)
    return {name: np.stack([model[name] for model in models]) for name in models[0]}
