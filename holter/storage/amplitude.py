"""Warns of an ECG whose size shows that its unit or gain is wrong."""

import logging

import numpy as np

from holter.model.channels import ecg_columns, is_named_ecg
from holter.storage.signal import BLOCK_VALUES, Signal

PLAUSIBLE_MV = (0.02, 30.0)  # peak to peak; a wrong prefix moves any ECG outside
WINDOW_S = 2.0  # holds a beat
WINDOWS = 7

_log = logging.getLogger(__name__)


def check_named_leads(signal: Signal, source: str) -> None:
    """On opening a file. Its other channels may be EEG or EMG, of any size."""
    _check(signal, [c for c in ecg_columns(signal.channels) if is_named_ecg(signal.channels[c])], source)


def check_unnamed_leads(signal: Signal) -> None:
    """On analysing these leads as an ECG."""
    if not any(map(is_named_ecg, signal.channels)):
        _check(signal, list(range(len(signal.channels))), "the input")


def _check(signal: Signal, columns: list[int], source: str) -> None:
    columns = [column for column in columns if signal.channels[column].unit == "mV"]
    length = round(WINDOW_S * signal.rate_hz)
    if not columns or not 50 <= length <= min(signal.samples, BLOCK_VALUES // len(signal.channels)):
        return
    starts = np.linspace(0, signal.samples - length, WINDOWS).astype(int).tolist()
    windows = (signal.read(start, start + length)[:, columns] for start in starts)
    spans_mv = np.array([np.fmax.reduce(values) - np.fmin.reduce(values) for values in windows])
    usual_mv = {  # a flat or lost stretch says nothing of the unit
        column: float(np.median(spans[spans > 0]))
        for column, spans in zip(columns, spans_mv.T, strict=True)
        if (spans > 0).any()
    }
    if not usual_mv:
        return
    column = max(usual_mv, key=usual_mv.__getitem__)
    if not PLAUSIBLE_MV[0] <= usual_mv[column] <= PLAUSIBLE_MV[1]:
        _log.warning(
            "%s: the amplitude of lead %s is %.4g mV, too %s for an ECG, which has about 1 mV; "
            "check the unit and the gain before you use any voltage",
            source,
            signal.channels[column].name,
            usual_mv[column],
            "large" if usual_mv[column] > PLAUSIBLE_MV[1] else "small",
        )
