"""Turns of the recorder and the bare loop, as means with their confidence intervals."""

import math
import os
import platform
import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from scipy import stats

from bench.cost.frames import Frames
from bench.cost.recorder import SCREEN, Live
from bench.table import Table, at_most, counted, under

MOST_CPU_RATIO, MOST_MB = 1.6, 200
MOST_LOSS_RATIO, LOSS_SLACK_POINTS = 1.25, 0.05


class Bare(NamedTuple):
    missed_percent: float
    cpu_percent: float


class Turn(NamedTuple):
    bare: Bare
    live: Live
    timer: Bare | None = None  # the bare loop without its transfer


class Measured(NamedTuple):
    name: str
    cpu_turns: list[Turn]
    loss_turns: list[Turn]
    first_sample_s: float
    peak_mb: float
    beats: int
    frames: Frames


def interval(values: Sequence[float]) -> tuple[float | None, float | None]:
    """The 95 % confidence interval of their mean, by Student's t."""
    if len(values) < 2:
        return None, None
    reach = float(stats.t.ppf(0.975, len(values) - 1)) * statistics.stdev(values) / math.sqrt(len(values))
    return statistics.fmean(values) - reach, statistics.fmean(values) + reach


def ratio_terms(pairs: Sequence[tuple[float, float]]) -> list[float]:
    """Their mean is the ratio of the pairs' means, and their spread is its own, by the delta method."""
    above, below = map(statistics.fmean, zip(*pairs, strict=True))
    return [above / below + (a - b * above / below) / below for a, b in pairs]


def cost_table(cases: Sequence[Measured], emulated: bool) -> Table:
    table = _table("Cost of recording", len(cases[0].cpu_turns), emulated)
    for case in cases:
        name, turns, frames = case.name, case.cpu_turns, case.frames
        _add(table, name, "Bare loop: CPU, % of a core", (t.bare.cpu_percent for t in turns))
        _add(table, name, "CPU, % of a core", (t.live.cpu_percent for t in turns))
        ratios = ratio_terms([(t.live.cpu_percent, t.bare.cpu_percent) for t in turns])
        _add(table, name, "CPU over the bare loop's", ratios, MOST_CPU_RATIO)
        if emulated:  # whose cost is the bare loop's less the timer's
            timed = [(live.cpu_percent - bare.cpu_percent, t.cpu_percent) for bare, live, t in turns if t]
            ratios = ratio_terms([(more + timer, timer) for more, timer in timed])
            _add(table, name, "The same, with the emulator's taken off both", ratios)
        share = 100 * frames.frame_us / frames.redraw_us
        for figure, value, target in (
            ("Peak resident memory, MB", case.peak_mb, under(case.peak_mb, MOST_MB)),
            ("First sample flushed to disk, s", case.first_sample_s, at_most(case.first_sample_s, 3)),
            ("A frame: CPU, µs", frames.frame_us, None),
            ("A frame, % of clearing and redrawing", share, under(share, 10)),
            ("Beats found", case.beats, None),
        ):
            table.add(name, figure, value, None, None, target=target)
    return table


def loss_table(cases: Sequence[Measured], emulated: bool) -> Table:
    table = _table("Samples lost", len(cases[0].loss_turns), emulated)
    for case in cases:
        name, turns = case.name, case.loss_turns
        lives = [turn.live for turn in turns]
        _add(table, name, "Bare loop: ticks missed, %", (t.bare.missed_percent for t in turns))
        _add(table, name, "Samples lost, %", (x.lost_percent for x in lives))
        _add(table, name, "Dropped by Holter, per million", (1e4 * x.dropped_percent for x in lives))
        _add(table, name, "Lost otherwise, %", (x.lost_percent - x.dropped_percent for x in lives))
        excess = (t.live.lost_percent - MOST_LOSS_RATIO * t.bare.missed_percent for t in turns)
        _add(table, name, f"Lost less {MOST_LOSS_RATIO} times the missed, points", excess, LOSS_SLACK_POINTS)
    return table


def _table(title: str, turns: int, emulated: bool) -> Table:
    method = (
        f"holter -c 8 -s -r -a at {SCREEN}, on the {'emulator' if emulated else 'chip'}, in alternation with"
        f" the bare loop: means of {counted(turns, 'turn')} each, with their 95 % confidence intervals."
        f" {platform.machine()}, {os.cpu_count()} cores, load average {os.getloadavg()[1]:.1f}."
    )
    return Table(title, ["Case", "Figure", "Mean", "From", "To"], method)


def _add(table: Table, case: str, figure: str, each_turn: Iterable[float], most: float | None = None) -> None:
    values = list(each_turn)
    mean = statistics.fmean(values)
    table.add(case, figure, mean, *interval(values), target=None if most is None else at_most(mean, most))
