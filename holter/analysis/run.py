"""Analyses a whole input: `detect` finds and labels the beats, and `summarise` gives episodes and figures."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from holter.analysis import plausibility
from holter.analysis.conditioning import Conditioner
from holter.analysis.conduction.atria import Atria
from holter.analysis.conduction.block import block_episodes, blocked_p_waves, overruled, with_causes
from holter.analysis.cores import through
from holter.analysis.episodes.atrial import atrial_episodes
from holter.analysis.episodes.during import with_rhythms_named
from holter.analysis.episodes.rhythm import rhythm_episodes
from holter.analysis.episodes.rulings import ruled
from holter.analysis.episodes.st import st_episodes
from holter.analysis.findings.context import Context
from holter.analysis.findings.grave import grave_episodes
from holter.analysis.findings.rules import findings
from holter.analysis.intervals import of_conducted_beats
from holter.analysis.labels.chunked import ChunkedClassifier
from holter.analysis.night import Stretches
from holter.analysis.pacing.pacemaker import Pacemaker, why_blind
from holter.analysis.result import Analysis, Detection
from holter.analysis.sensors.run import sensor_trends
from holter.analysis.summary import Summariser
from holter.analysis.ventricular.evidence import EvidenceLog
from holter.analysis.ventricular.rules import with_ventricular_rules
from holter.dsp.pipeline import Pipeline
from holter.dsp.too_fast import FastRhythmFinder
from holter.machine import return_freed_memory, reuse_freed_memory
from holter.model.beats import P_WAVE, SPIKE, Beats, PipelineOutput, average_dtype, shifted
from holter.model.chunks import Growing
from holter.model.episodes import Episode, is_device_off
from holter.model.rulings import is_about_st
from holter.model.stream import Counts, StreamInfo, check_rate
from holter.model.thresholds import DEFAULTS, NETWORK, Thresholds
from holter.storage.amplitude import check_unnamed_leads
from holter.storage.selection import sample_range
from holter.storage.signal import Signal, subject_of
from holter.version import __version__

_BLOCK_VALUES = 1 << 20
_LONGEST_BLOCK_S = 300
_BATCH_LEAD_S = 1800  # after the decimator, a block costs more in calls than it gains from the cache
_REUSED_MB = 16  # over any of a block's arrays
_LONG_S, _BLOCKS_A_RETURN = 2 * 86_400, 128
_COLUMN_MB, _BLOCK_MB = 1.5, 5  # under a column of flags of 14 days; over a block of samples

Progress = Callable[[float], None]  # is told the share done
Watch = Callable[[Counts], None]  # is shown each block


def analyze_signal(
    signal: Signal,
    start_s: float | None = None,
    end_s: float | None = None,
    progress: Progress | None = None,
    limits: Thresholds = DEFAULTS,
    delineator: str = NETWORK,
    clock: Stretches = (),
) -> Analysis:
    signal = signal.select_ecg()
    return summarise(detect(signal, start_s, end_s, progress, delineator), signal, limits, clock)


def detect(
    signal: Signal,
    start_s: float | None,
    end_s: float | None,
    progress: Progress | None,
    delineator: str = NETWORK,
) -> Detection:
    """`signal` holds ECG leads only."""
    start, stop = sample_range(signal, start_s, end_s)
    check_unnamed_leads(signal)
    check_rate(signal.rate_hz)
    conditioner, finder = Conditioner(signal), FastRhythmFinder(signal.rate_hz, len(signal.channels))
    as_read, signal = signal, conditioner.signal
    detection = _detect(signal, start, stop, delineator, progress, finder.push)
    conditioner.warn(start, stop)
    if fast := plausibility.too_fast(finder.found, detection, signal):
        detection = _detect(signal, start, stop, delineator, None, None, fast)
    detection = plausibility.checked(detection, fast, signal)
    return replace(detection, sensors=sensor_trends(as_read, start, stop, detection.episodes))


def _detect(
    signal: Signal,
    start: int,
    stop: int,
    delineator: str,
    progress: Progress | None,
    watch: Watch | None,
    unreadable: Sequence[Episode] = (),
) -> Detection:
    _spare_memory(stop - start, signal, _BLOCK_MB)
    leads = tuple(replace(channel, sensor="ecg") for channel in signal.channels)
    info, batch_s = StreamInfo(signal.rate_hz, leads), min(_BATCH_LEAD_S / len(leads), _LONGEST_BLOCK_S - 1)
    pipeline = Pipeline(info, False, with_shapes=True, averaged=True, delineator=delineator, batch_s=batch_s)
    for event in (*filter(is_device_off, signal.events), *unreadable):
        pipeline.skip(event.start - start, event.stop - start)
    classifier, log, episodes = ChunkedClassifier(signal.true_rate_hz), EvidenceLog(), list[Episode]()
    tables = {
        "spikes": Growing(SPIKE),
        "averages": Growing(average_dtype(len(leads))),
        "p_waves": Growing(P_WAVE),
    }
    with closing(run_pipeline(pipeline, signal, start, stop, progress, watch)) as parts:
        for count, part in enumerate(parts, 1):
            if not count % _BLOCKS_A_RETURN:  # the growing tables leave holes behind them
                _spare_memory(stop - start, signal, _BLOCK_MB)
            classifier.add(part)
            log.add(part)
            episodes += part.episodes
            for name, table in tables.items():
                table.add(getattr(part, name))
    del pipeline
    _spare_memory(stop - start, signal)
    beats, in_af = classifier.finish()
    spikes, averages, p_waves = (table.take() for table in tables.values())
    beats, in_af, found = with_ventricular_rules(beats, in_af, episodes, log.take(), signal.true_rate_hz)
    beats, in_af, _ = overruled(beats, in_af, p_waves, signal.true_rate_hz)
    averages = averages[np.isin(averages["sample"], beats["sample"])]  # not of P waves taken for beats
    found = (*found, *unreadable)
    return Detection(
        start, stop, found, beats, spikes, in_af, averages, p_waves, delineator, atrial=classifier.atrial
    )


def summarise(detection: Detection, signal: Signal, limits: Thresholds, clock: Stretches = ()) -> Analysis:
    start, stop, beats, rate_hz = detection.start, detection.stop, detection.beats, signal.true_rate_hz
    _spare_memory(stop - start, signal)
    events = [
        replace(event, start=max(event.start, start), stop=min(event.stop, stop))
        for event in signal.events
        if event.stop >= start and event.start < stop
    ]
    af_min_s = min(limits.af_min_s, (stop - start) / rate_hz / 2)  # so that it can be found in a strip
    episodes = [
        *detection.episodes,
        *rhythm_episodes(beats, (*detection.episodes, *filter(is_device_off, events)), stop, rate_hz, limits),
        *atrial_episodes(beats, detection.in_af, detection.atrial, start, stop, rate_hz, af_min_s),
    ]
    pacemaker = Pacemaker(beats, detection.spikes, rate_hz, why_blind(signal.channels, signal.rate_hz))
    atria = Atria(detection.p_waves, beats, rate_hz)
    episodes += block_episodes(atria)
    episodes += pacemaker.failures([*episodes, *filter(is_device_off, events)], stop)
    overrule = partial(ruled, beats=beats, atrial=detection.atrial, rate_hz=rate_hz)
    episodes = overrule(episodes, [ruling for ruling in detection.rulings if not is_about_st(ruling)])
    blocked_p = blocked_p_waves(atria, _with_events(episodes, events))
    episodes = with_causes(episodes, atria)
    del atria  # it is large, and so is what the rest needs
    averages, info = of_conducted_beats(detection.averages, beats), StreamInfo(rate_hz, signal.channels)
    shifts = st_episodes(averages, info, limits.st_shift_uv, limits.st_min_s, episodes)
    episodes += overrule(shifts, list(filter(is_about_st, detection.rulings)))
    in_order = with_rhythms_named(_with_events(episodes, events))
    summary = {
        "holter_version": __version__,
        **({"subject": subject} if (subject := subject_of(signal)) else {}),
        "delineator": detection.delineator,
        "leads": [channel.name for channel in signal.channels],
        "rate_hz": rate_hz,
        **Summariser(beats, in_order, averages, rate_hz, limits, pacemaker).whole(start, stop, clock),
    }
    summary = detection.sensors.added_to(summary)
    context = Context(
        beats, in_order, averages, signal.channels, summary, rate_hz, limits, start, stop, detection.averages
    )
    standing = [finding._asdict() for finding in findings(context) if finding.kind not in detection.dismissed]
    summary = {"findings": standing, **summary}
    summary |= grave_episodes(context)
    return Analysis(
        rate_hz, cast(Beats, beats), detection.spikes, in_order, summary, averages, signal.channels, blocked_p
    )


def run_pipeline(
    pipeline: Pipeline,
    signal: Signal,
    start: int,
    stop: int,
    progress: Progress | None = None,
    watch: Watch | None = None,
) -> Generator[PipelineOutput, None, None]:
    """On as many cores as are allowed. Close it if it is not read to its end."""
    size = max(1, min(_BLOCK_VALUES // len(signal.channels), round(_LONGEST_BLOCK_S * signal.rate_hz)))

    def read(first: int) -> tuple[Counts, bool]:
        counts = signal.counts(first, min(first + size, stop))
        if watch and first < stop:
            watch(counts)
        return counts, first == stop

    reuse_freed_memory(_REUSED_MB)
    firsts = [*range(start, stop, size), stop]
    with closing(through((read, *pipeline.stages), firsts, alone=stop - start <= size)) as outputs:
        for output in outputs:
            yield shifted(output, start, signal.rate_hz)
            if progress and output.samples:
                progress(output.samples / (stop - start))


def _spare_memory(samples: int, signal: Signal, from_mb: float = _COLUMN_MB) -> None:
    if samples > _LONG_S * signal.rate_hz:
        return_freed_memory(from_mb)


def _with_events(found: list[Episode], events: list[Episode]) -> tuple[Episode, ...]:
    """A gap that the recorder noted is found again in the samples, and only lends it the reason."""
    episodes = list(found)
    for event in events:
        same = [
            index
            for index, gap in enumerate(found)
            if gap.kind == event.kind == "gap" and gap.start < event.stop and event.start < gap.stop
        ]
        if same:
            episodes[same[0]] = replace(found[same[0]], detail=event.detail)
        else:
            episodes.append(event)
    return tuple(sorted(episodes, key=lambda episode: (episode.start, episode.stop)))
