"""The first page's boxes of figures."""

import numpy as np

from holter.report import words
from holter.report.context import ReportContext
from holter.report.drawing.facts import Facts, side_by_side
from holter.report.drawing.flow import Block
from holter.report.highlights import longest_rr, worst_first
from holter.report.losses import lost_samples
from holter.report.words import NONE, length, number, percent


def figure_blocks(subject: ReportContext) -> list[Block]:
    rows = [[_time(subject), _rates(subject), _beats(subject)]]
    if subject.summary["beats"]:
        rows.append([_ectopy(subject, "V"), _ectopy(subject, "S"), _pauses_and_af(subject)])
        rows.append([_variability(subject), _intervals(subject), _st(subject)])
    return [side_by_side(row) for row in rows]


def _time(subject: ReportContext) -> Facts:
    summary, study, lost = subject.summary, subject.study, lost_samples(subject.study)
    share = percent(100 * summary["analyzed_s"] / summary["duration_s"])
    rows = [
        ("Recorded", length(summary["duration_s"])),
        ("Analysable", f"{length(summary['analyzed_s'])} ({share})"),
        ("Lost samples", _share(lost, 100 * lost / (study.stop - study.start))),
        ("Noise", _total(subject, "noise")),
        ("Any lead off", _total(subject, "lead_off")),
    ]
    return Facts("Recording", rows)


def _rates(subject: ReportContext) -> Facts:
    rates = subject.summary["heart_rate_bpm"]
    rows = [("Mean", number(rates["mean"], "bpm"))]
    for name, key in (("Lowest", "min"), ("Highest", "max")):
        found = rates[key] is not None
        rows.append(
            (
                name,
                f"{rates[key]:.0f} bpm at {subject.timeline.at_s(rates[f'{key}_at_s'])}" if found else NONE,
            )
        )
    rows += [(words.KINDS[kind], _count_and_total(subject, kind)) for kind in ("bradycardia", "tachycardia")]
    return Facts("Heart rate", rows)


def _beats(subject: ReportContext) -> Facts:
    counts, shares = subject.summary["counts"], subject.summary["burden_percent"]
    rows = [(words.LABELS[label].capitalize(), _share(counts[label], shares[label])) for label in "NPFQ"]
    return Facts("Beats", [("All", number(subject.summary["beats"])), *rows])


def _ectopy(subject: ReportContext, label: str) -> Facts:
    summary, name = subject.summary, words.LABELS[label]
    groups = summary[name]
    rows = [
        ("Beats", _share(summary["counts"][label], summary["burden_percent"][label])),
        ("Singles", number(groups["singles"])),
        ("Pairs", number(groups["pairs"])),
        ("Runs", number(groups["runs"])),
    ]
    for which in ("longest", "fastest"):
        run = groups[f"{which}_run"]
        rows.append(
            (f"{which.capitalize()} run", f"{run['beats']} beats, {run['rate_bpm']:.0f} bpm" if run else NONE)
        )
    return Facts(f"{name.capitalize()} ectopy", rows)


def _pauses_and_af(subject: ReportContext) -> Facts:
    pauses, af, rr = subject.episodes["pause"], subject.episodes["af"], longest_rr(subject)
    rows = [
        (f"Pauses ≥ {subject.limits.pause_s:g} s", number(len(pauses))),
        ("Longest pause", pauses[0].detail if pauses else NONE),
        ("Longest RR", number(rr and (rr[1] - rr[0]) / subject.rate_hz, "s", 2)),
        ("AF burden", percent(subject.summary["af_burden_percent"])),
        ("AF episodes", number(len(af))),
        ("Longest AF", length(subject.length_s(af[0])) if af else NONE),
    ]
    return Facts("Pauses and atrial fibrillation", rows)


def _variability(subject: ReportContext) -> Facts:
    figures = subject.summary["hrv"]
    rows = [
        ("Intervals used", percent(figures["used_percent"])),
        ("SDNN", number(figures["sdnn_ms"], "ms", 1)),
        ("RMSSD", number(figures["rmssd_ms"], "ms", 1)),
        ("pNN50", percent(figures["pnn50_percent"])),
    ]
    return Facts("Heart-rate variability", rows)


def _intervals(subject: ReportContext) -> Facts:
    ms = subject.summary["intervals_ms"]
    rows = [(name.upper(), number(ms[name], "ms")) for name in ("pr", "qrs", "qt")]
    corrected = f"{number(ms['qtc_bazett'])} / {number(ms['qtc_fridericia'], 'ms')}"
    return Facts("Median intervals", [*rows, ("QTc Bazett / Fridericia", corrected)])


def _st(subject: ReportContext) -> Facts:
    calibrated = [channel.unit == "mV" for channel in subject.study.signal.channels]
    measured = ~np.isnan(subject.study.averages["st"][:, calibrated]).all(axis=1)
    averages, shifts = subject.study.averages[measured], worst_first(subject, "st")
    if not len(averages):
        return Facts("ST level", [("Not measured", "no average beat" if any(calibrated) else "uncalibrated")])
    rows = [
        ("Measured for", length((averages["stop"] - averages["start"]).sum() / subject.rate_hz)),
        ("Episodes", number(len(shifts))),
        ("Time in any", _total(subject, "st")),
        ("Largest shift", shifts[0].detail.rpartition("peak ")[2] if shifts else NONE),
    ]
    return Facts("ST level", rows)


def _share(count: int, share: float | None) -> str:
    return f"{count:,} ({percent(share)})" if count else "0"


def _total(subject: ReportContext, kind: str) -> str:
    return length(subject.total_s(kind)) if subject.episodes[kind] else NONE


def _count_and_total(subject: ReportContext, kind: str) -> str:
    count = len(subject.episodes[kind])
    return f"{count:,}, in all {_total(subject, kind)}" if count else "0"
