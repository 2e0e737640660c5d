import json

import numpy as np
import pytest
import wfdb

from bench.cli import main
from bench.rhythm.scoring import figures, reference, tally
from holter.model.beats import BEAT
from holter.model.episodes import Episode
from tests.analysis.patient import RATE_HZ, early, signal, sinus


def write_record(folder, name, leads, samples, symbols, notes=None):
    folder.mkdir(exist_ok=True)
    wfdb.wrsamp(name, RATE_HZ, ["mV", "mV"], ["I", "II"], leads, fmt=["16", "16"], write_dir=str(folder))
    wfdb.wrann(name, "atr", np.array(samples), list(symbols), aux_note=notes, write_dir=str(folder))
    return folder / name


def test_fusion_is_forgiven_and_flutter_is_neither_right_nor_wrong(tmp_path):
    notes = ["", "", "", "", "(AFIB", "(AFL", "(N"]
    record = write_record(
        tmp_path, "1", np.eye(5000, 2), [250, 500, 750, 1000, 1250, 2500, 3750], "VVFN+++", notes
    )
    beats = np.zeros(5, BEAT)
    beats["sample"], beats["label"] = [255, 500, 750, 1000, 1100], list("VNVVV")
    counts = tally(reference(record), beats, [Episode("af", 1500, 4500)])
    assert figures(counts, "V") == pytest.approx((50, 100 / 3, 40))
    assert [counts["af", outcome] for outcome in ("right", "missed", "false")] == [4, 1, 3]


def test_labels_and_alerts_are_scored_from_a_folder_of_records(tmp_path, capsys):
    beats = [*sinus(20), *early("V", 4, 0.4), *sinus(20)]
    leads, times_s = signal(beats)
    write_record(
        tmp_path / "mitdb", "100", leads, (times_s * RATE_HZ).astype(int), [label for label, _ in beats]
    )
    assert main([str(tmp_path), "rhythm", "alerts", "--json", "--jobs", "1"]) == 0
    labels, alerts, _ = (table["rows"] for table in json.loads(capsys.readouterr().out)["tables"])
    assert (labels[0]["True"], labels[0]["F1 %"]) == (4, 100)
    assert {row["Alert"]: row["Of those, alerted"] for row in alerts}["Ventricular tachycardia"] == 1
    assert sum(row["False alerts"] for row in alerts) == 0
