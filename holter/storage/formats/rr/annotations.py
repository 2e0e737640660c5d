"""Reads the beats of an annotation file, WFDB's or ISHNE's, without its signal."""

from pathlib import Path

import numpy as np

from holter.errors import HolterError, UsageError
from holter.model.beats import ABSENT, BEAT, Beats
from holter.model.episodes import Episode, is_unreadable
from holter.storage.formats.ishne.header import ANN_MAGIC, magic_of
from holter.storage.formats.ishne.reader import open_annotations
from holter.storage.formats.wfdb.annotations import SUFFIXES, AnnotationFile, beside
from holter.storage.formats.wfdb.header import stated_rate_hz


def recognises(path: Path) -> bool:
    """Other formats end in .ecg and .ann too, but have no header beside them."""
    if path.is_file() and (magic := magic_of(path)):
        return magic == ANN_MAGIC
    suffix = path.suffix.lower()
    return suffix in SUFFIXES and (suffix not in (".ecg", ".ann") or path.with_suffix(".hea").is_file())


def annotations_without_signal(path: Path) -> Path | None:
    """For a record that is named by its header or its stem."""
    stem = str(path).removesuffix(".hea")
    return None if any(Path(stem + suffix).exists() for suffix in (".dat", ".mat")) else beside(stem)


def read_annotations(path: Path, rate_hz: float | None) -> tuple[Beats, float, list[Episode]]:
    """The beats, their rate and the episodes. `rate_hz` is for a record that states none."""
    found, rate_hz = _of_ishne(path, rate_hz) if magic_of(path) else _of_wfdb(path, rate_hz)
    marks = {each.start: each.detail for each in found if each.kind == "beat"}
    if not marks:
        raise HolterError(f"{path} marks no beats; give a file of beat annotations")
    if not rate_hz:
        raise UsageError(f"{path} states no sample rate; put its .hea file beside it, or give --rate HZ")
    beats = np.full(len(marks), ABSENT, BEAT)
    beats["sample"], beats["label"] = zip(*sorted(marks.items()), strict=True)
    samples, episodes = beats["sample"], [each for each in found if each.kind != "beat"]
    beats["rr_samples"][1:] = np.diff(samples)
    for gap in filter(is_unreadable, episodes):
        first, last = np.searchsorted(samples, gap.start, "right"), np.searchsorted(samples, gap.stop)
        beats["rr_samples"][first : last + 1] = ABSENT
    return beats, rate_hz, episodes


def _of_ishne(path: Path, rate_hz: float | None) -> tuple[list[Episode], float | None]:
    signal = open_annotations(path, rate_hz)
    return [*signal.annotations, *signal.events], signal.true_rate_hz


def _of_wfdb(path: Path, rate_hz: float | None) -> tuple[list[Episode], float | None]:
    file, header = AnnotationFile(path), path.with_suffix(".hea")
    if not file.is_whole:
        raise HolterError(f"{path} is cut short, or is no WFDB annotation file; copy it again")
    stated_hz = file.rate_hz or (stated_rate_hz(header) if header.is_file() else None)
    return file.beats() + file.episodes() + file.events(), stated_hz or rate_hz
