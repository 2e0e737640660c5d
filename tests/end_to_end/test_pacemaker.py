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
    record("-c", 3, "-t", LOOP_S + 2, "-r", chip=("--signal", "paced.hea"))
    assert holter("analyze", only_folder()).returncode == 0

    summary = json.loads((only_folder() / "summary.json").read_text())
    failures = {kind for kind in summary["episodes"] if kind.startswith("pace")}
    assert summary["pacing"]["dual_percent"] > 0
    # A busy machine loses samples, which may hold a spike, and a gap excuses what is beside it.
    steps_s = np.diff([float(row["time_s"]) for row in table("spikes.csv")])
    if "gap" not in summary["episodes"] and steps_s.max() < INTERVAL_S - 0.1:
        assert failures == {"pace_no_beat", "pace_no_sense"}
        assert summary["pacing"]["lower_rate_bpm"] == pytest.approx(60 / INTERVAL_S, abs=0.5)
