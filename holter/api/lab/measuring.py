"""Measures a biosignal: `spectrum`, `evoked`, `emg` and `eeg`. Each tool is imported when it is called."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from holter.api.edge import public
from holter.api.lab.arguments import (
    FLAGS,
    Bands,
    Off,
    Pair,
    bands,
    beside,
    checked,
    given,
    is_off,
    mains,
    number,
    numbers,
    pair,
    part,
)
from holter.api.lab.results import Eeg, Emg, Evoked, Spectrum
from holter.api.sources import Leads, ReadingHints, Source, open_source, path_of, selection_of
from holter.errors import UsageError
from holter.lab.common.base import BAND, POSITIVE, RANGE
from holter.storage.signal import Signal


@public({"--band": "bands_hz=", "--segment": "segment_s="})
def spectrum(
    source: Source,
    *,
    segment_s: float | None = None,
    overlap_percent: float = 50,
    bands_hz: Bands | None = None,
    top_hz: float | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    leads: Leads = None,
    start_s: float | None = None,
    end_s: float | None = None,
    **hints: Unpack[ReadingHints],
) -> Spectrum:
    """The FFT and Welch's density of a path, a Signal or an array, as `holter spectrum` gives them.

    `bands_hz` are those whose power is wanted, such as {"alpha": (8, 13)}. `top_hz` is the plot's limit.
    """
    from holter.lab.spectrum import settings, tool

    chosen = given(
        segment_s=number("segment_s", segment_s, POSITIVE),
        overlap_percent=number("overlap_percent", overlap_percent, settings.OVERLAP),
        bands_hz=bands(bands_hz),
        top_hz=number("top_hz", top_hz, POSITIVE),
        **part(leads, start_s, end_s),
    )
    signal = open_source(source, rate_hz=rate_hz, unit=unit, **hints).signal
    return Spectrum(tool.run(signal, settings.Settings(**chosen)))


@public(
    FLAGS
    | {
        "--code": "codes=",
        "--period": "period_s=",
        "--first": "first_s=",
        "--window": "window_ms=",
        "--baseline": "baseline_ms=",
        "--baseline FROM,TO or off": 'baseline_ms=(from, to) or "off"',
        "--invert": "invert=True",
        "--erg": "erg=True",
    }
)
def evoked(
    source: Source,
    *,
    erg: bool = False,
    invert: bool = False,
    trigger: str | int | None = None,
    codes: str | int | Iterable[str | int] | None = None,
    period_s: float | None = None,
    first_s: float | None = None,
    window_ms: Pair | None = None,
    baseline_ms: Pair | Off | None = None,
    band_hz: Pair | None = None,
    reject: float | Off | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    leads: Leads = None,
    start_s: float | None = None,
    end_s: float | None = None,
    **hints: Unpack[ReadingHints],
) -> Evoked:
    """Average the trials around stimuli in a path, a Signal or an array, as `holter evoked` does.

    The stimuli are the input's markers, or the pulses or `codes` of the lead `trigger`, or come every
    `period_s` from `first_s`. `reject` is in µV. `erg` measures the a-wave and the b-wave.
    """
    from holter.lab.evoked import settings, tool

    if (first_s := number("first_s", first_s)) and first_s < 0:
        raise UsageError(f"first_s={first_s:g} is before the beginning: give 0 or more")
    path, keeps_all = path_of(source), is_off(reject) or (isinstance(reject, float) and reject == math.inf)
    chosen = given(
        erg=bool(erg),
        invert=bool(invert),
        trigger=None if trigger is None else str(trigger),
        codes=None if codes is None else _texts(codes),
        period_s=number("period_s", period_s, POSITIVE),
        first_s=first_s,
        window_ms=pair("window_ms", window_ms, RANGE),
        baseline_ms="off" if is_off(baseline_ms) else pair("baseline_ms", baseline_ms, RANGE),
        band_hz=pair("band_hz", band_hz, BAND),
        reject=math.inf if keeps_all else number("reject", reject, settings.REJECT),
        assume_uv=unit is None,
        input_name=path and str(path),
        **part(leads, start_s, end_s),
    )
    if erg and path:
        signal = tool.open_erg(path, selection_of(rate_hz, unit, **hints))
    else:
        signal = open_source(source, rate_hz=rate_hz, unit=unit, **hints).signal
    return Evoked(tool.run(signal, settings.Settings(**chosen)))


@public(FLAGS | {"--span": "span_mv=", "--offset": "offset_mv=", "--reference-time": "reference_s="})
def emg(
    source: Source,
    *,
    band_hz: Pair | None = None,
    mains_hz: int | Off | None = None,
    envelope_s: float = 0.1,
    contrast: float = 3,
    reference: Source | None = None,
    reference_s: Pair | None = None,
    reference_rms: float | Sequence[float] | None = None,
    span_mv: float | None = None,
    bits: int | None = None,
    offset_mv: float | None = None,
    response: bool = False,
    fatigue: bool = False,
    rate_hz: float | None = None,
    unit: str | None = None,
    leads: Leads = None,
    start_s: float | None = None,
    end_s: float | None = None,
    **hints: Unpack[ReadingHints],
) -> Emg:
    """Find and measure the contractions in a path, a Signal or an array, as `holter emg` does.

    100 % is the strongest contraction of the recording `reference`; or the stretch `reference_s` of that
    or of the input; or `reference_rms`. `response` and `fatigue` add to the plot.
    """
    from holter.lab.emg import settings, tool

    if not isinstance(reference, Signal | None) and not path_of(reference) and np.size(reference) <= 2:  # type: ignore[arg-type]
        raise UsageError("reference= is a recording; give times as reference_s=, or an RMS as reference_rms=")
    levels = None if reference_rms is None else numbers("reference_rms", reference_rms)
    chosen = given(
        band_hz=pair("band_hz", band_hz, BAND),
        mains_hz=mains(mains_hz),
        envelope_s=number("envelope_s", envelope_s, POSITIVE),
        contrast=number("contrast", contrast, settings.CONTRAST),
        reference_s=pair("reference_s", reference_s, settings.STRETCH),
        reference_rms=levels and checked("reference_rms", reference_rms, levels, settings.LEVELS),
        span_mv=number("span_mv", span_mv, settings.SPAN),
        bits=None if bits is None else int(checked("bits", bits, bits, settings.BITS)),
        offset_mv=number("offset_mv", offset_mv),
        response=bool(response),
        fatigue=bool(fatigue),
        **part(leads, start_s, end_s),
    )
    own, signal = settings.Settings(**chosen), open_source(source, rate_hz=rate_hz, unit=unit, **hints).signal
    if reference is not None:
        own = replace(own, reference=beside(signal, reference, rate_hz, unit, **hints))
    return Emg(tool.run(signal, own))


@public(FLAGS | {"--epoch": "epoch_s=", "with --browse": "with plot()"})
def eeg(
    source: Source,
    *,
    band_hz: Pair | None = None,
    mains_hz: int | Off | None = None,
    epoch_s: float = 2,
    bands_hz: Bands | None = None,
    by_epoch: bool = False,
    rules: str | Iterable[str] | None = None,
    extreme: Pair | None = None,
    trend: Pair | None = None,
    kurtosis: Pair | None = None,
    spectrum: Pair | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    leads: Leads = None,
    start_s: float | None = None,
    end_s: float | None = None,
    **hints: Unpack[ReadingHints],
) -> Eeg:
    """Reject the bad epochs of a path, a Signal or an array, and measure the rest, as `holter eeg` does.

    `band_hz` is the band-pass. `bands_hz` adds to the five bands, or redefines one: {"sigma": (12, 15)}.
    `rules` are those in force: by default all four, whose limits are the arguments of their names.
    `by_epoch` puts each epoch's powers in `to_dict()` and in the plot; the table of them is always there.
    """
    from holter.lab.eeg import settings, tool

    limits = given(extreme=extreme, trend=trend, kurtosis=kurtosis, spectrum=spectrum)
    names = list(settings.RULES) if rules is None else [name.lower() for name in _texts(rules)]
    if off := [name for name in limits if name not in names]:
        raise UsageError(f"{off[0]}= sets the limits of a rule that is off: add it to rules=")
    chosen = given(
        band_hz=pair("band_hz", band_hz, BAND),
        mains_hz=mains(mains_hz),
        epoch_s=number("epoch_s", epoch_s, POSITIVE),
        bands_hz=bands(bands_hz),
        by_epoch=bool(by_epoch),
        rules={} if names == ["none"] else {name: pair(name, limits.get(name), RANGE) for name in names},
        **part(leads, start_s, end_s),
    )
    signal = open_source(source, rate_hz=rate_hz, unit=unit, **hints).signal
    return Eeg(tool.run(signal, settings.Settings(**chosen)))


def _texts(values: str | int | Iterable[str | int]) -> list[str]:
    """One text may hold several, with commas between them, as a flag's does."""
    if isinstance(values, str):
        return [text.strip() for text in values.split(",")]
    return [str(value) for value in values] if isinstance(values, Iterable) else [str(values)]
