"""edits.jsonl: a log that only grows, with one JSON object a line. See docs/reference/edits.md."""

import json
import logging
import os
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

from holter.errors import HolterError, UsageError
from holter.model.beats import LABELS
from holter.model.episodes import KINDS
from holter.storage.files import replace_file, reporting_read_errors, reporting_write_errors, sync_folder

FILE_NAME = "edits.jsonl"
FORMAT_VERSION = 1
LONGEST_TEXT = 2000
FACTS = tuple(name for name, kind in KINDS.items() if kind.is_fact)

Edit = dict[str, Any]  # `edit` names its kind, and `_FIELDS` gives the rest

_log = logging.getLogger(__name__)


def _is_number(value: object) -> bool:
    return type(value) is int and 0 <= value < 2**53


def _are_numbers(value: object) -> bool:
    return isinstance(value, list) and all(map(_is_number, value))


def _is_label(value: object) -> bool:
    return value in tuple(LABELS)


def _is_text(value: object) -> bool:
    return isinstance(value, str) and len(value) <= LONGEST_TEXT


_FIELDS: dict[str, dict[str, Callable[[Any], bool]]] = {
    "relabel": {"samples": _are_numbers, "label": _is_label},
    "delete": {"samples": _are_numbers},
    "add": {"sample": _is_number, "label": _is_label},
    "reject": {
        "kind": lambda kind: _is_text(kind) and kind not in FACTS,
        "start": _is_number,
        "stop": _is_number,
        "detail": _is_text,
    },
    "note": {"sample": _is_number, "text": _is_text},
    "details": {
        "patient": lambda given: isinstance(given, dict) and all(map(_is_text, [*given, *given.values()])),
        "reviewed_by": _is_text,
    },
    "undo": {"line": _is_number},
}


def checked(edit: Any) -> Edit:
    """Only the fields of its kind."""
    kind = edit.get("edit") if isinstance(edit, dict) else None
    if not isinstance(kind, str) or kind not in _FIELDS:
        raise UsageError(f"that is no edit: choose from {', '.join(_FIELDS)}")
    for name, is_valid in _FIELDS[kind].items():
        if not is_valid(edit.get(name)):
            raise UsageError(f"the edit {kind!r} has no valid {name!r}: correct it, or shorten it")
    return {"edit": kind} | {name: edit[name] for name in _FIELDS[kind]}


class EditsFile:
    def __init__(self, folder: Path, input_id: str) -> None:
        self.path, self._input_id = folder / FILE_NAME, input_id
        self._damaged_lines: set[int] = set()

    def read(self) -> dict[int, Edit]:
        """The edits that stand, in order, by their line."""
        with reporting_read_errors(self.path):
            lines = self.path.read_bytes().split(b"\n") if self.path.exists() else []
        if lines:
            self._check_header(lines[0])
        edits: dict[int, Edit] = {}
        for number, line in enumerate(lines[1:], start=2):
            try:
                edit = checked(json.loads(line))
            except (ValueError, RecursionError, UsageError):
                if line.strip() and number not in self._damaged_lines:
                    self._damaged_lines.add(number)
                    _log.warning("%s: line %d is damaged, and was skipped", self.path, number)
                continue
            if edit["edit"] == "undo":
                edits.pop(edit["line"], None)
            else:
                edits[number] = edit
        return edits

    def append(self, edit: Edit) -> None:
        """It is on the disk when this returns. A row that a crash tore keeps its line to itself."""
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        row = json.dumps({"at": now, **checked(edit)}, ensure_ascii=False, separators=(",", ":"))
        with reporting_write_errors(self.path.parent):
            if not self.path.exists():
                self.path.parent.mkdir(parents=True, exist_ok=True)
                header = {"format_version": FORMAT_VERSION, "input": self._input_id}
                replace_file(self.path, [json.dumps(header), "\n"])
                sync_folder(self.path.parent)
            with self.path.open("a+b") as file:
                file.seek(-1, os.SEEK_END)
                opening = "" if file.read(1) == b"\n" else "\n"
                file.write(f"{opening}{row}\n".encode(errors="replace"))
                file.flush()
                os.fsync(file.fileno())

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
            if header["format_version"] > FORMAT_VERSION:
                raise HolterError(f"{self.path} was made by a newer Holter; upgrade to read it")
            is_ours = header["input"] == self._input_id
        except (ValueError, KeyError, TypeError) as error:
            raise HolterError(f"{self.path} has a damaged first line; restore it, or move it away") from error
        if not is_ours:
            raise HolterError(f"{self.path} holds the edits of another input; move it, or rename this input")
