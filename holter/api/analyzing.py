"""Analyses an input, or loads the results of having done so: `analyze` and `load`."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack

from holter.analysis.result import Analysis, naming_input
from holter.api.edge import public
from holter.api.sources import (
    AnyPath,
    Leads,
    ReadingHints,
    Source,
    for_beats,
    listed,
    needed_path,
    open_source,
    path_of,
    refuse_edits,
    selection_of,
)
from holter.errors import HolterError
from holter.model.thresholds import NETWORK, delineator_named, thresholds_from
from holter.storage.signal import derived

_log = logging.getLogger(__name__)


@public()
def analyze(
    source: Source,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    leads: Leads = None,
    start_s: float | None = None,
    end_s: float | None = None,
    thresholds: Mapping[str, float] | None = None,
    delineator: str = NETWORK,
    reviewed: bool = False,
    results: AnyPath | None = None,
    spo2_curve: Sequence[float] | None = None,
    delimiter: str | None = None,
    skip_rows: int | None = None,
    sensor: str | None = None,
) -> Analysis:
    """Find, measure and label every beat. Nothing is written until `Analysis.save` is called.

    `source` is a path, a Signal, or an array of shape (samples,) or (samples, leads) with its
    `rate_hz`. `leads` are names in any letter case or numbers from 1; by default, every ECG channel.
    `thresholds` changes some of those that the summary lists, such as {"pause_s": 3}.
    `delineator` is "network", or "derivative" for the method that has no learnt weights.
    `reviewed` includes the edits of `holter review`, and needs a path. `results` is the -o that it was given.
    """
    from holter.analysis.run import analyze_signal  # brings in the compiler, which `read` does without
    from holter.analysis.study.clock import read_clock
    from holter.analysis.study.edits.lookup import left_out, places_of, stamped, warn_of_left_out
    from holter.analysis.study.identity import open_input
    from holter.analysis.study.reviewed import Reviewed

    hints = ReadingHints(delimiter=delimiter, skip_rows=skip_rows, sensor=sensor)
    limits, leads, opened = thresholds_from(thresholds or {}), listed(leads), None
    method = delineator_named(delineator)
    selection = for_beats(selection_of(rate_hz, unit, leads, start_s, end_s, **hints), method, spo2_curve)
    places = places_of(path_of(results))
    if path := path_of(source):
        opened = open_input(path, replace(selection, leads=None))
        signal = opened.whole
    else:
        refuse_edits(reviewed, results)
        signal = open_source(source, rate_hz=rate_hz, unit=unit, **hints).signal
        signal = derived(signal, spo2_curve=selection.spo2_curve) if selection.spo2_curve else signal
    signal = signal if leads is None else signal.select(leads)
    if opened and reviewed:
        review = Reviewed(replace(opened, chosen=signal), selection, places)
        review.warn()
        return review.analysis(limits if thresholds else None)
    clock = read_clock(path, signal).stretches
    analysis = analyze_signal(signal, start_s, end_s, None, limits, selection.delineator, clock)
    keys = left_out(opened, places)
    if path:
        warn_of_left_out(path, keys)
    return stamped(naming_input(analysis, path), keys)


@public()
def load(
    folder: AnyPath,
    *,
    reviewed: bool = False,
    rate_hz: float | None = None,
    unit: str | None = None,
    **hints: Unpack[ReadingHints],
) -> Analysis:
    """The results that `holter analyze` or `Analysis.save` stored in a folder. No beats are looked for.

    With `reviewed`, the edits of `holter review` are applied as they stand now. That needs the input,
    to be read with the `rate_hz`, `unit` and hints with which it was analysed.
    """
    from holter.analysis.study.saved import has_edits, read_saved, saved_folder

    selection = selection_of(rate_hz, unit, **hints)
    found = saved_folder(needed_path(folder, "results are loaded from a folder"))
    if not reviewed:
        analysis = read_saved(found)
        if has_edits(found) and not analysis.summary.get("reviewed"):
            _log.warning(
                "%s has a review, which these figures leave out; to include it, add --reviewed", found
            )
        return analysis

    from holter.analysis.study.edits.lookup import places_of
    from holter.analysis.study.origin import open_origin
    from holter.analysis.study.reviewed import Reviewed

    source, selection, place = open_origin(found, selection)
    review = Reviewed(source, selection, places_of(None, place))
    if not review.stored:
        raise HolterError(
            f"the stored analysis of {source.path} is outdated, or was made with other options; "
            "analyse it again with --reviewed"
        )
    review.warn("the folder of results in DIR")
    return review.analysis()
