import json

import numpy as np
import pytest
import wfdb

from bench import beats
from bench.cli import main
from bench.databases import annotated_records, reference_beats, reference_waves
from bench.peers import Peer
from holter.sources.demo.source import DemoSource

RATE_HZ, SAMPLES = 250, 5000


def write_record(folder, name, annotator=None, marks=()):
    folder.mkdir(parents=True, exist_ok=True)
    source = DemoSource(RATE_HZ, 2)
    signal_mv = source.read(SAMPLES).counts / source.info.channels[0].counts_per_unit
    wfdb.wrsamp(name, RATE_HZ, ["mV"] * 2, ["i", "ii"], signal_mv, fmt=["16"] * 2, write_dir=str(folder))
    if annotator:
        samples, symbols = zip(*marks or [(at, "N") for at, _ in source.true_beats(SAMPLES)], strict=True)
        wfdb.wrann(name, "new", np.array(samples), list(symbols), write_dir=str(folder))
        (folder / f"{name}.new").rename(folder / f"{name}.{annotator}")
    return folder / name


def run_json(capsys, *arguments):
    assert main([*map(str, arguments), "--json", "--jobs", "1"]) == 0
    return json.loads(capsys.readouterr().out)


def test_records_without_annotations_are_passed_over(tmp_path):
    write_record(tmp_path / "nstdb", "em")
    record = write_record(tmp_path / "nstdb", "118e_6", "atr")
    assert annotated_records(tmp_path, "nstdb") == [record]


def test_flutter_may_last_to_the_end(tmp_path):
    marks = zip(range(100, 800, 100), "N+[!]V[", strict=True)
    reference = reference_beats(write_record(tmp_path, "207", "atr", marks))
    assert (reference.samples.tolist(), reference.flutter) == ([100, 600], [(300, 500), (700, SAMPLES)])


@pytest.mark.parametrize("annotator", ["ii", "atr_ii"])
def test_ludb_is_read_as_physionet_lays_it_out(tmp_path, capsys, annotator):
    record = write_record(tmp_path / "ludb/data", "1", annotator, enumerate("(p)(N)t)", 1))
    marks = {point: at.tolist() for point, at in reference_waves(record, "ludb").items()}
    assert list(marks.values()) == [[1], [2], [3], [4], [5], [6], [], [7], [8]]
    report = run_json(capsys, tmp_path, "waves", "--no-peers")
    assert report["tables"][0]["title"] == "Waves: ludb lead II, 1 record, F1 in %"
    assert report["notices"] == [f"Skipped qtdb: no annotated records in {tmp_path / 'qtdb'}."]


def test_absent_and_failing_peers_are_named(tmp_path, capsys, monkeypatch):
    count = len(reference_beats(write_record(tmp_path / "svdb", "800", "atr")).samples)
    for name in ("SLEEPECG", "NEUROKIT", "EMRICH"):
        monkeypatch.setattr(beats, name, Peer("absent", ("no_such_module",), None))
    monkeypatch.setattr(beats, "XQRS", Peer("failing", ("numpy",), lambda lead, rate_hz: [][0]))
    report = run_json(capsys, tmp_path, "beats")
    ours, one_lead, derivative, _, failing = report["tables"][0]["rows"]
    assert min(ours["Se %"], derivative["Se %"]) > 90
    assert (derivative["Tool"], derivative["Target"]) == ("Holter derivative", "≤ 0")
    assert (failing["Missed"], one_lead["Target"], one_lead["Met"]) == (count, f"< {count}", True)
    assert report["notices"][0].startswith("Skipped absent: no_such_module is not installed")
    assert "failing failed on svdb 800: scored as finding nothing." in report["notices"]


def test_a_missed_target_is_shown_but_a_part_is_not_judged(tmp_path, capsys):
    write_record(tmp_path / "svdb", "800", "atr", [(1000, "N")])
    assert main([str(tmp_path), "beats", "--no-peers"]) == 0
    assert "| ≤ 0    | NO  |" in capsys.readouterr().out
    report = run_json(capsys, tmp_path, "beats", "--no-peers", "--records", "800")
    assert report["tables"][0]["rows"][0]["Met"] is None


def test_nothing_to_measure_is_a_failure(tmp_path, capsys):
    assert main([str(tmp_path), "beats", "--no-peers"]) == 1
    assert "nothing was measured" in capsys.readouterr().err


@pytest.mark.parametrize("arguments", [["missing"], [".", "beets"], [".", "--jobs", "0"]])
def test_wrong_usage(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
