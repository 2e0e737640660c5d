"""PR, QRS, QT and QTc of the averaged beats, and their table."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from holter.model.beats import Averages
from holter.model.packed_beats import AnyBeats, label_codes
from holter.model.stream import Channel
from holter.storage.results import TIME_FORMAT, text_row

INTERVALS = ("pr", "qrs", "qt", "qtc_bazett", "qtc_fridericia")


def of_conducted_beats(averages: Averages, beats: AnyBeats) -> Averages:
    """The ST segment and the QT of a paced or ventricular beat say nothing of the heart's own."""
    labels = np.append(label_codes(beats), np.uint8(0))[np.searchsorted(beats["sample"], averages["sample"])]
    is_conducted = np.isin(labels, list(b"NS"))
    return averages if is_conducted.all() else averages[is_conducted]


def intervals_ms(averages: Averages, rate_hz: float) -> dict[str, NDArray[np.float64]]:
    series = {name: averages[f"{name}_samples"] * 1000 / rate_hz for name in ("rr", "pr", "qrs", "qt")}
    rr_s = series["rr"] / 1000
    return {
        **series,
        "qtc_bazett": series["qt"] / np.sqrt(rr_s),
        "qtc_fridericia": series["qt"] / np.cbrt(rr_s),
    }


def average_rows(averages: Averages, channels: Sequence[Channel], rate_hz: float) -> Iterator[str]:
    series = {f"{name}_ms": values for name, values in intervals_ms(averages, rate_hz).items()}
    in_mv = [(lead, channel.name) for lead, channel in enumerate(channels) if channel.unit == "mV"]
    yield text_row(["start_s", "end_s", "beats", *series, *(f"st_uv {name}" for _, name in in_mv)])
    figures = np.column_stack([*series.values(), *(1000 * averages["st"][:, lead] for lead, _ in in_mv)])
    for (start, stop, beats), row in zip(averages[["start", "stop", "beats"]].tolist(), figures, strict=True):
        cells = ("" if math.isnan(value) else f"{value:z.1f}" for value in row.tolist())
        yield (
            ",".join((TIME_FORMAT % (start / rate_hz), TIME_FORMAT % (stop / rate_hz), str(beats), *cells))
            + "\n"
        )
