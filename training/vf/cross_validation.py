"""Scores each record with a fibrillation network that was trained without it."""

from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ
from holter.dsp.vf.detector import VfDetector
from holter.model.stream import Channel
from training.corpus import Corpus
from training.settings import Settings
from training.vf.examples import Strip, read_strip
from training.vf.train import draw_examples, fit_network
from training.weights import Weights


def cross_validate(
    corpus: Corpus, scored_only: Corpus, settings: Settings, folds: int, output: Path | None
) -> None:
    """Each fold's weights go into `output`, with the names of the records that it did not learn from."""
    strips = {record: read_strip(record) for record in (*corpus, *scored_only)}
    databases = Corpus(strips).databases
    ordered = sorted(strips.values(), key=lambda strip: (databases.index(strip.database), strip.name))
    fold_of = {strip: k % folds for k, strip in enumerate(ordered)}
    slopes, targets, sources = draw_examples([strips[record] for record in corpus], settings)
    source_folds = np.array([fold_of.get(source, -1) for source in sources])
    kept = (source_folds != fold for fold in range(folds))
    networks = [fit_network(slopes[rows], targets[rows], settings) for rows in kept]
    if output:
        output.mkdir(parents=True, exist_ok=True)
        for fold, weights in enumerate(networks):
            unseen = [f"{strip.database}/{strip.name}" for strip in ordered if fold_of[strip] == fold]
            np.savez(output / f"vf-fold-{fold}.npz", unseen=unseen, **weights)
    _report({strip: networks[fold] for strip, fold in fold_of.items()})


def _score(strip: Strip, leads: slice, weights: Weights) -> Counter:
    """Counts of episodes, and true, missed and false seconds. Ventricular tachycardia is never false."""
    smooth = np.ascontiguousarray(strip.smooth[leads])
    channels = [Channel(f"ECG{lead}", "counts", 1.0) for lead in range(len(smooth))]
    called, tally = np.zeros(len(strip.vf), bool), Counter()
    for start, stop in VfDetector(channels, weights).push(smooth, last=True).vf:
        called[start:stop] = True
        tally["false episodes"] += not (strip.vf | strip.vt)[start:stop].any()
    for start, stop in np.flatnonzero(np.diff(strip.vf, prepend=False, append=False)).reshape(-1, 2):
        tally["marked"] += 1
        tally["found"] += int(called[start:stop].any())
    masks = {"true": called & strip.vf, "missed": ~called & strip.vf, "false": called & ~strip.vf & ~strip.vt}
    tally.update({key: mask.sum() / SMOOTH_RATE_HZ for key, mask in masks.items()})
    tally["hours"] = len(called) / SMOOTH_RATE_HZ / 3600
    return tally


def _report(weights: dict[Strip, Weights]) -> None:
    totals = defaultdict(Counter)
    for strip, own in weights.items():
        tally = _score(strip, slice(None), own)
        totals[strip.database, "all leads"].update(tally)
        if tally["marked"] or tally["false"]:
            print(strip.name, *(f"{key} {tally[key]:.0f} s" for key in ("true", "missed", "false")))
        for lead in range(len(strip.smooth)) if len(strip.smooth) > 1 else ():
            totals[strip.database, "each lead alone"].update(_score(strip, slice(lead, lead + 1), own))
    for (database, leads), n in totals.items():
        line = f"{database}, {leads}: {n['hours']:.1f} h, {n['false episodes']} false episodes"
        if n["true"]:
            true, missed, false = n["true"], n["missed"], n["false"]
            line += f"; {n['found']} of {n['marked']} found; by duration Se {true / (true + missed):.1%}"
            line += f", +P {true / (true + false):.1%}, F1 {true / (true + (missed + false) / 2):.1%}"
        print(line)
