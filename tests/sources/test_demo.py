import itertools
import tracemalloc

import numpy as np
import pytest

from holter.sources.demo.heart import heartbeats
from holter.sources.demo.names import RHYTHMS
from holter.sources.demo.rhythms import events
from holter.sources.demo.source import DemoSource


def millivolts(source, seconds):
    counts = source.read(round(seconds * source.info.rate_hz)).counts
    return {c.name: counts[:, i] / c.counts_per_unit for i, c in enumerate(source.info.channels)}


def test_leads_and_scale_are_the_boards():
    channels = DemoSource(500, 8).info.channels
    assert [c.name for c in channels] == ["V6", "I", "II", "V2", "V3", "V4", "V5", "V1"]
    assert 1000 / channels[0].counts_per_unit == pytest.approx(12.21, abs=0.005)


@pytest.mark.parametrize("rate_hz", [125, 4000])
def test_block_size_changes_nothing(rate_hz):
    whole = DemoSource(rate_hz, 3).read(20_000).counts
    source = DemoSource(rate_hz, 3)
    blocks = [source.read(size) for size in (1, 0, 124, 4000, 67, 15_808)]
    assert [block.start for block in blocks] == [0, 1, 1, 125, 4125, 4192]
    assert np.array_equal(np.concatenate([block.counts for block in blocks]), whole)


def test_the_seed_picks_the_patient():
    first, again, other = (DemoSource(250, 2, seed).read(5000).counts for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_true_beats_lie_on_the_peaks_of_lead_ii():
    source = DemoSource(1000, 3)
    lead_ii = millivolts(source, 60)["II"]
    beats = source.true_beats(59_500)
    assert 65 < len(beats) < 80
    for sample, _ in beats:
        peak = sample - 200 + np.argmax(lead_ii[sample - 200 : sample + 200])
        assert abs(peak - sample) <= 10


def test_ectopic_beats_are_few_and_early_and_one_comes_in_the_first_ten_seconds():
    source = DemoSource(1000, 1)
    assert "V" in dict(source.true_beats(10_000)).values()
    samples, labels = map(np.array, zip(*source.true_beats(1_800_000), strict=True))
    assert set(labels) == {"N", "S", "V"}
    assert np.mean(labels != "N") < 0.04
    for beat in np.flatnonzero(labels != "N"):
        assert samples[beat] - samples[beat - 1] < 0.8 * (samples[beat - 1] - samples[beat - 2])


def test_the_r_wave_grows_across_the_chest():
    source = DemoSource(1000, 8)
    leads = millivolts(source, 2)
    sample, _ = source.true_beats(2000)[1]
    r_mv, s_mv = {}, {}
    for name, lead in leads.items():
        qrs = lead[sample - 50 : sample + 60] - lead[sample - 80 : sample - 60].mean()
        r_mv[name], s_mv[name] = qrs.max(), -qrs.min()
    assert r_mv["V1"] < r_mv["V2"] < r_mv["V3"] < r_mv["V4"]
    assert s_mv["V1"] > 2 * r_mv["V1"]
    assert r_mv["V6"] > 4 * s_mv["V6"]


def test_qt_follows_the_rate():
    beats = list(itertools.islice(heartbeats(0), 2400))
    rr_s = np.diff([beat.time_s for beat in beats[::20]]) / 20
    qt_s = [beat.qt_s for beat in beats[20::20]]
    assert np.corrcoef(rr_s, qt_s)[0, 1] > 0.9


def test_there_is_mains_hum():
    spectrum = np.abs(np.fft.rfft(millivolts(DemoSource(500, 1), 20)["V6"]))
    assert np.argmax(spectrum[45 * 20 :]) / 20 + 45 == 50


def test_memory_does_not_grow():
    source = DemoSource(125, 1)
    source.read(125 * 1900)
    tracemalloc.start()
    for _ in range(60):
        source.read(125 * 30)
    kept_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept_bytes < 50_000


@pytest.mark.parametrize("rhythm", RHYTHMS[1:])
def test_each_rhythm_goes_on_in_order_and_is_not_sinus(rhythm):
    times_s = [each.time_s for each in itertools.takewhile(lambda e: e.time_s < 700, events(rhythm, 0))]
    assert times_s == sorted(times_s)
    assert times_s[-1] > 698
    made, sinus = (DemoSource(125, 3, rhythm=name).read(125 * 50).counts for name in (rhythm, "sinus"))
    assert np.abs(made - sinus).max() > 8


def test_swapped_arms_turn_lead_i_over_and_leave_the_chest_alone():
    plain, swapped = (millivolts(DemoSource(250, 4, rhythm=name), 10) for name in ("sinus", "swapped_arms"))
    assert np.corrcoef(np.diff(plain["I"]), np.diff(swapped["I"]))[0, 1] < -0.7  # the noise is not turned
    assert np.array_equal(plain["V2"], swapped["V2"])
