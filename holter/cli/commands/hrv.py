"""`holter hrv INPUT`: heart-rate variability."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from holter.cli import console
from holter.cli.lab_output import save_plot
from holter.cli.options.groups import (
    add_delineator_option,
    add_input_options,
    add_reviewed_options,
    input_parser,
    selection,
)
from holter.cli.options.lab import plot_path
from holter.model.times import clock
from holter.model.wording import counted

_DESCRIPTION = """\
Heart-rate variability of the normal-to-normal intervals of an ECG, a list of RR intervals or beat
times, a WFDB or ISHNE annotation file, or a folder of results. Not a medical device."""
_EPILOG = """\
examples:
  holter hrv recordings/20260131_081500 --plot night.png
  holter hrv rr.txt --no-correction --json
  holter hrv nsrdb/16265.atr --start 2h --end 2:05:00
"""
_LEFT_OUT = {
    "fibrillation": "in fibrillation or flutter",
    "block_or_vt": "in AV block, VT or a junctional rhythm",
    "label": "beside a beat that is not N",
    "device_flag": "flagged by the device",
    "timing": "by their timing",
}
_ROWS = (
    ("Mean RR", "mean_rr_ms", "{:.1f} ms"),
    ("SDNN", "sdnn_ms", "{:.1f} ms"),
    ("Mean heart rate", "mean_hr_bpm", "{:.1f} bpm"),
    ("SD of heart rate", "sd_hr_bpm", "{:.1f} bpm"),
    ("SDANN", "sdann_ms", "{:.1f} ms"),
    ("SDNN index", "sdnn_index_ms", "{:.1f} ms"),
    ("RMSSD", "rmssd_ms", "{:.1f} ms"),
    ("NN50", "nn50", "{}"),
    ("pNN50", "pnn50_percent", "{:.1f} %"),
    ("Triangular index", "triangular_index", "{:.1f}"),
    ("SD1", "sd1_ms", "{:.1f} ms"),
    ("SD2", "sd2_ms", "{:.1f} ms"),
    ("VLF", "vlf_ms2", "{:.1f} ms^2"),
    ("LF", "lf_ms2", "{:.1f} ms^2"),
    ("HF", "hf_ms2", "{:.1f} ms^2"),
    ("Total power", "total_ms2", "{:.1f} ms^2"),
    ("LF/HF", "lf_hf", "{:.2f}"),
    ("Deceleration capacity", "deceleration_capacity_ms", "{:.1f} ms"),
    ("Turbulence onset", "turbulence_onset_percent", "{:.2f} %"),
    ("Turbulence slope", "turbulence_slope_ms_per_rr", "{:.1f} ms/RR"),
)


def run(argv: Sequence[str]) -> None:
    parser = input_parser("hrv", _DESCRIPTION, _EPILOG)
    add = parser.add_argument
    add("--no-correction", action="store_true", help="use every interval, whatever its labels and timing")
    plot = "save tachogram, histogram, Poincare plot and spectrum as PNG, PDF or SVG (default: hrv.png)"
    add("--plot", nargs="?", type=plot_path, const=Path("hrv.png"), metavar="FILE", help=plot)
    add_reviewed_options(parser)
    add_delineator_option(parser)
    add_input_options(parser)
    options = parser.parse(argv)
    chosen = selection(options)

    from holter.analysis.rr_input import measure_input

    with console.progress_bar("Analysing") as progress:
        hrv = measure_input(
            options.input,
            chosen,
            progress,
            correct=not options.no_correction,
            reviewed=options.reviewed,
            results=options.results,
        )
    figures = hrv.figures
    console.print_result(json.dumps(figures, indent=1) if options.json else _text(figures))
    if options.plot:
        from holter.analysis.hrv.plots import plot_all

        save_plot(options, lambda: plot_all(hrv))


def _text(figures: dict[str, Any]) -> str:
    share = f" ({figures['used_percent']:.1f} %)" if figures["intervals"] else ""
    left_out = [f"{count} {_LEFT_OUT[why]}" for why, count in figures["left_out"].items() if count]
    rows = [
        ("Intervals used", f"{figures['nn_intervals']} of {figures['intervals']}{share}"),
        ("Time used", f"{clock(figures['nn_duration_s'])} of {clock(figures['duration_s'])}"),
        ("Left out", ", ".join(left_out) or ("none" if figures["corrected"] else "none: no correction")),
        ("Gaps", figures["gaps"]),
    ]
    if figures["reviewed"]:
        rows.append(("Reviewed", f"with {counted(figures['edits'], 'edit')}"))
    for name, key, form in _ROWS:
        reason = figures["null_reasons"].get(key)
        rows.append((name, f"- ({reason})" if reason else form.format(figures[key])))
    return "\n".join(f"{name + ':':<23}{value}" for name, value in rows)
