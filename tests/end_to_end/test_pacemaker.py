"""Made pulses go through the emulated chip, whose filter gives them their shape."""

import json

import numpy as np
import pytest
import wfdb

from tests.dsp.synthetic import QRS, P, T, ecg
from tests.end_to_end.command import holter, only_folder, record, table

RATE_HZ, LOOP_S, INTERVAL_S = 16_000, 9, 0.75
WIDE = ((0.07, 0.025, -1.5), (0.11, 0.02, -0.6), (0.33, 0.05, 0.5))


def test_dual_pacing_and_its_failures_are_told_through_the_chip():
    due_s = 0.4 + INTERVAL_S * np.arange(12)
    lost, unsensed = 5, 9
    lead = ecg(np.delete(due_s, [lost, unsensed]), LOOP_S, RATE_HZ, WIDE, 0)
    lead += ecg([due_s[unsensed] - 0.3], LOOP_S, RATE_HZ, (P, *QRS, T), 0)
    for at_s in (*(due_s - 0.12), *due_s):
        lead[round(at_s * RATE_HZ) :][:10] += 8
    wfdb.wrsamp("paced", RATE_HZ, ["mV"] * 2, ["I", "II"], np.outer(lead, (0.6, 1)), fmt=["16"] * 2)
    summary = record("-c", 3, "-t", LOOP_S, "-r", chip=("--signal", "paced.hea"))
    if summary["lost_samples"] > 40:
        pytest.skip("the machine was too busy to keep every pulse")
    assert holter("analyze", only_folder()).returncode == 0

    pacing = json.loads((only_folder() / "summary.json").read_text())["pacing"]
    assert pacing["lower_rate_bpm"] == pytest.approx(60 / INTERVAL_S, abs=0.5)
    assert pacing["dual_percent"] > 75
    found = [(row["kind"], float(row["end_s"])) for row in table("episodes.csv") if "pace" in row["kind"]]
    assert [kind for kind, _ in found] == ["pace_no_beat", "pace_no_sense"]
    assert [at_s for _, at_s in found] == pytest.approx(due_s[[lost, unsensed]], abs=0.05)
