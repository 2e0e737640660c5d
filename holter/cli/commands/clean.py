"""`holter clean INPUT -o PATH`: the signal without hum and noise."""

import argparse
import logging
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from holter.cli import console
from holter.cli.options import lab as lab_output
from holter.cli.options.inputs import add_input_options, selection
from holter.cli.options.outputs import add_output_options
from holter.errors import UsageError
from holter.model.stream import FULL_SCALE

if TYPE_CHECKING:
    from holter.export.destination import Destination
    from holter.lab.clean.channel import Recipe
    from holter.storage.selection import Selection
    from holter.storage.signal import Signal

LOW_PASS_HZ, LOWEST_LOW_PASS_HZ = 40.0, 0.1

_DESCRIPTION = """\
Find the mains hum, replace each harmonic's FFT bins by their neighbours' mean, apply a Gaussian
low-pass, and write the result. Nothing is delayed."""
_EPILOG = """\
examples:
  holter clean ecg.wav -o clean.wav --plot clean.png
  holter clean ecg.wav -o clean.edf --noise leads_shorted.wav --baseline
  holter clean emg.txt -o clean.csv --notch --band 20,450 --low-pass off
"""
_COLUMNS = {
    "name": "Channel",
    "unit": "Unit",
    "mains_hz": "Mains (Hz)",
    "harmonics": "Harmonics",
    "hum_rms_before": "Hum before (unit)",
    "hum_rms_after": "After (unit)",
    "hum_fall_db": "Fall (dB)",
    "hum_over_floor_db": "Over floor (dB)",
}

_log = logging.getLogger(__name__)


def run(argv: Sequence[str]) -> None:
    options = _parse(argv)
    chosen = selection(options)

    from holter.export.destination import Destination
    from holter.export.job import with_progress
    from holter.lab.clean.tool import Cleaning
    from holter.lab.common.mains import nominals

    whole = chosen.open(options.input)
    signal, start_s = _part(whole, chosen, options.input)
    recipe = _recipe(options, signal.true_rate_hz)
    nominals_hz = nominals(options.mains, signal.true_rate_hz)
    destination = Destination(options.output, options.format, options.force, options.input, whole)
    cleaning = Cleaning(signal, recipe, options.noise and _noise(options, chosen, destination))
    # The scratch file is beside the output, as /tmp may be in memory.
    with destination.staged() as path, tempfile.TemporaryFile(dir=path.parent) as scratch:
        with console.progress_bar("Looking for hum") as progress:
            cleaning.look(nominals_hz, progress)
        with console.progress_bar("Cleaning") as progress:
            result = cleaning.apply(scratch, progress)
        with console.progress_bar("Measuring") as progress:
            channels = cleaning.measure(result, progress)
        with console.progress_bar("Writing") as progress:
            destination.format.write(with_progress(result, progress), path)
        if options.plot:
            from holter.lab.clean.plot import plot_cleaned
            from holter.lab.common.drawing import first_rows

            lab_output.save_plot(plot_cleaned(first_rows(channels), start_s), options)
    if destination.format_name == "wav" and whole.format in ("wav", "flac"):
        _warn_of_full_scale(result)
    _print(options, destination, result, recipe, [channel.figures for channel in channels])


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = lab_output.lab_parser("clean", _DESCRIPTION, _EPILOG)
    parser.usage = "%(prog)s INPUT -o PATH [options]"
    add_output_options(parser)
    group = parser.add_argument_group("cleaning")
    lab_output.add_mains_option(group)
    add = group.add_argument
    add("--notch", action="store_true", help="remove the hum with IIR notches, and replace no bins")
    add("--noise", type=Path, metavar="INPUT", help="subtract the spectrum of this noise-only recording")
    add("--low-pass", type=_low_pass_hz, metavar="HZ", help="exp(-f^2/HZ^2), or off (default: 40)")
    add("--band", type=lab_output.band_hz, metavar="LOW,HIGH", help="a Butterworth band-pass too, in Hz")
    add("--baseline", action="store_true", help="remove an ECG's baseline wander, as the recorder does")
    add_input_options(parser, "every channel")
    options = lab_output.parse_lab(parser, argv)
    if options.notch and options.mains == 0:
        raise UsageError("--notch removes the hum that --mains off keeps: leave one of them out")
    return options


def _low_pass_hz(text: str) -> float:
    """0 for none."""
    try:
        frequency_hz = 0 if text.lower() in ("off", "none") else lab_output.number(text)
    except argparse.ArgumentTypeError:
        frequency_hz = -1
    if frequency_hz and frequency_hz < LOWEST_LOW_PASS_HZ:
        raise argparse.ArgumentTypeError(
            f"{text!r} is no frequency: give {LOWEST_LOW_PASS_HZ} Hz or more, or off"
        )
    return frequency_hz


def _part(signal: "Signal", chosen: "Selection", path: Path) -> tuple["Signal", float]:
    from holter.analysis.study.clock import read_clock
    from holter.storage.parts import part, whole_frames
    from holter.storage.selection import sample_range
    from holter.storage.signal import derived

    start, stop = whole_frames(signal, *sample_range(signal, chosen.start_s, chosen.end_s))
    clock = read_clock(path, signal)
    start_time = clock(start) if clock.has_date else None
    return derived(part(signal, start, stop), start_time=start_time), start / signal.true_rate_hz


def _recipe(options: argparse.Namespace, rate_hz: float) -> "Recipe":
    from holter.lab.clean.channel import Recipe
    from holter.lab.common.spectral import check_band

    if options.band:
        check_band(options.band, rate_hz, "--band")
    if options.low_pass:
        check_band((0, options.low_pass), rate_hz, "--low-pass")
    if options.low_pass is None and options.band and options.band[1] > LOW_PASS_HZ:
        _log.warning("the low-pass at %g Hz cuts into --band; --low-pass off keeps all of it", LOW_PASS_HZ)
    low_pass_hz = LOW_PASS_HZ if options.low_pass is None else options.low_pass or None
    return Recipe(low_pass_hz, options.band, options.notch, options.baseline)


def _noise(options: argparse.Namespace, chosen: "Selection", destination: "Destination") -> "Signal":
    """All of it, read with the input's hints."""
    from holter.analysis.study.identity import input_files
    from holter.analysis.study.study import name_of

    noise, output = replace(chosen, leads=None).open(options.noise), options.output
    output = output / (name_of(options.input) + destination.format.suffix) if output.is_dir() else output
    for target in (*destination.format.files(output), options.plot):
        if target and target.exists() and any(map(target.samefile, input_files(options.noise, noise))):
            raise UsageError(f"{target} is the --noise recording; give another name")
    return noise


def _warn_of_full_scale(signal: "Signal") -> None:
    """A channel's 16-bit scale just holds its values."""
    peak = max((FULL_SCALE - 1 + abs(c.zero_count)) / c.counts_per_unit for c in signal.channels)
    if peak > 1.001 and not signal.channels[0].unit and not signal.counts_are_exact:
        _log.warning(
            "values reach %.3g of full scale; the file holds them, but an audio program may clip", peak
        )


def _print(
    options: argparse.Namespace,
    destination: "Destination",
    signal: "Signal",
    recipe: "Recipe",
    channels: list[dict[str, Any]],
) -> None:
    result = {
        "format": destination.format_name,
        "files": [str(file) for file in destination.written],
        "rate_hz": signal.true_rate_hz,
        "samples": signal.samples,
        "low_pass_hz": recipe.low_pass_hz,
        "band_hz": recipe.band,
        "null_reasons": ({} if recipe.low_pass_hz else {"low_pass_hz": "--low-pass is off"})
        | ({} if recipe.band else {"band_hz": "no --band is given"}),
        "channels": channels,
    }
    shown = [
        each | {"unit": each["unit"] or "a.u.", "harmonics": len(each["harmonics"])} for each in channels
    ]
    rows = [[each[key] for key in _COLUMNS] for each in shown]
    notes = [f"{c['name']}: {c['null_reasons']['mains_hz']}" for c in channels if c["mains_hz"] is None]
    low_pass = f"a low-pass at {recipe.low_pass_hz:g} Hz" if recipe.low_pass_hz else "no low-pass"
    notes.append(f"Wrote {', '.join(map(str, destination.written))}, with {low_pass}")
    lab_output.print_table(options, result, list(_COLUMNS.values()), rows, notes)
