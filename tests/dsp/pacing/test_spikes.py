import numpy as np
import pytest

from holter.model.beats import ABSENT
from tests.dsp.synthetic import assert_beats, ecg, heartbeats, run

TIMES_S = heartbeats()
CHIP_NOISE_MV = {1000: 0.002, 2000: 0.002, 4000: 0.008, 8000: 0.044}
COUNTS_PER_MV = 81.92


def add_pulses(millivolts, rate_hz, starts_s, width_s, height_mv):
    """Rectangular pulses as the chip's sinc3 filter gives them."""
    box = np.ones(32) / 32
    sinc3 = np.convolve(np.convolve(box, box), box)
    for start_s in starts_s:
        first = int(start_s * rate_hz) - 4
        fine_s = (first + np.arange(32 * 32) / 32) / rate_hz
        pulse = (fine_s >= start_s) & (fine_s < start_s + width_s)
        millivolts[first : first + 32] += height_mv * np.convolve(pulse, sinc3, "same")[::32]
    return millivolts


def paced(rate_hz, starts_s, width_s=0.001, height_mv=5, times_s=TIMES_S):
    millivolts = ecg(times_s, rate_hz=rate_hz, noise_mv=CHIP_NOISE_MV[rate_hz])
    return run(
        add_pulses(millivolts, rate_hz, starts_s, width_s, height_mv), rate_hz, counts_per_mv=COUNTS_PER_MV
    )


@pytest.mark.parametrize("rate_hz", [4000, 8000])
@pytest.mark.parametrize(("width_s", "height_mv"), [(0.0005, 2), (0.002, -2), (0.0005, -200), (0.002, 500)])
def test_a_spike_is_measured_and_its_beat_is_paced(rate_hz, width_s, height_mv):
    starts_s = TIMES_S - 0.05
    result = paced(rate_hz, starts_s, width_s, height_mv)
    assert_beats(result, TIMES_S, within_s=0.004)
    onsets, peaks, ends = (result.beats[point] for point in ("pace_on", "pace", "pace_off"))
    np.testing.assert_allclose(onsets, starts_s * rate_hz, atol=1.5)
    np.testing.assert_allclose(ends, (starts_s + width_s) * rate_hz, atol=1.5)
    assert ((onsets <= peaks) & (peaks <= ends)).all()
    assert set(result.beats["label"]) == {"P"}
    assert result.episodes == []


def test_spikes_with_no_beat_are_no_beats():
    beating_s = TIMES_S[:20]
    result = paced(4000, TIMES_S - 0.05, height_mv=50, times_s=beating_s)
    assert_beats(result, beating_s)
    np.testing.assert_allclose(result.spikes["pace_on"] / 4000, TIMES_S - 0.05, atol=0.001)


@pytest.mark.parametrize("rate_hz", [4000, 8000])
@pytest.mark.parametrize(
    ("height_mv", "decay_s"), [(5, 0.01), (20, 0.02), (-200, 0.02), (200, 0.005), (50, 0.05)]
)
def test_a_recharge_tail_is_no_beat_and_hides_none(rate_hz, height_mv, decay_s):
    beating_s, starts_s = TIMES_S[:20], TIMES_S - 0.05
    millivolts = ecg(beating_s, rate_hz=rate_hz, noise_mv=CHIP_NOISE_MV[rate_hz])
    for end in ((starts_s + 0.001) * rate_hz).astype(int):
        millivolts[end:] -= 0.1 * height_mv * np.exp(-np.arange(len(millivolts) - end) / rate_hz / decay_s)
    add_pulses(millivolts, rate_hz, starts_s, 0.001, height_mv)
    result = run(millivolts, rate_hz, counts_per_mv=COUNTS_PER_MV)
    assert_beats(result, beating_s)
    assert len(result.spikes) == len(starts_s)
    in_pieces = run(millivolts, rate_hz, range(0, len(millivolts), 997), COUNTS_PER_MV)
    np.testing.assert_array_equal(in_pieces.filtered, result.filtered)


def test_an_atrial_spike_is_kept_with_its_beat_which_is_not_paced():
    result = paced(4000, TIMES_S - 0.22)
    np.testing.assert_allclose(result.beats["pace"] / 4000, TIMES_S - 0.22, atol=0.0015)
    assert "P" not in result.beats["label"]


def test_both_spikes_of_dual_chamber_pacing_are_found():
    result = paced(4000, np.concatenate((TIMES_S - 0.22, TIMES_S - 0.05)))
    assert len(result.spikes) == 2 * len(TIMES_S)
    np.testing.assert_allclose(result.beats["pace"] / 4000, TIMES_S - 0.05, atol=0.0015)
    assert result.episodes == []


@pytest.mark.parametrize("rate_hz", [2000, 4000, 8000])
@pytest.mark.parametrize("height_mv", [3, -390])
@pytest.mark.parametrize("beside_a_lost_one", [False, True])
def test_a_single_bad_sample_is_neither_spike_nor_beat(rate_hz, height_mv, beside_a_lost_one):
    millivolts = ecg(TIMES_S, rate_hz=rate_hz, noise_mv=CHIP_NOISE_MV[rate_hz])
    bad = ((TIMES_S[::3] + 0.5) * rate_hz).astype(int)
    millivolts[bad] = height_mv
    if beside_a_lost_one:
        millivolts[bad + 1] = np.nan
    result = run(millivolts, rate_hz, counts_per_mv=COUNTS_PER_MV)
    assert_beats(result, TIMES_S)
    assert len(result.spikes) == 0
    assert (result.beats["pace"] == ABSENT).all()


def test_steps_and_loud_noise_are_no_spikes():
    leads = np.column_stack((ecg(TIMES_S, rate_hz=4000), np.random.default_rng(8).normal(0, 2, 120_000)))
    leads[30_000:60_000, 0] += 20
    assert len(run(leads, 4000, counts_per_mv=COUNTS_PER_MV).spikes) == 0


def test_a_spike_well_inside_a_complex_did_not_pace_it():
    result = paced(4000, TIMES_S + 0.01)
    assert len(result.spikes) == len(TIMES_S)
    assert "P" not in result.beats["label"]


@pytest.mark.parametrize("bpm", [120, 165])
def test_slow_spikes_do_not_pace_a_fast_rhythm(bpm):
    times_s = np.arange(0.6, 29.4, 60 / bpm)
    result = paced(4000, np.arange(2.55, 29), times_s=times_s)
    assert_beats(result, times_s)
    assert "P" not in result.beats["label"]


@pytest.mark.parametrize("rate_hz", [250, 360, 500])
@pytest.mark.parametrize("height_mv", [15, -200])
def test_below_1_khz_spikes_are_cut_out_and_not_listed(rate_hz, height_mv):
    beating_s = TIMES_S[:20]
    millivolts = add_pulses(ecg(beating_s, rate_hz=rate_hz), rate_hz, TIMES_S - 0.06, 0.0006, height_mv)
    result = run(millivolts, rate_hz, counts_per_mv=200)
    assert_beats(result, beating_s)
    assert set(result.beats["label"]) == {"P"}
    assert len(result.spikes) == 0
    in_pieces = run(millivolts, rate_hz, [1, 2, *range(9, len(millivolts), 131)], 200)
    np.testing.assert_array_equal(in_pieces.filtered, result.filtered)
    np.testing.assert_array_equal(in_pieces.beats, result.beats)


def test_a_narrow_qrs_complex_is_no_brief_spike():
    millivolts = ecg(TIMES_S + 0.001, rate_hz=250, waves=((0, 0.006, 3.0),))
    assert (run(millivolts, 250).beats["pace"] == ABSENT).all()
    assert_beats(run(millivolts, 250), TIMES_S)


@pytest.mark.parametrize("rate_hz", [1000, 2000, 4000])
def test_a_pulse_of_one_tall_sample_is_told_by_its_shoulders(rate_hz):
    assert len(paced(rate_hz, TIMES_S - 0.05, width_s=0.0003, height_mv=8).spikes) == len(TIMES_S)
