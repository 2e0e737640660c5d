"""Each of the demo patient's rhythms gives its finding and its alert, and no other grave one."""

import json

import pytest

from holter.cli.main import main
from holter.model.episodes import KINDS
from holter.model.grading import GRAVE
from holter.recorder.alerts import Announcer

# The seconds to record, the kind of finding, and words of its text.
EXPECTED = {
    "vt": (75, "vt", "Sustained"),
    "nsvt": (40, "vt", "Non-sustained"),
    "vf": (45, "vf", ""),
    "asystole": (50, "pause", "Asystole"),
    "pause": (40, "pause", "sinus"),
    "af": (80, "af", ""),
    "flutter": (80, "flutter", ""),
    "svt": (75, "svt", ""),
    "wenckebach": (60, "av_block_2", "Wenckebach"),
    "mobitz_2": (60, "av_block_2", "Mobitz II"),
    "block_2_to_1": (60, "av_block_2", "2:1"),
    "complete_block": (60, "av_block_3", ""),
    "long_pr": (60, "long_pr", ""),
    "wide_qrs": (60, "wide_qrs", ""),
    "long_qt": (60, "long_qt", ""),
    "st": (300, "st", "depression"),
    "swapped_arms": (60, "lead_reversal", ""),
    "paced_atrial": (40, "paced", "atrial"),
    "paced_ventricular": (40, "paced", "ventricular"),
    "paced_dual": (40, "paced", "dual"),
    "no_capture": (50, "pace_no_beat", ""),
    "no_sensing": (50, "pace_no_sense", ""),
    "no_output": (50, "pace_no_output", ""),
    "vt_under_spikes": (75, "vt", "Sustained"),
    "noise": (70, "unreadable", ""),
}
WITH_SPIKES = ("paced", "no_", "vt_under")
ALSO = {"vt_under_spikes": {"pace_no_sense"}}  # as true as the VT


@pytest.mark.parametrize("rhythm", EXPECTED)
def test_a_rhythm_gives_its_finding_and_no_other_grave_one(rhythm, tmp_path, monkeypatch):
    length_s, kind, words = EXPECTED[rhythm]
    alerts = set()
    monkeypatch.setattr(Announcer, "announce", lambda _, alert, __: alerts.add(alert.kind))
    rate_hz = 2000 if rhythm.startswith(WITH_SPIKES) else 250
    assert main(f"--demo --rhythm {rhythm} -F {rate_hz} -t {length_s} -r -a -o {tmp_path}".split()) == 0
    (folder,) = tmp_path.iterdir()
    assert main(["analyze", str(folder)]) == 0

    findings = json.loads((folder / "summary.json").read_text())["findings"]
    allowed = {kind, *ALSO.get(rhythm, ())}
    assert any(each["kind"] == kind and words in each["text"] for each in findings)
    assert {each["kind"] for each in findings if each["severity"] in GRAVE} <= allowed
    assert (kind in alerts) == bool(kind in KINDS and KINDS[kind].alert)
    assert {each for each in alerts if KINDS[each].severity in GRAVE} <= allowed
