"""The bedside monitor: takes signal, beats and keys, and keeps the screen up to date."""

from dataclasses import replace

import numpy as np

from holter.fb.backdrop import backdrop
from holter.fb.device import Framebuffer
from holter.fb.history import History
from holter.fb.keys import Key
from holter.fb.layout import Layout
from holter.fb.marks import EVENT, Marks, marks_at, marks_in, merged
from holter.fb.panel import Panel, Vitals, readings
from holter.fb.surface import Surface, offscreen, show, surface_of
from holter.fb.sweep import FIRST_WINDOW_S, Pacer, Sweep
from holter.fb.view import STANDARD, ZOOMS, Autoscale, View
from holter.model.beats import FILTERED_RATE_HZ, PipelineOutput
from holter.model.leads import first_shown, leads_of
from holter.model.stream import Block, StreamInfo

FILTER_OVERDUE_S = 5.0  # then the raw signal is shown, rather than a frozen trace
SLOW_RATE_HZ = 100  # below it, a scope begins with the slowest sweep


class Monitor:
    def __init__(
        self,
        framebuffer: Framebuffer,
        info: StreamInfo,
        *,
        scope: bool = False,
        has_ecg: bool = True,
        marks_late_s: float = 0,
    ) -> None:
        """A `scope` begins with the raw signal, draws that at once, and scales each lead to fit.

        A short, filtered sweep waits `marks_late_s` longer, or it would be wiped before its marks came.
        """
        self.surface = surface_of(framebuffer)
        self._layout = Layout(framebuffer.mode.width, framebuffer.mode.height)
        self._panel = Panel(self._layout)
        self._rate_hz = info.rate_hz
        self._leads = leads_of(info.channels)
        self._raw = History(self._leads, info.rate_hz, counted=info.channels)
        self._filtered = History(self._leads, FILTERED_RATE_HZ)
        self._marks: Marks = np.empty((0, 2))
        self._undrawn_marks_s: list[float] = []  # the earliest and the latest
        self._chosen = self._view = View(first_shown(self._leads))
        self._has_ecg, self._marks_late_s = has_ecg, marks_late_s
        self._autoscale = Autoscale(self._layout, self._leads, info.channels) if scope else None
        if scope:
            self._chosen = self._view = self._first_scope_view(info)
        self._sweep: Sweep | None = None
        self._pacer = Pacer(prompt=scope)
        self._frame_rate = FrameRate()
        self._panel_state: object = None
        self._vitals: Vitals | None = None
        self._newest_s: float | None = None  # that the last `draw` could show

    def add_raw(self, block: Block) -> None:
        self._raw.add(block.start, block.counts)

    def add_pipeline_output(self, output: PipelineOutput) -> None:
        self._filtered.add(output.filtered_start, output.filtered)
        if len(output.beats) or len(output.spikes):
            self._add_marks(marks_in(output, self._rate_hz))

    def add_marker(self, sample: int) -> None:
        self._add_marks(marks_at([(sample, EVENT)], self._rate_hz))

    def press(self, key: Key) -> None:
        """Keys that do not change the view are ignored."""
        self._chosen = self._chosen.after(key, self._leads)

    def begin_afresh(self) -> None:
        """Something else has been on the screen."""
        self._sweep, self._frame_rate = None, FrameRate()

    def draw(self, now_s: float, vitals: Vitals) -> None:
        """Draw one frame. `now_s` is monotonic."""
        has_new_rate = self._frame_rate.count(now_s)
        view = self._possible_view()
        history = self._history(view)
        newest_s = history.newest_s - self._wait_s(view)
        changed = view is not self._view and view != self._view
        if changed and (view.filtered, self._wait_s(view)) != (self._view.filtered, self._wait_s(self._view)):
            self._pacer = Pacer(prompt=bool(view.scales) and not view.filtered)
        ready = newest_s > history.began_s + FIRST_WINDOW_S
        self._newest_s = newest_s if ready else None
        position_s = self._pacer.advance(now_s, newest_s) if ready else 0.0
        if self._sweep is None or changed or (vitals is not self._vitals and not self._panel.suits(vitals)):
            self._redraw(view, position_s, vitals)
            return
        self._sweep.advance(self.surface, self._marks, position_s)
        if self._undrawn_marks_s:
            self._sweep.draw_marks(self.surface, self._marks, *self._undrawn_marks_s)
            self._undrawn_marks_s = []
        if has_new_rate or vitals is not self._vitals:
            self._draw_panel(self.surface, vitals)

    def draw_on(self, now_s: float) -> None:
        """A cheaper frame, which only moves the trace. Nothing may have been given since the last `draw`."""
        if self._frame_rate.count(now_s):
            self._vitals = None  # so that the next `draw` shows the new rate
        if self._sweep and self._newest_s is not None:
            self._sweep.advance(self.surface, self._marks, self._pacer.advance(now_s, self._newest_s))

    def draw_all(self, vitals: Vitals) -> None:
        """Redraw everything, up to the newest signal."""
        view = self._possible_view(afresh=True)
        self._redraw(view, self._history(view).newest_s, vitals)
        self._sweep = None  # its head is ahead of the pacer

    def _add_marks(self, marks: Marks) -> None:
        if len(marks):
            self._marks = merged(self._marks, marks)
            times_s = self._undrawn_marks_s + marks[:, 0].tolist()
            self._undrawn_marks_s = [min(times_s), max(times_s)]

    def _first_scope_view(self, info: StreamInfo) -> View:
        sensors = [info.channels[lead.channels[0]].sensor for lead in self._leads]
        ecg = "ecg" if "ecg" in sensors else ""
        others = tuple(number for number, sensor in enumerate(sensors) if sensor != ecg)
        view = replace(self._chosen, filtered=False, all_leads=len(sensors) > 1, undotted=others)
        return replace(view, zoom=ZOOMS[0]) if info.rate_hz < SLOW_RATE_HZ else view

    def _possible_view(self, *, afresh: bool = False) -> View:
        overdue = self._raw.newest_s - max(self._filtered.newest_s, self._raw.began_s) > FILTER_OVERDUE_S
        view = replace(self._chosen, filtered=False) if overdue or not self._has_ecg else self._chosen
        return self._autoscale.fitted(view, self._history(view), afresh) if self._autoscale else view

    def _wait_s(self, view: View) -> float:
        return self._marks_late_s if view.filtered and view.zoom.seconds < STANDARD.seconds else 0

    def _history(self, view: View) -> History:
        return self._filtered if view.filtered else self._raw

    def _redraw(self, view: View, position_s: float, vitals: Vitals) -> None:
        """Compose off the screen, so that here too only changed pixels are written."""
        self._view, self._panel_state, self._undrawn_marks_s = view, None, []
        picture = backdrop(self._layout, view, self._leads)
        self._panel.draw_captions(picture, vitals)
        draft = offscreen(self.surface, picture.copy())
        self._sweep = Sweep(self._layout, view, self._leads, self._history(view), picture)
        self._sweep.draw_all(draft, self._marks, position_s)
        self._draw_panel(draft, vitals)
        show(self.surface, draft.shown, 0, 0)

    def _draw_panel(self, surface: Surface, vitals: Vitals) -> None:
        fps = self._frame_rate.per_second
        state, self._vitals = (vitals, fps), vitals
        if state != self._panel_state:
            self._panel_state = state
            self._panel.draw(surface, readings(self._view, self._leads, self._rate_hz, vitals, fps))


class FrameRate:
    def __init__(self) -> None:
        self.per_second: int | None = None
        self._since_s: float | None = None
        self._frames = 0

    def count(self, now_s: float) -> bool:
        """True when the rate has been measured again."""
        if self._since_s is None:
            self._since_s = now_s
            return False
        self._frames += 1
        if now_s - self._since_s < 1:
            return False
        self.per_second = round(self._frames / (now_s - self._since_s))
        self._since_s, self._frames = now_s, 0
        return True
