"""Heart-rate variability against Kubios, against series of known power, and against expert labels."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bench.databases import DS2
from bench.run import Run
from bench.table import Table, at_most, counted
from holter.analysis import hrv
from holter.analysis.hrv.intervals import Series
from holter.analysis.rr_input import read_intervals
from holter.storage.selection import Selection

KUBIOS_FILE = "kubios_3.1_rr_seconds.txt"
# From SampleReport.txt in github.com/PGomes92/kubios: the value, and the error allowed in %.
KUBIOS = {
    "mean_rr_ms": (707.5437, 0.1),
    "sdnn_ms": (92.7945, 0.1),
    "rmssd_ms": (56.8586, 0.1),
    "sd1_ms": (40.253428, 1),
    "sd2_ms": (124.983623, 1),
    "vlf_ms2": (4076.6279, 10),
    "lf_ms2": (5673.0207, 10),
    "hf_ms2": (1873.5143, 10),
}
TONES = {"vlf_ms2": (0.02, 30), "lf_ms2": (0.1, 40), "hf_ms2": (0.27, 25)}  # Hz, and amplitude in ms
BANDS = tuple(TONES)
BAND_COLUMNS = ["VLF, %", "LF, %", "HF, %"]
DAY_S = 24 * 3600


def measure(run: Run) -> Iterator[Table]:
    yield from _kubios(run)
    yield _known_power()
    yield from _excluded_beats(run)
    yield from _without_labels(run)


def tones_rr_ms(duration_s: float, mean_ms: float) -> Series:
    """Each interval is the mean plus the tones at the time of the beat that ends it."""
    (frequency_hz, amplitude_ms), fine_s = np.array(list(TONES.values())).T, np.arange(0, 100, 0.001)
    curve_ms = (mean_ms + amplitude_ms @ np.sin(2 * np.pi * frequency_hz[:, None] * fine_s)).tolist()
    rr_ms, time_ms = [], 0.0
    while time_ms < 1000 * duration_s:
        step_ms = mean_ms
        for _ in range(4):
            step_ms = curve_ms[round(time_ms + step_ms) % len(curve_ms)]  # the tones repeat after 100 s
        rr_ms.append(step_ms)
        time_ms += step_ms
    return np.array(rr_ms)


def with_premature_beats(rr_ms: Series, share: float) -> Series:
    """Beats at random come 30 % early, and the next comes on time."""
    altered_ms, places = rr_ms.copy(), np.arange(1, len(rr_ms) - 1, 3)
    early = np.random.default_rng(0).choice(places, round(share * len(rr_ms)), replace=False)
    altered_ms[early] -= 0.3 * rr_ms[early]
    altered_ms[early + 1] += 0.3 * rr_ms[early]
    return altered_ms


def with_gaps(rr_ms: Series, count: int) -> Series:
    """Each is 20 intervals long."""
    lost_ms = rr_ms.copy()
    for start in np.random.default_rng(0).integers(0, len(rr_ms), count):
        lost_ms[start : start + 20] = np.nan
    return lost_ms


def power_errors_percent(rr_ms: Series) -> list[float]:
    figures = hrv.measure(hrv.from_rr(rr_ms)).figures
    return [100 * (figures[band] / (amplitude_ms**2 / 2) - 1) for band, (_, amplitude_ms) in TONES.items()]


def _kubios(run: Run) -> Iterator[Table]:
    places = (run.data / KUBIOS_FILE, run.data.resolve().parent / "samples/rr" / KUBIOS_FILE)
    if not (path := next((place for place in places if place.exists()), None)):
        run.notify(f"Skipped the Kubios sample: there is no {places[0]}.")
        return
    figures = hrv.measure(read_intervals(path, Selection()), correct=False).figures
    table = Table("HRV: the Kubios 3.1 sample, uncorrected", ["Figure", "Holter", "Kubios", "Error, %"])
    for name, (published, limit) in KUBIOS.items():
        error = 100 * abs(figures[name] / published - 1)
        table.add(name, figures[name], published, error, target=at_most(error, limit))
    yield table


def _known_power() -> Table:
    tones = ", ".join(f"{amplitude_ms} ms at {hz} Hz" for hz, amplitude_ms in TONES.values())
    method = f"Sines of {tones}, as an RR list without labels. The target is for the worst band."
    table = Table("HRV: error in band power that is known", ["Series", *BAND_COLUMNS], method)
    short_ms, day_ms = tones_rr_ms(300, 800), tones_rr_ms(DAY_S, 800)
    for name, rr_ms in (
        ("5 min, 45 bpm", tones_rr_ms(300, 1333)),
        ("5 min, 75 bpm", short_ms),
        ("5 min, 120 bpm", tones_rr_ms(300, 500)),
        ("5 min, 75 bpm, 5 % premature beats", with_premature_beats(short_ms, 0.05)),
        ("24 h, 75 bpm", day_ms),
        ("24 h, 5 % premature beats, 100 gaps", with_gaps(with_premature_beats(day_ms, 0.05), 100)),
    ):
        errors = power_errors_percent(rr_ms)
        table.add(name, *errors, target=at_most(max(map(abs, errors)), 3))
    return table


def _excluded_beats(run: Run) -> Iterator[Table]:
    records = sorted((run.data / "nsrdb").glob("*.atr"))
    if not records:
        run.notify(f"Skipped nsrdb: no annotated records in {run.data / 'nsrdb'}.")
        return
    intervals = read_intervals(records[0], Selection())
    whole = hrv.measure(intervals).figures
    title = f"HRV: change when beats of nsrdb {records[0].stem} are called ectopic at random"
    table = Table(title, ["Beats, %", "SDNN, %", "RMSSD, %", *BAND_COLUMNS])
    for percent in (1, 2, 5):
        ends = np.random.default_rng(0).random(len(intervals.rr_ms)) < percent / 100
        figures = hrv.measure(replace(intervals, ectopic=intervals.ectopic | ends | np.roll(ends, 1))).figures
        table.add(
            percent, *(100 * (figures[key] / whole[key] - 1) for key in ("sdnn_ms", "rmssd_ms", *BANDS))
        )
    yield table


def _without_labels(run: Run) -> Iterator[Table]:
    rows = []
    for record in run.records("mitdb", sorted(DS2)):
        labelled = read_intervals(record.with_suffix(".atr"), Selection())
        if labelled.in_af.any() or labelled.sinus.mean() < 0.8:
            continue
        bare = replace(labelled, ectopic=np.zeros_like(labelled.ectopic), labelled=False)
        expert = hrv.measure(labelled).figures
        found = [hrv.measure(bare, correct=correct).figures for correct in (False, True)]
        rows.append([[100 * abs(f[key] / expert[key] - 1) for key in ("sdnn_ms", "rmssd_ms")] for f in found])
    if not rows:
        return
    title = f"HRV: error without the labels, on {counted(len(rows), 'record')} of mitdb ds2"
    method = (
        "The reference beats as a bare RR list, against Holter's figures with the labels."
        " Records with fibrillation or under 80 % N-N are left out."
    )
    table = Table(
        title, ["Series", "SDNN median, %", "SDNN worst, %", "RMSSD median, %", "RMSSD worst, %"], method
    )
    for name, errors in zip(("Uncorrected", "Corrected"), np.moveaxis(rows, 0, 2), strict=True):
        table.add(name, *(float(summary(error)) for error in errors for summary in (np.median, np.max)))
    yield table
