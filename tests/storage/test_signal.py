import numpy as np
import pytest

from holter.errors import UsageError
from holter.model.stream import LOST, Channel
from holter.storage.formats.array import from_array
from holter.storage.signal import Signal


def signal_of(*names, unit="mV"):
    counts = np.arange(4 * len(names), dtype=np.int16).reshape(4, -1)
    counts[3] = LOST
    channels = [Channel(name, unit, 2.0, 1) for name in names]
    return Signal(
        lambda start, stop: counts[start:stop], format="text", rate_hz=2, channels=channels, samples=4
    )


def names(signal):
    return [channel.name for channel in signal.channels]


def test_slices_work_as_in_python():
    signal = signal_of("I")
    np.testing.assert_array_equal(signal.read(), [[-0.5], [0], [0.5], [np.nan]])
    assert signal.counts(-2, 99).tolist() == [[2], [LOST]]
    assert signal.read(3, 1).shape == (0, 1)


@pytest.mark.parametrize("leads", [["avr", "i"], [3, 1], ["3", "I"], "AVR, 1"])
def test_leads_are_chosen_by_name_or_number(leads):
    chosen = signal_of("I", "II", "aVR").select(leads)
    assert names(chosen) == ["aVR", "I"]
    assert chosen.counts(0, 2).tolist() == [[2, 0], [5, 3]]
    assert chosen.counts().flags.c_contiguous


@pytest.mark.parametrize("leads", [["V1"], [0], [3], []])
def test_a_wrong_lead_lists_the_right_ones(leads):
    with pytest.raises(UsageError, match="I, II"):
        signal_of("I", "II").select(leads)


def test_a_shared_name_is_not_guessed():
    with pytest.raises(UsageError, match="1 or 2"):
        signal_of("ECG", "ecg").select("ECG")


def test_only_what_is_plainly_not_ecg_is_dropped():
    signal = signal_of("Time", "MLII", "PLETH", "Resp chest", "ABP", "SpO2", "V5", "chest")
    assert names(signal.select_ecg()) == ["MLII", "V5", "chest"]
    assert names(signal_of("a", "b", unit="mmHg").select_ecg()) == ["a", "b"]


def test_tiny_values_are_not_taken_for_a_count_of_zero():
    counts = from_array([-1e-8, 0, 1e-8], 100, None).counts()
    assert counts[0] < -30_000 and counts[2] > 30_000
    assert from_array([0, 5e-324], 100, None).counts().tolist() == [[0], [0]]
