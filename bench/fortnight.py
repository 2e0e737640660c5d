"""A recording of many days with its results, made without analysing it all."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.scale import linked_recording
from bench.signals import in_memory
from holter.analysis.result import Detection, naming_input
from holter.analysis.run import detect, summarise
from holter.analysis.study.cache import detection_key, store
from holter.analysis.study.study import open_results
from holter.model.beats import ABSENT, PACE_POINTS, WAVE_POINTS
from holter.model.packed_beats import packed
from holter.model.stream import Counts, StreamInfo
from holter.model.thresholds import DEFAULTS
from holter.sources.demo.source import DemoSource
from holter.storage.selection import Selection

RATE_HZ, LEADS = 250, 2
_RHYTHMS_S = {"af": 80, "nsvt": 40, "pause": 40, "svt": 50, "wenckebach": 50, "sinus": 40}  # one segment
_POSITIONS = {"sample", "start", "stop", *WAVE_POINTS, *PACE_POINTS}


def eventful_segment(leads: int = LEADS) -> tuple[StreamInfo, Counts]:
    sources = {name: DemoSource(RATE_HZ, leads, rhythm=name) for name in _RHYTHMS_S}
    parts = [sources[name].read(RATE_HZ * length_s).counts for name, length_s in _RHYTHMS_S.items()]
    return sources["sinus"].info, np.concatenate(parts)


def analysed_recording(parent: Path, length_s: int) -> Path:
    """It repeats one segment, and its stored detection repeats that of the segment."""
    info, segment = eventful_segment()
    recording = linked_recording(parent, info, segment, length_s)
    results = open_results(recording, Selection(), None)
    detection = tiled(detect(in_memory(info, segment), None, None, None), length_s * RATE_HZ // len(segment))
    analysis = summarise(detection, results.source.chosen.select_ecg(), DEFAULTS)
    store(results, detection_key(results, Selection()), detection, naming_input(analysis, recording))
    return recording


def tiled(detection: Detection, times: int) -> Detection:
    shifts, tables = detection.stop * np.arange(times), {}
    for name in ("beats", "spikes", "averages", "p_waves", "atrial"):
        one = np.asarray(getattr(detection, name))
        table = tables[name] = np.tile(one, times)
        for column in _POSITIONS.intersection(one.dtype.names):
            table[column] += np.repeat(shifts, len(one)) * (table[column] != ABSENT)
    episodes = tuple(
        replace(e, start=e.start + by, stop=e.stop + by) for by in shifts.tolist() for e in detection.episodes
    )
    tables["beats"] = packed(tables["beats"])
    in_af = np.tile(detection.in_af, times)
    return replace(detection, stop=detection.stop * times, episodes=episodes, in_af=in_af, **tables)
