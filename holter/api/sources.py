"""Turns what a program passes as an input into a signal."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypedDict, Unpack
from weakref import WeakKeyDictionary

from numpy.typing import ArrayLike

from holter.errors import UsageError
from holter.model import pulse
from holter.model.thresholds import delineator_named
from holter.storage.formats.array import from_array
from holter.storage.selection import Selection
from holter.storage.signal import Signal, all_channels

AnyPath = str | os.PathLike[str]
Source = AnyPath | Signal | ArrayLike
Leads = str | int | Iterable[str | int] | None

_origins: WeakKeyDictionary[Signal, Path] = WeakKeyDictionary()


class ReadingHints(TypedDict, total=False):
    """The input options that only a file has a use for."""

    delimiter: str | None
    skip_rows: int | None
    sensor: str | None


@dataclass(frozen=True, eq=False)
class Opened:
    """`signal` has the chosen leads at their full length, and `selection` the range. Samples have no path."""

    signal: Signal
    selection: Selection
    path: Path | None


def path_of(source: object) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


def needed_path(source: object, why: str) -> Path:
    if not (path := path_of(source)):
        raise UsageError(f"{why}; give a path, not {type(source).__name__}")
    return path


def origin_of(signal: Signal) -> Path | None:
    """The path from which it, or the signal whose leads it has, was opened."""
    return _origins.get(all_channels(signal))


def refuse_edits(reviewed: bool, results: object) -> None:
    """For an input that has no path."""
    if reviewed or results is not None:
        raise UsageError("edits are found by the input's path; give that in place of the samples")


def for_beats(
    selection: Selection, delineator: str | None, spo2_curve: Sequence[float] | None = None
) -> Selection:
    if delineator is not None:
        selection = replace(selection, delineator=delineator_named(delineator), is_delineator_given=True)
    return selection if spo2_curve is None else replace(selection, spo2_curve=pulse.spo2_curve(spo2_curve))


def selection_of(
    rate_hz: float | None = None,
    unit: str | None = None,
    leads: Leads = None,
    start_s: float | None = None,
    end_s: float | None = None,
    **hints: Unpack[ReadingHints],
) -> Selection:
    """What the input options of a command would give."""
    if unknown := hints.keys() - ReadingHints.__optional_keys__:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    if leads is not None and not isinstance(leads, str):
        leads = ",".join(map(str, leads)) if isinstance(leads, Iterable) else str(leads)
    return Selection(rate_hz, unit, leads, start_s, end_s, **hints)


def open_source(
    source: Source,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    leads: Leads = None,
    start_s: float | None = None,
    end_s: float | None = None,
    **hints: Unpack[ReadingHints],
) -> Opened:
    """A path, a Signal, or an array of (samples,) or (samples, leads) with its `rate_hz`."""
    leads = listed(leads)
    selection, path = selection_of(rate_hz, unit, leads, start_s, end_s, **hints), path_of(source)
    if path:
        whole = replace(selection, leads=None).open(path)
        _origins[all_channels(whole)] = path.absolute()
    elif given := [name for name, value in hints.items() if value is not None]:
        raise UsageError(f"{given[0]}= says how to read a file; leave it out, or give a path")
    elif isinstance(source, Signal):
        whole = source
    else:
        whole = from_array(source, rate_hz, unit)  # type: ignore[arg-type]
    return Opened(whole if leads is None else whole.select(leads), selection, path)


def listed(leads: Leads) -> str | list[str | int] | None:
    """So that they can be gone through twice."""
    if leads is None or isinstance(leads, str):
        return leads
    return list(leads) if isinstance(leads, Iterable) else [leads]
