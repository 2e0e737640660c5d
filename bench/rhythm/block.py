"""AV block that is made from real records, since the databases hold almost none."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import resample_poly

import holter
from bench.databases import DS2, PACED
from bench.rhythm.made_block import TYPES, Values, sinus_stretch, with_block
from bench.run import Run
from bench.table import Table, at_least
from holter.model.episodes import BLOCK_KINDS

NOISE_MV, STRIP_S, SEARCHED_S = 0.025, 10, 900
FORMS = ("clean", "noisy", "strip")
NAMES = {"mobitz_2": "Mobitz II", "2:1": "2:1", "wenckebach": "Wenckebach", "complete": None}
METHOD = (
    "24 beats of each record's first steady sinus rhythm are made into block. Noisy adds nstdb's muscle noise"
    f" at {1000 * NOISE_MV:.0f} µV RMS, and a strip is {STRIP_S} s from within the block. Named: found, and"
    " with its type. Tuning is DS1 and every second record of svdb; held out is DS2 and the rest."
)

Counts = Counter[tuple[str, str]]


def measure(run: Run) -> Iterator[Table]:
    noise = run.data / "nstdb" / "ma"
    if not noise.with_suffix(".hea").exists():
        run.notify(f"Skipped block: no noise in {noise}.")
        return
    mitdb, svdb = [r for r in run.records("mitdb") if r.name not in PACED], run.records("svdb")
    parts = {
        "tuning": [r for r in mitdb if r.name not in DS2] + svdb[::2],
        "held out": [r for r in mitdb if r.name in DS2] + svdb[1::2],
    }
    columns = ["Records", "Type", "Made", "Found", "Named", "Found, noisy", "Found, strip"]
    table = Table("AV block made from real records", columns, METHOD)
    for part, records in parts.items():
        total = sum(run.map(partial(_trial, noise=noise), records, part) if records else [], Counts())
        for kind in TYPES if total else ():
            made, found = total[kind, "made"], total[kind, "clean"]
            others = (total[kind, what] for what in ("named", "noisy", "strip"))
            table.add(part, kind, made, found, *others, target=at_least(100 * found / made, 90))
    if table.rows:
        yield table


def _trial(record: Path, noise: Path) -> Counts:
    signal, counts = holter.read(record.with_suffix(".hea")), Counts()
    rate_hz, random = signal.rate_hz, np.random.default_rng(list(record.name.encode()))
    analysis = holter.analyze(signal, end_s=min(SEARCHED_S, signal.duration_s))
    stretch = sinus_stretch(analysis.beats, analysis.beats["label"] == "N", rate_hz)
    if stretch is None or any(episode.kind in BLOCK_KINDS for episode in analysis.episodes):
        return counts
    values = signal.read()
    for kind in TYPES:
        made = with_block(values, stretch, rate_hz, kind, random)
        strip = made.values[made.start + round(rate_hz) :][: round(STRIP_S * rate_hz)]
        noisy = made.values + _noise(noise, len(made.values), rate_hz, random)
        counts[kind, "made"] += 1
        for form, samples in zip(FORMS, (made.values, noisy, strip), strict=True):
            episodes = holter.analyze(samples, rate_hz=rate_hz, unit="mV").episodes
            found = [episode for episode in episodes if episode.kind == BLOCK_KINDS[kind == "complete"]]
            counts[kind, form] += bool(found)
            counts[kind, "named"] += form == "clean" and any(e.block_type == NAMES[kind] for e in found)
    return counts


def _noise(record: Path, samples: int, rate_hz: float, random: np.random.Generator) -> Values:
    header = wfdb.rdheader(str(record))
    needed = int(samples * header.fs / rate_hz) + 10
    first = int(random.integers(header.sig_len - needed))
    part = wfdb.rdrecord(str(record), sampfrom=first, sampto=first + needed).p_signal
    noise: Values = resample_poly(part - part.mean(axis=0), round(rate_hz), round(header.fs))[:samples]
    return np.asarray(noise * NOISE_MV / noise.std(axis=0))
