"""Runs every kernel once before the loop does, so that the loop never waits for the compiler."""

import gc
import logging
import time

from holter.analysis.live import LiveRhythm
from holter.dsp.p_waves import finder as p_waves
from holter.dsp.pipeline import Pipeline
from holter.fb.device import Mode, memory_framebuffer
from holter.fb.keys import Key
from holter.fb.monitor import Monitor
from holter.fb.pages import Pages
from holter.fb.panel import Vitals
from holter.fb.repair import Repairer
from holter.fb.surface import surface_of
from holter.model.beats import PipelineOutput
from holter.model.stream import LOST, Block, StreamInfo
from holter.model.thresholds import DEFAULTS
from holter.recorder.settings import Settings
from holter.sources.demo.source import DemoSource

WARM_UP_S = 8  # long enough for beats of two kinds
FASTEST_HZ = 1000  # higher rates run the same kernels, and would only take more memory
SMALL_SCREEN = Mode(600, 400, 32)  # every size and depth is drawn by the same kernels

_log = logging.getLogger(__name__)


def warm_up(info: StreamInfo, settings: Settings) -> None:
    began_s, drawing, labelling = time.monotonic(), settings.drawing, settings.analysis
    patient = DemoSource(min(max(round(info.rate_hz), 125), FASTEST_HZ), min(len(info.channels), 8))
    block = patient.read(round(WARM_UP_S * patient.info.rate_hz))
    block.counts[1] = LOST
    pipeline = Pipeline(patient.info, drawing, with_shapes=labelling, delineator=settings.delineator)
    outputs = [pipeline.push(block.counts), pipeline.finish()]
    rhythm = LiveRhythm(DEFAULTS)
    for output in outputs if labelling else ():
        rhythm.push(output, patient.info.rate_hz)
    if labelling:
        p_waves.warm_up()
    if drawing:
        _warm_up_screen(patient.info, block, outputs)
    gc.freeze()  # or each full collection would walk all that was imported, and drop frames
    _log.debug("the kernels were ready in %.1f s", time.monotonic() - began_s)


def _warm_up_screen(info: StreamInfo, block: Block, outputs: list[PipelineOutput]) -> None:
    framebuffer = memory_framebuffer(SMALL_SCREEN)
    monitor = Monitor(framebuffer, info)
    vitals = Vitals(60.0, WARM_UP_S, 0, (), False)
    monitor.add_raw(block)
    for output in outputs:
        monitor.add_pipeline_output(output)
    monitor.draw(0.0, vitals)
    monitor.draw(0.1, vitals)
    monitor.press(Key.TOGGLE_FILTER)
    monitor.draw(0.2, vitals)
    Pages(framebuffer, info, monitor).draw_last_frame(vitals)
    for depth in (16, 32):  # the repair has kernels for each, and one more for a wrong pixel
        spoilt = memory_framebuffer(Mode(SMALL_SCREEN.width, SMALL_SCREEN.height, depth))
        spoilt.memory[0] = 1
        Repairer(surface_of(spoilt)).mend_all()
