"""The CPU time of a frame, and of clearing the screen and drawing the same picture anew."""

import time
from typing import NamedTuple

import numpy as np

from bench.cost.recorder import SCREEN
from holter.dsp.pipeline import Pipeline
from holter.fb.backdrop import backdrop
from holter.fb.device import Mode, memory_framebuffer
from holter.fb.history import History
from holter.fb.layout import Layout
from holter.fb.marks import marks_in
from holter.fb.monitor import Monitor, Vitals
from holter.fb.surface import show, surface_of
from holter.fb.sweep import Sweep
from holter.fb.view import View
from holter.model.beats import FILTERED_RATE_HZ
from holter.model.leads import first_shown, leads_of
from holter.sources.demo.source import DemoSource

FILLING_S, TIMED_S = 10, 10  # the trace crosses the screen before the clock starts
BLOCKS_PER_S, FRAMES_PER_BLOCK = 10, 6
REDRAWS = 50


class Frames(NamedTuple):
    frame_us: float
    redraw_us: float


def time_frames(rate_hz: int) -> Frames:
    return Frames(1e6 * _frame_s(DemoSource(rate_hz, 8)), 1e6 * _redraw_s(DemoSource(rate_hz, 8)))


def _frame_s(patient: DemoSource) -> float:
    """The mean, so that the frames with new marks or new figures count too."""
    monitor, pipeline = Monitor(memory_framebuffer(Mode.parse(SCREEN)), patient.info), Pipeline(patient.info)
    spent_s = []
    for number in range((FILLING_S + TIMED_S) * BLOCKS_PER_S):
        block, now_s = patient.read(round(patient.info.rate_hz / BLOCKS_PER_S)), number / BLOCKS_PER_S
        monitor.add_raw(block)
        monitor.add_pipeline_output(pipeline.push(block.counts))
        vitals, began_s = Vitals(70 + int(now_s) % 5, now_s, 0, (), True), time.thread_time()
        for frame in range(FRAMES_PER_BLOCK):
            monitor.draw(now_s + frame / FRAMES_PER_BLOCK / BLOCKS_PER_S, vitals)
        spent_s.append(time.thread_time() - began_s)
    return float(np.mean(spent_s[FILLING_S * BLOCKS_PER_S :])) / FRAMES_PER_BLOCK


def _redraw_s(patient: DemoSource) -> float:
    """Clearing is one copy of a ready-made empty screen. Then the trace is drawn, but not the panel."""
    mode, leads = Mode.parse(SCREEN), leads_of(patient.info.channels)
    layout, view = Layout(mode.width, mode.height), View(first_shown(leads))
    found = Pipeline(patient.info).push(patient.read(round((FILLING_S + 2) * patient.info.rate_hz)).counts)
    history, marks = History(leads, FILTERED_RATE_HZ), marks_in(found, patient.info.rate_hz)
    history.add(0, found.filtered)
    paper, surface = backdrop(layout, view, leads), surface_of(memory_framebuffer(mode))
    show(surface, paper, 0, 0)
    empty, sweep = surface.memory.copy(), Sweep(layout, view, leads, history, paper)
    spent_s = []
    for _ in range(REDRAWS):
        began_s = time.thread_time()
        surface.memory[:], surface.shown[:] = empty, paper
        sweep.draw_all(surface, marks, history.newest_s)
        spent_s.append(time.thread_time() - began_s)
    return float(np.median(spent_s))
