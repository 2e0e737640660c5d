import importlib
import json
import sys

import numpy as np
import pytest

from bench.cli import main
from bench.rhythm import events, strips
from bench.rhythm.scoring import Tally, figures
from holter.model.beats import WAVE_POINTS
from tests.analysis.patient import RATE_HZ, early, signal, sinus
from tests.bench.test_rhythm import write_record

KINDS = [kind for kinds in events.EPISODE_KINDS.values() for kind in kinds]


@pytest.fixture
def tool(shared, monkeypatch):
    monkeypatch.syspath_prepend(shared("tools/events.py").parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield importlib.import_module
    for name in ("score", "events", "strips"):
        sys.modules.pop(name, None)


def test_a_run_is_scored_from_a_folder_of_records(tmp_path, capsys):
    beats = [*sinus(20), *early("V", 4, 0.4), *sinus(20)]
    leads, times_s = signal(beats)
    samples = (times_s * RATE_HZ).astype(int)
    write_record(tmp_path / "mitdb", "100", leads, samples, [label for label, _ in beats])
    write_record(tmp_path / "mitdb", "103", leads, samples, "N" * len(beats))
    assert main([str(tmp_path), "episodes", "--json", "--jobs", "1"]) == 0
    reports, episodes = (table["rows"] for table in json.loads(capsys.readouterr().out)["tables"])
    assert (reports[0]["Right"], reports[0]["Wrong"]) == (1, "103 invents v_run")
    assert [episodes[0][column] for column in ("What", "True", "Se %", "+P %")] == ["v_run", 1, 100, 50]


@pytest.mark.parametrize(
    "names", ["mitdb/207 mitdb/222 mitdb/231 mitdb/232 mitdb/203", "vfdb/421 vfdb/607", "svdb/801", "ltstdb"]
)
def test_episode_figures_equal_an_independent_scorer(shared, tool, names):
    if names == "ltstdb":
        records = [header.with_suffix("") for header in sorted(shared("data/ltstdb").glob("*.hea"))]
    else:
        records = [shared(f"data/{name}.hea").with_suffix("") for name in names.split()]
    random, results, verdicts = np.random.default_rng(3), [], []
    for record in records:
        starts_s = random.uniform(0, events.truths(record)[1], 300)
        called = list(
            zip(random.choice(KINDS, 300), starts_s, starts_s + random.exponential(8, 300), strict=True)
        )
        results.append(tool("score").Result({}, episodes=called))
        verdicts.append(events.judge(record, called))
    theirs = tool("events").score_events(records, results)
    total = sum((verdict.counts for verdict in verdicts), events.Counts())
    ours = {"records": len(records), "v_time_found": events.shares(total, "v_time")[0]}
    right = sum(not verdict.faults for verdict in verdicts)
    ours["reports_right"] = 100 * right / len(records) if total["v_run", "ms"] else None
    for finding in events.EPISODE_KINDS:
        if total[finding, "true"] or total[finding, "false"]:
            keys = (f"{finding}_{key}" for key in ("true", "se", "ppv", "false_a_day"))
            ours |= dict(zip(keys, (total[finding, "true"], *events.shares(total, finding)), strict=True))
    assert ours == pytest.approx(theirs, abs=0.11)


def test_strip_figures_equal_an_independent_scorer(shared, tool, monkeypatch, capsys):
    folders = [shared(f"data/{name}") for name in ("chapman", "ptbxl", "cinc2015")]
    other, random, total = tool("strips"), np.random.default_rng(4), Tally()
    truth = {name: true for folder in folders for name, true in strips.verdicts(folder).items()}
    records = [record for folder in folders for record in other.find_records(folder)]

    def write_results(command, **_):
        for number, record in enumerate(records):
            called = [(kind, *sorted(random.uniform(0, 30, 2))) for kind in random.choice(KINDS, 2)]
            found = [{"kind": random.choice(["long_pr", "wide_qrs", "st"])}]
            summary = {"duration_s": 30, "rate_hz": 1, "intervals_ms": {}, "findings": found}
            labels = random.choice(["N", "P"], 30)
            total.update(strips.judge(truth[record.name], strips.claims(summary, called, range(30), labels)))
            folder = other.Path(command[-1], f"r{number}")
            folder.mkdir(parents=True)
            (folder / "summary.json").write_text(json.dumps(summary))
            rows = [f"{kind},{start_s},{end_s}" for kind, start_s, end_s in called]
            (folder / "episodes.csv").write_text("\n".join(["kind,start_s,end_s", *rows]))
            rows = [f"{sample},{label}{',' * len(WAVE_POINTS)}" for sample, label in enumerate(labels)]
            (folder / "beats.csv").write_text("\n".join([",".join(("sample", "label", *WAVE_POINTS)), *rows]))

    monkeypatch.setattr(other, "anonymous_copy", lambda _, name, folder: folder / f"{name}.hea")
    monkeypatch.setattr(other.subprocess, "run", write_results)
    monkeypatch.setattr(sys, "argv", ["strips.py", "-q", *map(str, folders)])
    other.main()
    ours = {"records": len(truth), **{name: figures(total, name)[0] for name in ("quiet", "vt_named")}}
    for claim in strips.CLAIMS:
        keys = (f"{claim}_{key}" for key in ("true", "se", "ppv", "f1"))
        true = total[claim, "right"] + total[claim, "missed"]
        ours |= dict(zip(keys, (true, *figures(total, claim)), strict=True))
    assert ours == pytest.approx(json.loads(capsys.readouterr().out), abs=0.006)
