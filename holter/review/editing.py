"""Turns what the page asks for into an edit, or refuses it with the reason."""

from typing import Any

from holter.analysis.study.edits import sign_off
from holter.analysis.study.edits.corrections import SAME_BEAT_S
from holter.analysis.study.edits.kinds import Edit, checked
from holter.analysis.study.study import Study
from holter.errors import UsageError
from holter.model.episodes import KINDS
from holter.model.packed_beats import beats_between
from holter.model.rulings import RUN_LABELS
from holter.report.strip_plan import lead_names
from holter.review.beat_sets import samples_as_seen
from holter.review.report_strips import LONGEST_VIEW_S
from holter.review.state import ViewState

NOT_ANALYSED = "the recording has not been analysed: do that when it has ended"
_WHILE_RECORDING = ("note", "delete_note", "details", "amend_details", "undo", "redo")
_NOWHERE = "there is nothing at that place: choose one inside the recording"


def as_edit(asked: Any, state: ViewState) -> Edit:
    if isinstance(asked, dict) and state.study:
        asked = asked | _filled_in(asked, state.study)
        if "set" in asked:
            asked["samples"] = samples_as_seen(state.beats, asked["set"], asked.get("digest"))
    edit = checked(asked)
    if not state.study and edit["edit"] not in _WHILE_RECORDING:
        raise UsageError(NOT_ANALYSED)
    samples = edit.get("samples", [edit["sample"]] if "sample" in edit else None)
    if samples is not None and not (samples and state.start <= min(samples) <= max(samples) < state.stop):
        raise UsageError(_NOWHERE)
    if edit["edit"] in ("rhythm", "strip") and not state.start <= edit["start"] < edit["stop"] <= state.stop:
        raise UsageError(_NOWHERE)
    reach = round(SAME_BEAT_S * state.signal.true_rate_hz)
    if edit["edit"] == "add" and len(
        state.found.table.within(edit["sample"] - reach, edit["sample"] + reach)
    ):
        raise UsageError("there is a beat there already: relabel it, or delete it first")
    if edit["edit"] == "rhythm" and state.study:
        _check_call(edit, state.study)
    if edit["edit"] == "strip":
        _check_strip(edit, state)
    return edit


def _filled_in(asked: dict[str, Any], study: Study) -> dict[str, Any]:
    """A template's number and a finding's kind hold for one analysis only, so what they stand for is kept."""
    if type(asked.get("template")) is int:
        beats = study.beats
        return {"samples": beats["sample"][beats["template"] == asked["template"]].tolist()}
    if asked.get("edit") not in ("confirm", "dismiss", "sign", "conclusion"):
        return {}
    analysis, kind = study.analysis, asked.get("kind")
    if asked.get("revision", study.edits.revision) != study.edits.revision:
        raise UsageError("the report was edited elsewhere meanwhile: read it again, and then repeat this")
    if asked["edit"] == "conclusion":
        return {"basis": asked.get("basis") or sign_off.conclusion_basis(analysis.summary, study.edits)}
    if asked["edit"] == "sign":
        return sign_off.signing(
            analysis.summary, study.edits, name if type(name := asked.get("name")) is str else ""
        )
    for task in sign_off.worklist(analysis.summary, study.edits):
        if task.kind == kind and task.verdict != "rejected":
            if (asked["edit"], kind) == ("dismiss", "unreadable"):
                raise UsageError("that is a fact of the signal: call a stretch normal if you can read it")
            spans = [[e.start, e.stop] for e in analysis.episodes if e.kind == kind]
            return task._asdict() | {"sample": min(task.sample, study.stop - 1), "spans": spans}
    raise UsageError("there is no such finding now: choose one from the worklist")


def _check_strip(edit: Edit, state: ViewState) -> None:
    if edit["stop"] - edit["start"] > LONGEST_VIEW_S * state.signal.true_rate_hz:
        raise UsageError(f"a strip of the report holds at most {LONGEST_VIEW_S} s: zoom in")
    if not edit["leads"] or not set(lead_names(state.signal.channels)) >= set(edit["leads"]):
        raise UsageError("a strip needs leads that the recording has: choose among those")


def _check_call(edit: Edit, study: Study) -> None:
    """Refuses what would come to nothing."""
    kind, old, limits = edit["kind"], edit["replaces"], study.analysis.summary["thresholds"]
    if old and old["kind"] != "noise" and old["kind"] in KINDS and KINDS[old["kind"]].is_fact:
        raise UsageError("that is a fact of the signal, and cannot be renamed: leave it as it is")
    if (kind == "st") != bool(old and old["kind"] == "st"):
        raise UsageError("an ST shift is measured, and is no rhythm: move its ends, or reject it")
    beats = beats_between(study.beats, edit["start"], edit["stop"] + 1)
    if kind in RUN_LABELS and len(beats) < limits["run_beats"]:
        raise UsageError(
            f"a run has {limits['run_beats']} beats or more: select more, or add the missed ones"
        )
    if kind == "pause" and edit["stop"] - edit["start"] < limits["pause_s"] * study.analysis.rate_hz:
        raise UsageError(f"a pause lasts {limits['pause_s']:g} s or more: select from one beat to the next")
