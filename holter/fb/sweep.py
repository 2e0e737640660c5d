"""The moving trace of one view: its scales, its head, and which columns need painting."""

import math

import numpy as np
from numpy.typing import NDArray

from holter.fb.columns import QRS_SEARCH_S, Scene, paint_columns
from holter.fb.font import line_height, text
from holter.fb.history import History
from holter.fb.layout import Layout, Paper
from holter.fb.marks import EVENT, PACE, QRS, STYLES, Marks, P, T
from holter.fb.palette import Pixels, stamp
from holter.fb.shapes import disc
from holter.fb.surface import Surface
from holter.fb.view import STANDARD, View
from holter.jit import with_fixed
from holter.model.leads import Lead

LEVEL_WINDOW_S = 2.0  # the signal before each sweep that sets its level
FIRST_WINDOW_S = 1.0  # the first sweep has none before it, and waits for this much
LAG_S = 0.2  # two blocks, so that a late one does not halt the sweep
SMOOTHING_S = 0.4  # evens out the saw-tooth that blocks give the lag
CORRECTION_S = 1.6
JUMP_S = 1.5  # further behind than this, hurrying would take too long
PROMPT_LAG_S, PROMPT_JUMP_S = 0.04, 0.1


class Sweep:
    def __init__(
        self, layout: Layout, view: View, leads: list[Lead], history: History, backdrop: Pixels
    ) -> None:
        self.history = history
        self._view = view
        self._lanes = [(number, leads[number].in_millivolts) for number in view.shown(leads)]
        self._paper = layout.paper(len(self._lanes))
        self._scene = scene = _scene(layout, self._paper, view, view.shown(leads), history, backdrop)
        # The pen and the dots reach ahead, and may only use signal that has already come.
        ahead_px, ahead_s = scene.dots.shape[1] // 2 + 3, 2 * QRS_SEARCH_S + 2 / history.bin_rate_hz
        if view.scales and not view.filtered:  # a scope waits only for the pen, as the beats come far later
            ahead_px, ahead_s = math.ceil(scene.pen_radius), 2 / history.bin_rate_hz
        self._lookahead: int = ahead_px + math.ceil(ahead_s * scene.columns_per_s)
        self._head = 0
        self._levelled: int | None = None  # the newest sweep whose levels are set
        self._surface: Surface | None = None  # that `_paint_columns` is for

    def draw_all(self, surface: Surface, marks: Marks, position_s: float) -> None:
        self._head = self._head_at(position_s)
        self._paint(surface, marks, self._head - self._scene.width, self._head)

    def advance(self, surface: Surface, marks: Marks, position_s: float) -> None:
        old, head = self._head, self._head_at(position_s)
        if head > old:
            self._head = head
            self._paint(surface, marks, old, head)

    def draw_marks(self, surface: Surface, marks: Marks, first_s: float, last_s: float) -> None:
        """Paint again where marks have come in behind the head."""
        scene = self._scene
        reach = scene.mark_reach + 1
        start = int(first_s * scene.columns_per_s) - reach
        stop = int(last_s * scene.columns_per_s) + reach + 1
        self._paint(surface, marks, start, min(stop, self._head))

    def _head_at(self, position_s: float) -> int:
        return int(position_s * self._scene.columns_per_s) - self._lookahead

    def _paint(self, surface: Surface, marks: Marks, start: int, stop: int) -> None:
        newest = (self._head - 1) // self._scene.width
        if newest != self._levelled:
            if newest - 1 != self._levelled:
                self._set_levels(newest - 1)
            self._set_levels(newest)
            self._levelled = newest
        held = self.history.start, self.history.stop
        if surface is not self._surface:
            self._surface, self._paint_columns = surface, with_fixed(paint_columns, surface, self._scene)
        self._paint_columns(marks, held, self._head, start, stop)

    def _set_levels(self, sweep: int) -> None:
        """One level for a whole sweep takes out an electrode's offset without bending the raw signal."""
        scene, zoom = self._scene, self._view.zoom
        start_s = (sweep * scene.width - self._lookahead) / scene.columns_per_s
        stop_s = max(start_s, self.history.began_s + FIRST_WINDOW_S)
        for lane, (lead, in_millivolts) in enumerate(self._lanes):
            level, gain = 0.0, self._paper.square_px / zoom.millivolts
            if self._view.scales:
                scale = self._view.scales[lane]
                level, gain = scale.level, self._paper.square_px / scale.per_square
            elif not (in_millivolts and self._view.filtered):
                bins = self.history.between(lead, stop_s - LEVEL_WINDOW_S, stop_s)
                level = float(np.median(bins)) if len(bins) else math.nan
                if not in_millivolts:
                    swing = float(np.abs(bins - level).max(initial=0)) or 1.0
                    gain = 0.35 * self._paper.lane_px / swing * STANDARD.millivolts / zoom.millivolts
            scene.levels[sweep % 2, lane] = level, gain


def _scene(
    layout: Layout, paper: Paper, view: View, shown: range, history: History, backdrop: Pixels
) -> Scene:
    pane, roomy = paper.panes[0], len(shown) <= 3
    columns_per_s = paper.square_px / view.zoom.seconds
    cap_px = layout.cap_px(12)
    ceiling = cap_px + 2 * line_height(cap_px) if len(shown) == 1 else 1  # below the names of the waves
    lanes = []
    for place, lead in enumerate(shown):
        baseline = paper.baseline(place % paper.rows)
        # As on paper, a tall wave may run into the next lane.
        limits = max(ceiling, baseline - paper.lane_px), min(pane.height - 2, baseline + paper.lane_px)
        lanes.append((lead, place // paper.rows, baseline, *limits, lead not in view.undotted))
    labels, label_tops = _labels(cap_px, pane.height, len(shown) == 1, columns_per_s)
    dots = np.stack([disc(layout.px(3.6 if roomy else 1.5), ink) for _, ink in STYLES])
    return Scene(
        backdrop=backdrop,
        panes=np.array([box.left for box in paper.panes], np.int64),
        top=pane.top,
        width=pane.width,
        height=pane.height,
        lanes=np.array(lanes, np.int64),
        levels=np.zeros((2, len(lanes), 2)),
        bins=history.bins,
        bins_per_column=history.bin_rate_hz / columns_per_s,
        bin_at_zero=-history.first_centre_s * history.bin_rate_hz,
        columns_per_s=columns_per_s,
        pen_radius=max(0.6, layout.scale * (1.2 if roomy else 0.7)),
        mark_reach=max(labels.shape[1], int(QRS_SEARCH_S * columns_per_s) + dots.shape[1]),
        gap_columns=max(layout.px(12), paper.square_px // 2),
        dots=dots,
        labels=labels,
        label_tops=label_tops,
        scratch=np.zeros((1, pane.height), np.uint8),
        shades=np.zeros(pane.height, np.uint8),
    )


def _labels(
    cap_px: int, pane_height: int, single: bool, columns_per_s: float
) -> tuple[Pixels, NDArray[np.int64]]:
    """The name of each kind of mark and its y. Waves go unnamed where their names would collide."""
    words = [text(word, cap_px, ink) for word, ink in STYLES]
    line_px = line_height(cap_px)
    labels = np.zeros((len(words), max(map(len, words)) | 1, line_px), np.uint8)
    name_waves = single and 0.2 * columns_per_s > 2.5 * cap_px
    for kind, word in enumerate(words):
        if name_waves or (single and kind == EVENT):
            stamp(labels[kind], word, (labels.shape[1] - len(word)) // 2, 0)
    tops = np.empty(len(words), np.int64)
    tops[[QRS, P, T]] = cap_px // 2, cap_px // 2 + line_px, cap_px // 2 + line_px
    tops[[PACE, EVENT]] = pane_height - 2 * line_px, pane_height - line_px if single else pane_height
    return labels, tops


class Pacer:
    def __init__(self, *, prompt: bool = False) -> None:
        """A `prompt` one is for signal that comes at every frame."""
        self._lag_s, self._jump_s = (PROMPT_LAG_S, PROMPT_JUMP_S) if prompt else (LAG_S, JUMP_S)
        self._position_s = -JUMP_S
        self._excess_lag_s = 0.0
        self._then_s: float | None = None

    def advance(self, now_s: float, newest_s: float) -> float:
        """The signal's time to show now: it never goes back, nor past `newest_s`."""
        elapsed_s = 0.0 if self._then_s is None else now_s - self._then_s
        position_s = self._position_s + elapsed_s * (1 + self._excess_lag_s / CORRECTION_S)
        if self._then_s is None or newest_s - position_s > self._jump_s:
            position_s, self._excess_lag_s = max(self._position_s, newest_s - self._lag_s), 0.0
        position_s = min(position_s, newest_s)
        weight = elapsed_s / (elapsed_s + SMOOTHING_S)
        self._excess_lag_s += weight * (newest_s - position_s - self._lag_s - self._excess_lag_s)
        self._position_s, self._then_s = position_s, now_s
        return position_s
