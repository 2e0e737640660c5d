"""The view: what the keys choose, and the scale that fits each lead into its lane."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from holter.fb.history import History
from holter.fb.keys import Key
from holter.fb.layout import MAX_LANES, Layout
from holter.model.leads import Lead
from holter.model.stream import Channel

LOOK_EVERY_S = 0.1  # of signal
MAX_FILL = 0.8  # of a lane at most, when a scale is chosen
HYSTERESIS = 2.2  # a scale stays until one this much finer would do, or the trace would flicker between two
MIN_COUNTS = 8  # to a lane, so that the converter's last bit does not look like a signal


class Zoom(NamedTuple):
    """The size of one large square."""

    seconds: float
    millivolts: float


class Scale(NamedTuple):
    """How a lead is fitted into its lane."""

    level: float  # at the baseline
    per_square: float
    unit: str

    @property
    def words(self) -> str:
        if self.unit == "mV" and self.per_square < 0.1:
            return f"{1000 * self.per_square:g} µV"
        return f"{self.per_square:g} {self.unit or 'LSB'}"


STANDARD = Zoom(0.2, 0.5)  # ECG paper at 25 mm/s and 10 mm/mV
ZOOMS = (Zoom(0.5, 2), Zoom(0.4, 1), STANDARD, Zoom(0.2, 0.25), Zoom(0.1, 0.2), Zoom(0.05, 0.1))


@dataclass(frozen=True, slots=True)
class View:
    lead: int
    filtered: bool = True
    all_leads: bool = False
    zoom: Zoom = STANDARD
    scales: tuple[Scale, ...] = ()  # of the leads shown, on a scope; they overrule the zoom's millivolts
    undotted: tuple[int, ...] = ()  # leads whose sensor has no waves to mark

    def after(self, key: Key, leads: list[Lead]) -> "View":
        match key:
            case Key.PREVIOUS_CHANNEL | Key.NEXT_CHANNEL:
                recorded = [number for number, lead in enumerate(leads) if lead.recorded]
                place = recorded.index(self.lead) + (1 if key is Key.NEXT_CHANNEL else -1)
                return replace(self, lead=recorded[place % len(recorded)])
            case Key.ZOOM_IN | Key.ZOOM_OUT:
                place = ZOOMS.index(self.zoom) + (1 if key is Key.ZOOM_IN else -1)
                return replace(self, zoom=ZOOMS[place]) if 0 <= place < len(ZOOMS) else self
            case Key.TOGGLE_FILTER:
                return replace(self, filtered=not self.filtered)
            case Key.ALL_LEADS:
                return replace(self, all_leads=not self.all_leads)
        return self

    def shown(self, leads: list[Lead]) -> range:
        """The chosen lead, or the page of leads that it is on."""
        count = MAX_LANES if self.all_leads else 1
        first = self.lead // count * count
        return range(first, min(first + count, len(leads)))


class Autoscale:
    def __init__(self, layout: Layout, leads: list[Lead], channels: Sequence[Channel]) -> None:
        self._layout, self._leads, self._channels = layout, leads, channels
        self._asked: View | None = None
        self._fitted = View(0)
        self._looked_s = 0.0

    def fitted(self, view: View, history: History, afresh: bool) -> View:
        """The view with scales that hold all that is on the screen."""
        same = view == self._asked and not afresh
        if same and history.newest_s < self._looked_s + LOOK_EVERY_S:
            return self._fitted
        shown = view.shown(self._leads)
        paper = self._layout.paper(len(shown))
        sweep_s = paper.panes[0].width / paper.square_px * view.zoom.seconds
        squares, above = paper.lane_px / paper.square_px, paper.baseline(0) / paper.square_px
        scales = []
        for place, lead in enumerate(shown):
            bins = history.between(lead, history.newest_s - sweep_s, history.newest_s + 1)
            old = self._fitted.scales[place] if same else None
            low, high = (float(bins.min()), float(bins.max())) if len(bins) else (0.0, 0.0)
            channel = self._channels[self._leads[lead].channels[0]]
            per_square = _round_up(
                max((high - low) / MAX_FILL, MIN_COUNTS / channel.counts_per_unit) / squares
            )
            new = Scale((low + high) / 2 - (above - squares / 2) * per_square, per_square, channel.unit)
            if old:
                top = old.level + above * old.per_square
                fits = top - squares * old.per_square <= low and high <= top
                new = old if not len(bins) or (fits and old.per_square < HYSTERESIS * per_square) else new
            scales.append(new)
        self._asked, self._looked_s = view, history.newest_s
        self._fitted = replace(view, scales=tuple(scales))
        return self._fitted


def _round_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 2, 2.5, 5, 10, 20) if step * decade >= value)
