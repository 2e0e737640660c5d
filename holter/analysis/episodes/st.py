"""Finds where a lead's ST level leaves the patient's own. See docs/internals/st-and-qt.md."""

import numpy as np
from numpy.typing import NDArray

from holter.model import spans
from holter.model.episodes import Episode
from holter.model.stream import StreamInfo

_OPENING_WINDOWS = 3
_LONGEST_BREAK_S = 60  # without a measurement, inside one episode


def st_episodes(
    averages: NDArray[np.void], info: StreamInfo, st_shift_uv: float = 100, st_min_s: float = 60
) -> list[Episode]:
    """`averages` are a BeatAverager's rows in order, and `info` is what it was given."""
    episodes = []
    for lead, channel in enumerate(info.channels):
        rows = averages[~np.isnan(averages["st"][:, lead])]
        if channel.unit != "mV" or not len(rows):
            continue
        levels_uv = 1000 * rows["st"][:, lead].astype(float)
        shifts_uv = levels_uv - _own_level_uv(levels_uv, st_shift_uv)
        follows = rows["start"][1:] - rows["stop"][:-1] <= _LONGEST_BREAK_S * info.rate_hz
        lengths_s = (rows["stop"] - rows["start"]) / info.rate_hz
        for sign, name in ((1, "elevation"), (-1, "depression")):
            sizes_uv = sign * shifts_uv
            held = [
                run for run in _runs(sizes_uv >= st_shift_uv, follows) if lengths_s[run].sum() >= st_min_s
            ]
            for run in _runs(sizes_uv >= st_shift_uv / 2, follows):
                if any(run.start <= core.start < run.stop for core in held):
                    peak_uv = float(sign * sizes_uv[run].max())
                    span = int(rows["start"][run][0]), int(rows["stop"][run][-1])
                    detail = f"{channel.name}: {name}, peak {peak_uv:+.0f} µV"
                    episodes.append(Episode("st", *span, detail, lead=channel.name, shift_uv=peak_uv))
    return sorted(episodes, key=lambda episode: (episode.start, episode.stop))


def _own_level_uv(levels_uv: NDArray[np.float64], st_shift_uv: float) -> float:
    """The median, unless the recording opens at another level that is nearer the PR segment's."""
    usual_uv, opening_uv = float(np.median(levels_uv)), float(np.median(levels_uv[:_OPENING_WINDOWS]))
    return min(usual_uv, opening_uv, key=abs) if abs(usual_uv - opening_uv) >= st_shift_uv / 2 else usual_uv


def _runs(inside: NDArray[np.bool_], follows: NDArray[np.bool_]) -> list[slice]:
    return [slice(*run) for run in spans.runs(inside, ~follows)]
