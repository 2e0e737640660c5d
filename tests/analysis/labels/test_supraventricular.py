import numpy as np
import pytest

import holter
from holter.analysis.labels.supraventricular import complete_runs, relabel_tachycardias
from holter.analysis.labels.timing import Intervals
from tests.analysis.patient import RATE_HZ, signal, sinus


def analysed(beats):
    return holter.analyze(signal(beats)[0], rate_hz=RATE_HZ, unit="mV")


@pytest.mark.parametrize("count", [3, 8, 14, 40])
def test_a_run_is_one_episode_even_if_its_p_waves_look_normal(count):
    analysis = analysed([*sinus(40), *[("N", 0.45)] * count, ("N", 1.05), *sinus(40)])
    assert [e.beats for e in analysis.episodes if e.kind == "svt"] == [count]


def test_a_sinus_tachycardia_that_builds_up_is_normal():
    rr_s = np.interp(np.arange(150), (30, 50, 90, 120), (0.85, 0.45, 0.45, 0.85))
    assert set(analysed([("N", each) for each in rr_s]).beats["label"]) == {"N"}


def test_the_beat_after_an_interpolated_one_is_not_early():
    beats = [*sinus(15, 1.0), ("V", 0.48), ("N", 0.56)] * 4 + sinus(10, 1.0)
    assert analysed(beats).beats["label"].tolist() == [label for label, _ in beats]


@pytest.mark.parametrize(
    ("s_share", "in_af", "label"), [(0.3, False, "S"), (0.1, False, "N"), (0.3, True, "N")]
)
def test_doubtful_beats_are_judged_together(s_share, in_af, label):
    rr_s, labels = np.repeat(np.float32([0.8, 0.45, 0.8]), (20, 4, 20)), np.full(44, "N")
    shares = np.where(rr_s < 0.5, s_share, 0)
    probabilities = np.float32(np.column_stack([1 - shares, shares, np.zeros((44, 3))]))
    complete_runs(labels, probabilities, Intervals(rr_s), np.full(44, in_af))
    assert "".join(labels) == 20 * "N" + 4 * label + 20 * "N"


def test_flutter_that_follows_af_stays_flutter_through_a_slower_spell():
    rr_s = np.repeat(np.float32([0.8, 0.42, 0.8, 0.42, 0.8]), (30, 80, 10, 80, 30))
    labels = np.where(rr_s < 0.5, "S", "N")
    labels[[30, 109, 120, 199]] = "N"
    relabel_tachycardias(labels, np.log(rr_s), np.arange(len(rr_s)) < 30)
    assert set(labels) == {"N"}
