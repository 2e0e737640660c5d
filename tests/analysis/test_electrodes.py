import numpy as np
import pytest

import holter
from holter.analysis.electrodes import swapped_electrodes
from tests.analysis.swaps import strip

ARMS = ("RA", "LA")


def texts(signal):
    return [f["text"] for f in holter.analyze(signal).summary["findings"] if f["kind"] == "lead_reversal"]


@pytest.mark.parametrize("names", [None, {"I": "Lead I", "II": "ECG ii"}], ids=["8 leads", "I and II"])
@pytest.mark.parametrize(
    ("swapped", "words"),
    [
        (ARMS, "right arm and left arm"),
        (("RA", "LL"), "right arm and left leg"),
        (("RA", "RL"), "right arm and right leg"),
        (("LA", "RL"), "left arm and right leg"),
    ],
)
def test_a_swap_is_named(swapped, words, names):
    (text,) = texts(strip(swapped, names))
    assert words in text
    assert texts(strip((), names)) == []


@pytest.mark.parametrize("name", ["1", "ECG1", "-I", "I-II", "MLI", "V6"])
def test_nothing_is_claimed_of_a_lead_that_is_not_named_as_lead_one(name):
    assert texts(strip(ARMS, {"I": name, "II": "II", "V5": "V5"})) == []


def test_dextrocardia_is_no_swap():
    assert texts(strip(ARMS, mirrored=True)) == []


@pytest.mark.parametrize(("windows", "start"), [(5, None), (100, 500)])
def test_a_swap_part_way_through_must_last(windows, start):
    signals = strip(), strip(ARMS)
    right, swapped = (holter.analyze(signal)._averages for signal in signals)
    averages = np.concatenate([right] * 500 + [swapped] * windows + [right] * 500)
    averages["start"] = np.arange(len(averages))
    swap = swapped_electrodes(averages, signals[0].channels)
    assert (swap and swap.start) == start
