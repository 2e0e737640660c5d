"""Reads and writes WFDB annotation files. The wfdb library is not used: it is slow to import."""

import heapq
import logging
import re
import struct
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import TypeVar

import numpy as np

from holter.errors import HolterError
from holter.model.episodes import KINDS, Episode, is_unreadable
from holter.storage.files import reporting_read_errors
from holter.storage.formats.ishne.header import magic_of, printable
from holter.storage.signal import Signal, marks_of

SUFFIXES = (".atr", ".qrs", ".ecg", ".ann")
MAX_BYTES = 50_000_000
EVENT_KINDS = ("marker", "gap", "lead_off")

# The first code of a label, and the first name of a rhythm, are those that are written.
BEAT_CODES = {
    "N": (1, 2, 3, 25),
    "S": (9, 4, 7, 8, 11, 34, 35),
    "V": (5, 10, 41),
    "F": (6,),
    "P": (12, 38),
    "Q": (13, 30),
}
RHYTHMS = {name: kind.wfdb for name, kind in KINDS.items() if kind.wfdb}  # where they overlap, the first wins
NOISE, COMMENT, RHYTHM, FLUTTER_ON, FLUTTER_OFF = 14, 22, 28, 32, 33
SKIP, SUBTYPE, TEXT = 59, 61, 63  # codes above SKIP add a field to the annotation before them
RESOLUTION = "## time resolution: "

_LABELS = {code: label for label, codes in BEAT_CODES.items() for code in codes}
_KINDS = {name: kind for kind, names in RHYTHMS.items() for name in names}
_READERS_REMARKS = ("MISSB", "PSE", "TS")  # missed beat, pause, tape slip: findings, and no diary
_SAMPLE = attrgetter("sample")
_UNREADABLE = 0x30  # in a noise mark's subtype: both signals
_SPAN = re.compile(
    r"\[(recorded|found) (\w+), (\d{1,15}) samples\] ?(.*)", re.DOTALL
)  # Holter's own comments
MAX_TEXT_BYTES = 255
MAX_STEP, MAX_SKIP = 1023, 2**31 - 1
ALL_UNREADABLE = 0xFF  # a noise mark's subtype -1

State = TypeVar("State")

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Note:
    sample: int
    code: int
    subtype: int = 0
    text: str = ""


def beside(stem: str, data_files: frozenset[str] = frozenset()) -> Path | None:
    """A record's annotation file. Data files and ISHNE's files share some of the suffixes."""
    found = (path for suffix in SUFFIXES if (path := Path(stem + suffix)).is_file())
    return next((p for p in found if p.name not in data_files and not magic_of(p)), None)


class AnnotationFile:
    """Positions are in the file's own time steps."""

    def __init__(self, path: Path) -> None:
        with reporting_read_errors(path):
            if path.stat().st_size > MAX_BYTES:
                raise HolterError(f"{path} is over the limit of {MAX_BYTES // 10**6} MB; check the file")
            data = path.read_bytes()
        self._words = np.frombuffer(data, "<u2", len(data) // 2)
        self.is_whole = len(self._words) > 0 and not self._words[-1]

    @cached_property
    def _notes(self) -> list[Note]:
        return sorted(
            (note for note in _parse(self._words.tolist()) if note.sample >= 0), key=lambda n: n.sample
        )

    @cached_property
    def _comments(self) -> list[Note]:
        """Most files have none, which shows without parsing them."""
        return [n for n in self._notes if n.code == COMMENT] if (self._words >> 10 == COMMENT).any() else []

    @property
    def rate_hz(self) -> float | None:
        stated = (re.match(RESOLUTION + r"(\d{1,9}(?:\.\d{0,30})?)", n.text) for n in self._comments[:10])
        return next((float(match[1]) for match in stated if match), None)

    def events(self) -> list[Episode]:
        """What was recorded: markers, and Holter's own gaps and electrodes off."""
        comments = [note for note in self._comments if not _SPAN.fullmatch(note.text)]
        comments = [note for note in comments if note.text not in _READERS_REMARKS]
        markers = [Episode("marker", n.sample, n.sample, n.text) for n in _without_definitions(comments)]
        recorded = [episode for episode in self._spans("recorded") if episode.kind in EVENT_KINDS]
        return sorted(markers + recorded, key=lambda event: event.start)

    def beats(self) -> list[Episode]:
        labels = {note.sample: _LABELS[note.code] for note in self._notes if note.code in _LABELS}
        return [Episode("beat", sample, sample, label) for sample, label in labels.items()]

    def episodes(self, end: int | None = None) -> list[Episode]:
        """Holter's comments say all that its marks of rhythm and noise do. What never ends lasts to `end`."""
        found = [episode for episode in self._spans("found") if episode.kind != "beat"]
        if found or any(map(is_unreadable, self._spans("recorded"))):
            return found
        last = self._notes[-1].sample + 1 if self._notes else 0
        return list(_marked_episodes(self._notes, max(end or 0, last)))

    def _spans(self, origin: str) -> list[Episode]:
        matches = ((note.sample, _SPAN.fullmatch(note.text)) for note in self._comments)
        return [Episode(m[2], at, at + int(m[3]), m[4]) for at, m in matches if m and m[1] == origin]


def _parse(stored: list[int]) -> list[Note]:
    words, notes, sample = iter(stored), [Note(-1, 0)], 0
    for word in words:
        code, value = divmod(word, 1024)
        if not word:
            break
        if code < SKIP:
            sample += value
            notes.append(Note(sample, code))
        elif code == SKIP:
            sample += ((next(words, 0) << 16 | next(words, 0)) ^ 2**31) - 2**31
        elif code == SUBTYPE:
            notes[-1].subtype = value
        elif code == TEXT:
            text = b"".join(next(words, 0).to_bytes(2, "little") for _ in range((value + 1) // 2))
            notes[-1].text = _decoded(text[:value].partition(b"\0")[0])
    return notes


def _decoded(stored: bytes) -> str:
    try:
        text = stored.decode()
    except UnicodeDecodeError:
        text = stored.decode("latin-1")
    return printable(text)


def _without_definitions(comments: list[Note]) -> Iterator[Note]:
    """Comments at sample 0 may describe the file itself."""
    defining = False
    for note in comments:
        if not note.sample and note.text.startswith("## "):
            defining = note.text == "## annotation type definitions"
        elif note.sample or not defining:
            yield note


def _marked_episodes(notes: list[Note], end: int) -> Iterator[Episode]:
    """Signal quality, rhythm and flutter each hold from one mark of their sort to the next."""
    running: dict[int, tuple[str, int, str]] = {}
    for note in notes:
        if note.code == NOISE:
            sort, kind = NOISE, "noise" if note.subtype & _UNREADABLE == _UNREADABLE else None
        elif note.code == RHYTHM:
            sort, kind = RHYTHM, _KINDS.get(note.text)
        elif note.code in (FLUTTER_ON, FLUTTER_OFF):
            sort, kind = FLUTTER_ON, "vf" if note.code == FLUTTER_ON else None
        else:
            continue
        if ended := running.pop(sort, None):
            yield Episode(ended[0], ended[1], note.sample, ended[2])
        if kind:
            running[sort] = (kind, note.sample, note.text[1:] if sort == RHYTHM else "")
    for kind, start, detail in running.values():
        yield Episode(kind, start, end, detail)


def encoded(signal: Signal) -> Iterator[bytes]:
    """Comments hold each episode in full. Rhythm and noise marks repeat what other programs understand."""
    marks = marks_of(signal)
    found = marks.others
    rhythms = [each for each in found if each.kind in RHYTHMS]
    unreadable = [each for each in (*signal.events, *found) if is_unreadable(each)]
    notes = [
        Note(
            0,
            COMMENT,
            text=RESOLUTION + np.format_float_positional(signal.true_rate_hz, trim="-"),
        ),
        *(_comment("recorded", event) for event in signal.events),
        *(_comment("found", episode) for episode in found),
        *(Note(at, RHYTHM, text=name) for at, name in _changes(rhythms, _rhythm, signal.samples)),
        *(Note(at, NOISE, bad) for at, bad in _changes(unreadable, _quality, signal.samples)),
    ]
    if cut := sum(len(note.text.encode()) > MAX_TEXT_BYTES for note in notes):
        log.warning("WFDB holds %d bytes of text in an annotation, so %d are cut", MAX_TEXT_BYTES, cut)
    beats = (Note(sample, BEAT_CODES[label][0]) for sample, label in marks.beats())
    return _encoded(heapq.merge(sorted(notes, key=_SAMPLE), beats, key=_SAMPLE))


def _comment(origin: str, episode: Episode) -> Note:
    text, length = printable(episode.detail), episode.stop - episode.start
    is_plain = (origin, episode.kind, length) == ("recorded", "marker", 0) and not text.startswith(("[", "#"))
    label = "" if is_plain else f"[{origin} {episode.kind}, {length} samples] "
    return Note(episode.start, COMMENT, text=(label + text).strip())


def _rhythm(running: Counter[str]) -> str:
    return next((names[0] for kind, names in RHYTHMS.items() if running[kind]), "(N")


def _quality(running: Counter[str]) -> int:
    return ALL_UNREADABLE if running.total() else 0


def _changes(
    episodes: Sequence[Episode], state_of: Callable[[Counter[str]], State], end: int
) -> Iterator[tuple[int, State]]:
    edges = sorted(edge for e in episodes for edge in ((e.start, 1, e.kind), (e.stop, -1, e.kind)))
    running: Counter[str] = Counter()
    state = state_of(running)
    for sample, together in groupby(edges, lambda edge: edge[0]):
        for _, change, kind in together:
            running[kind] += change
        if sample < end and state != (state := state_of(running)):
            yield sample, state


def _encoded(notes: Iterable[Note]) -> Iterator[bytes]:
    position = 0
    for note in notes:
        while (step := note.sample - position) > MAX_STEP:
            skip = min(step, MAX_SKIP)
            yield _word(SKIP, 0) + struct.pack("<HH", *divmod(skip, 2**16))
            position += skip
        yield _word(note.code, step)
        position = note.sample
        if note.subtype:
            yield _word(SUBTYPE, note.subtype)
        if text := note.text.encode()[:MAX_TEXT_BYTES].decode(errors="ignore").encode():
            yield _word(TEXT, len(text)) + text + bytes(len(text) % 2)
    yield _word(0, 0)


def _word(code: int, value: int) -> bytes:
    return struct.pack("<H", code << 10 | value)
