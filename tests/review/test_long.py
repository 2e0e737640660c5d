"""A long recording: its edits are answered at once, and its figures follow."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from holter.analysis.run import summarise
from holter.analysis.study import cache, study
from holter.analysis.study.edits.corrections import corrected
from holter.analysis.study.edits.file import EditsFile
from holter.analysis.study.edits.kinds import CORRECTIONS
from holter.model import chunks
from holter.model.beats import LABELS
from holter.model.packed_beats import beats_between
from holter.model.rulings import CALLS
from holter.model.thresholds import DEFAULTS
from holter.storage.selection import Selection
from tests.review.recordings import BEATS, RATE_HZ, VENTRICULAR

pytestmark = pytest.mark.usefixtures("as_if_long")


def any_edit(chance, opened):
    start = chance.choice((0, opened.stop - 2 * RATE_HZ, *chance.choices(range(opened.stop - RATE_HZ), k=4)))
    span = {"start": start, "stop": start + chance.choice((1, 3, 12, 40)) * RATE_HZ}
    samples = beats_between(opened.analysis.beats, start, start + 3 * RATE_HZ)["sample"].tolist()
    label, found = chance.choice(LABELS), [e for e in opened.analysis.episodes if e.kind != "noise"]
    edits = [
        {"edit": "relabel", "samples": samples, "label": label},
        {"edit": "delete", "samples": samples},
        {"edit": "add", "sample": start, "label": label},
        {"edit": "rhythm", "kind": chance.choice(CALLS), **span, "replaces": None},
        {"edit": "note", "sample": start, "text": ""},
        {"edit": "undo", "line": chance.choice([0, *opened.edits])},
        {"edit": "redo", "line": chance.choice(opened.edits.undone or [0])},
    ]
    for e in chance.sample(found, min(1, len(found))):
        named = {"kind": e.kind, "start": e.start, "stop": e.stop, "detail": e.detail}
        edits += [
            {"edit": "reject", **named},
            {"edit": "rhythm", "kind": chance.choice(CALLS), **span, "replaces": named},
            {"edit": "dismiss", "kind": e.kind, "text": "", "sample": 0, "spans": [[e.start, e.stop]]},
        ]
    return chance.choice(edits)


@pytest.mark.parametrize("seed", range(4))
def test_edits_one_by_one_come_to_the_same_as_all_afresh_and_change_no_earlier_state(
    recording, monkeypatch, seed
):
    chance, opened, history = random.Random(seed), study.open_study(recording, Selection()), []
    detection = cache.stored_detection(recording, opened.key)
    identity = opened.edits_file._identity
    for _ in range(30):
        opened.edits_file.append(any_edit(chance, opened))
        opened = opened.refreshed()
        edits = EditsFile(recording, identity, opened.edits_file._rates).read()
        assert (list(opened.edits.items()), opened.edits.undone) == (list(edits.items()), edits.undone)
        afresh = corrected(detection, edits.of_kind(*CORRECTIONS), RATE_HZ)
        expected = summarise(afresh, opened.signal, DEFAULTS, opened.clock.stretches)
        with monkeypatch.context() as patch:
            patch.setattr(chunks, "ROWS", 7)
            assert opened.analysis.beats.tolist() == expected.beats.tolist()
        assert opened.analysis.episodes == expected.episodes
        assert opened.analysis.summary == {"input": str(recording), **expected.summary}
        history.append((opened.outcome.table, expected.beats))
    for table, beats in history:
        for span in [(0, opened.stop), *(sorted(chance.sample(range(opened.stop), 2)) for _ in range(5))]:
            part = beats_between(beats, *span)
            assert table.between(*span).tolist() == part.tolist()
            assert list(zip(*table.labels_between(*span), strict=True)) == part[["sample", "label"]].tolist()


def test_the_page_gets_the_beats_at_once_and_the_figures_when_it_asks(client_of, recording, monkeypatch):
    client = client_of(recording)
    before, beat = client.get("state").json, client.get("next", sample=0, back=0, label="V").json["beat"]
    path, relabel = f"edit?figures={before['figures']}", {"edit": "relabel", "samples": [beat["sample"]]}
    with monkeypatch.context() as patch:
        patch.delattr(study, "summarise")
        noted = client.post(path, edit="note", sample=5, text="Dizzy").json
        assert (noted["updating"], noted["figures"], noted["diary"]) == (
            False,
            before["figures"],
            [[5, "Dizzy"]],
        )
        answer = client.post(path, **relabel, label="F").json
        assert (answer["updating"], len(answer["edits"])) == (True, 2)
        assert not {"summary", "counts", "episodes", "trend"} & {*noted, *answer}
        assert "sign_off" not in answer
        strip = client.get("strip", start=0, stop=before["stop"], columns=9, filtered=0).json
        assert [each["sample"] for each in strip["beats"] if each["label"] == "F"] == [beat["sample"]]
        assert client.get("next", sample=0, back=0, label="F").json["beat"] == beat | {"label": "F"}
    after = client.get("state").json
    assert (after["updating"], after["counts"]["V"]) == (False, VENTRICULAR - 1)
    whole = client.post("edit", **relabel, label="V").json  # as release 0.1's page asks
    assert (whole.keys(), whole["summary"]) == (before.keys(), before["summary"])


def test_requests_beside_edits_see_each_edit_whole_or_not_at_all(client_of, recording):
    client = client_of(recording)
    samples = client.session.state.beats["sample"].tolist()

    def edit():
        for label in "SVQ" * 3:
            client.post("edit?figures=0", edit="relabel", samples=samples, label=label)

    client.post("edit", edit="relabel", samples=samples, label="Q")
    with ThreadPoolExecutor(1) as beside:
        editing = beside.submit(edit)
        for _ in range(9):
            state = client.get("state").json
            assert state["summary"]["counts"][state["edits"][-1]["label"]] == len(BEATS)
            strip = client.get("strip", start=0, stop=state["stop"], columns=9, filtered=0).json
            assert len({beat["label"] for beat in strip["beats"]}) == 1
        editing.result()


def test_a_file_of_edits_that_was_rewritten_is_read_again(tmp_path):
    file = EditsFile(tmp_path, "x")
    file.append({"edit": "note", "sample": 1, "text": "old"})
    assert file.read()[2]["text"] == "old"
    file.path.write_bytes(file.path.read_bytes().replace(b"old", b"new"))
    assert file.read()[2]["text"] == "new"
