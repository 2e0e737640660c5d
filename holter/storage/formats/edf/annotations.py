"""EDF+ annotations, and the words that stand for Holter's beats and episodes in them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from holter.model.beats import LABELS
from holter.model.episodes import KINDS, Episode
from holter.storage.formats.edf.header import decode

TICKS_PER_S = 10**7  # the finest time that EDFlib keeps
END_TEXT = "Recording ends"  # as EDFlib marks the padding of the last record
LOSS_TEXT = "Lost samples"
BEAT_LIKE_COUNT = 20  # with this many marks "N", single letters are PhysioNet's beat labels

_KINDS = {kind.edf: name for name, kind in KINDS.items()}
_BEATS = {f"Beat {label}": label for label in LABELS}
_FOREIGN_BEATS = {
    **{text.lower(): label for text, label in _BEATS.items()},
    **dict.fromkeys(("qrs", "beat", "r-peak", "r peak", "r-wave", "r wave", "r-onset"), "Q"),
    **dict.fromkeys(("normal beat", "left bundle branch block beat", "right bundle branch block beat"), "N"),
    "atrial premature beat": "S",
    "premature ventricular contraction": "V",
    "paced beat": "P",
}
_LETTERS = dict(zip("NLRBejAaJSVEF/fQ", "NNNNNNSSSSVVFPPQ", strict=True))
_TIMES = re.compile(rb"([-+]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?|))?")


class Note(NamedTuple):
    onset_s: float
    duration_s: float
    text: str  # empty in the one that times a record


def parse_notes(data: bytes) -> Iterator[Note | None]:
    """What one annotation signal holds in one record, with None for a list that is damaged."""
    for entry in filter(None, data.rstrip(b"\0").split(b"\0")):
        times, *texts = entry.removesuffix(b"\x14").split(b"\x14")
        if found := _TIMES.fullmatch(times):
            for text in texts or [b""]:
                yield Note(float(found[1]), float(found[2] or 0), decode(text))
        else:
            yield None


def encode_note(onset_ticks: int, duration_ticks: int = 0, text: str = "") -> bytes:
    duration = f"\x15{_seconds(duration_ticks)}" if duration_ticks else ""
    return f"+{_seconds(onset_ticks)}{duration}\x14{text}\x14\0".encode()


def text_of(episode: Episode) -> str:
    """A marker is its bare text, unless that would read as something else."""
    detail = re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", episode.detail)
    if episode.kind == "beat":
        return f"Beat {detail}"
    if episode.kind == "marker" and detail.strip() and own_meaning(detail) == ("marker", detail):
        return detail
    name = KINDS[episode.kind].edf if episode.kind in KINDS else "Episode " + re.sub(r"\W", "_", episode.kind)
    return f"{name}: {detail}" if detail else name


def own_meaning(text: str) -> tuple[str, str]:
    """The kind and detail of a text that Holter wrote. The kind is empty for a note about the file."""
    if text in _BEATS:
        return "beat", _BEATS[text]
    name, _, detail = text.partition(": ")
    if name in (END_TEXT, LOSS_TEXT):
        return "", name
    if other := re.fullmatch(r"Episode (\w+)", name):
        return other[1], detail
    return (_KINDS[name], detail) if name in _KINDS else ("marker", text)


def foreign_meanings(notes: list[Note]) -> Iterator[tuple[str, str]]:
    """Likewise for another program's notes, which are beats or markers."""
    lettered = sum(note.text == "N" and note.duration_s < 1 for note in notes) >= BEAT_LIKE_COUNT
    for note in notes:
        label = _FOREIGN_BEATS.get(note.text.strip().lower()) or (lettered and _LETTERS.get(note.text))
        yield ("beat", label) if label and note.duration_s < 1 else ("marker", note.text)


def _seconds(ticks: int) -> str:
    return f"{ticks // TICKS_PER_S}.{ticks % TICKS_PER_S:07}".rstrip("0").rstrip(".")
