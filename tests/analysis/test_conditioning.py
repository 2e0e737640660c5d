"""Wild values, offsets, drifts and rails cost the rest of the signal nothing."""

import numpy as np
import pytest

import holter
from holter.analysis.study.study import open_study
from holter.analysis.window import filtered_window
from holter.storage.selection import Selection
from tests.dsp.synthetic import ecg, heartbeats

TIMES_S = heartbeats(30)


def opened(values, rate_hz, kind, folder):
    if kind == "array":
        return values, {"rate_hz": rate_hz, "unit": "mV"}
    if kind == "npy":
        np.save(path := folder / "ecg.npy", values)
    elif kind == "text":
        np.savetxt(path := folder / "ecg.txt", values, "%.3f")
    else:
        np.rint(values * 200).clip(-32767, 32767).astype("<i2").tofile(folder / "ecg.dat")
        (path := folder / "ecg.hea").write_text(f"ecg 1 {rate_hz} {len(values)}\necg.dat 16 200/mV\n")
        return holter.read(path), {}
    return holter.read(path, rate_hz=rate_hz, unit="mV"), {}


def analysed(values, rate_hz=250, kind="array", folder=None):
    source, hints = opened(values, rate_hz, kind, folder)
    return holter.analyze(source, **hints)


def unmatched(these, those, within):
    return sum(
        not ((abs(those["sample"] - beat["sample"]) <= within) & (those["label"] == beat["label"])).any()
        for beat in these
    )


@pytest.mark.parametrize("seed", range(16))
def test_each_wild_value_changes_at_most_one_beat(seed, tmp_path):
    random = np.random.default_rng(seed)
    rate_hz = int(random.choice([100, 128, 250, 360, 500, 1000, 4000]))
    kind = ("array", "npy", "text", "wfdb")[seed % 4]
    values = ecg(heartbeats(20, random.uniform(50, 120)), 20, rate_hz, seed=seed)
    clean = analysed(values, rate_hz, kind, tmp_path)
    places = []
    for _ in range(count := random.integers(1, 6)):
        beside = places[-1] + 1 if places else 1
        places.append(random.choice([0, -1, beside, beside, random.integers(len(values))]) % len(values))
    values[places] = random.choice([-1, 1], count) * 10 ** random.uniform(0, random.choice([2, 5, 12]), count)
    found = analysed(values, rate_hz, kind, tmp_path)
    assert unmatched(clean.beats, found.beats, 0.01 * rate_hz) <= count
    assert unmatched(found.beats, clean.beats, 0.01 * rate_hz) <= count
    assert not {"af", "pause", "vf"} & {episode.kind for episode in found.episodes}


@pytest.mark.parametrize("kind", ["npy", "text"])
@pytest.mark.parametrize(("place", "value"), [(3000, -32768), (0, 412398), (7499, 19871992)])
def test_a_wild_value_is_named_and_kept_and_changes_nothing(kind, place, value, tmp_path, caplog):
    values = ecg(TIMES_S, 30, 250).round(3)
    clean = analysed(values, 250, kind, tmp_path)
    values[place] = value
    signal, _ = opened(values, 250, kind, tmp_path)
    np.testing.assert_array_equal(holter.analyze(signal).beats["sample"], clean.beats["sample"])
    assert f"sample {place} ({place / 250:.3f} s)" in caplog.text
    np.testing.assert_array_equal(signal.read()[:, 0], values)


@pytest.mark.parametrize(
    "added", [np.full(7500, 1e10), np.linspace(0, 3000, 7500), 1000 * np.sin(np.linspace(0, 1.5, 7500))]
)
def test_an_offset_or_a_drift_changes_no_beat(added):
    found = analysed(ecg(TIMES_S, 30, 250) + added)
    np.testing.assert_allclose(found.beats["sample"] / 250, TIMES_S, atol=0.012)
    assert not found.episodes


def test_leads_off_at_a_24_bit_rail_leave_the_rest_its_resolution():
    counts = np.rint(ecg(TIMES_S, 30, 250) * 150)
    counts[2500:4000] = 2**23 - 1
    found = holter.analyze(counts, rate_hz=250)
    times_s = found.beats["sample"] / 250
    for inside in (lambda t: t < 9.5, lambda t: t > 17):
        np.testing.assert_allclose(times_s[inside(times_s)], TIMES_S[inside(TIMES_S)], atol=0.012)
    assert {"lead_off"} <= {episode.kind for episode in found.episodes} <= {"lead_off", "noise"}


def test_the_drawn_trace_keeps_its_resolution(tmp_path):
    values, traces = ecg(TIMES_S, 30, 250), []
    for name in ("clean", "wild"):
        np.save(path := tmp_path / f"{name}.npy", values)
        study = open_study(path, Selection(250, "mV"), output=tmp_path)
        traces.append(filtered_window(study.signal, 2000, 4000).values)
        values[3000] = 1e7
    np.testing.assert_allclose(*traces, atol=0.02)


@pytest.mark.parametrize(("rate_hz", "paced", "width"), [(4000, TIMES_S[9:10], 3), (500, TIMES_S[9:18], 1)])
def test_pacing_spikes_are_not_wild(rate_hz, paced, width, caplog):
    values = ecg(TIMES_S, 30, rate_hz)
    for start in ((paced - 0.05) * rate_hz).astype(int):
        values[start : start + width] += 60
    assert len(analysed(values, rate_hz).spikes) == (rate_hz > 1000)
    assert "wild" not in caplog.text


@pytest.mark.parametrize("rate_hz", [50, 128, 500])
def test_a_tall_ectopic_beat_is_not_wild(rate_hz, caplog):
    ectopic = ecg([TIMES_S[9] + 0.45], 30, rate_hz, waves=((0, 0.025, 9), (0.2, 0.06, -3)))
    analysed(ecg(TIMES_S, 30, rate_hz) + ectopic, rate_hz)
    assert "wild" not in caplog.text


@pytest.mark.parametrize(
    "name", ["one_outlier_-32768.csv", "esp32_two_lines_glued.txt", "arduino_first_line_glued.txt"]
)
def test_real_files_with_a_wild_value(shared, name, caplog):
    found = holter.analyze(holter.read(shared(f"samples/more/misread/{name}"), rate_hz=250))
    assert len(found.beats) == 59
    assert not {"af", "pause"} & {episode.kind for episode in found.episodes}
    assert "wild" in caplog.text
