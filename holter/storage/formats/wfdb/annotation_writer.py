"""Encodes beats, episodes and markers as a WFDB annotation file."""

import logging
import struct
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import TypeVar

import numpy as np

from holter.model.episodes import Episode, is_unreadable
from holter.storage.formats.ishne.header import printable
from holter.storage.formats.wfdb import annotations as codes
from holter.storage.formats.wfdb.annotations import Note
from holter.storage.signal import Signal

MAX_TEXT_BYTES = 255
MAX_STEP, MAX_SKIP = 1023, 2**31 - 1
ALL_UNREADABLE = 0xFF  # a noise mark's subtype -1

State = TypeVar("State")

log = logging.getLogger(__name__)


def encode(signal: Signal) -> bytes:
    """Comments hold each episode in full. Rhythm and noise marks repeat what other programs understand."""
    beats = [each for each in signal.annotations if each.kind == "beat"]
    found = [each for each in signal.annotations if each.kind != "beat"]
    rhythms = [each for each in found if each.kind in codes.RHYTHMS]
    unreadable = [each for each in (*signal.events, *found) if is_unreadable(each)]
    notes = [
        Note(
            0,
            codes.COMMENT,
            text=codes.RESOLUTION + np.format_float_positional(signal.true_rate_hz, trim="-"),
        ),
        *(_comment("recorded", event) for event in signal.events),
        *(_comment("found", episode) for episode in found),
        *(Note(at, codes.RHYTHM, text=name) for at, name in _changes(rhythms, _rhythm, signal.samples)),
        *(Note(at, codes.NOISE, bad) for at, bad in _changes(unreadable, _quality, signal.samples)),
        *(Note(beat.start, codes.BEAT_CODES[beat.detail][0]) for beat in beats),
    ]
    if cut := sum(len(note.text.encode()) > MAX_TEXT_BYTES for note in notes):
        log.warning("WFDB holds %d bytes of text in an annotation, so %d are cut", MAX_TEXT_BYTES, cut)
    return b"".join(_encoded(sorted(notes, key=lambda note: note.sample)))


def _comment(origin: str, episode: Episode) -> Note:
    text, length = printable(episode.detail), episode.stop - episode.start
    is_plain = (origin, episode.kind, length) == ("recorded", "marker", 0) and not text.startswith(("[", "#"))
    label = "" if is_plain else f"[{origin} {episode.kind}, {length} samples] "
    return Note(episode.start, codes.COMMENT, text=(label + text).strip())


def _rhythm(running: Counter[str]) -> str:
    return next((names[0] for kind, names in codes.RHYTHMS.items() if running[kind]), "(N")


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


def _encoded(notes: list[Note]) -> Iterator[bytes]:
    position = 0
    for note in notes:
        while (step := note.sample - position) > MAX_STEP:
            skip = min(step, MAX_SKIP)
            yield _word(codes.SKIP, 0) + struct.pack("<HH", *divmod(skip, 2**16))
            position += skip
        yield _word(note.code, step)
        position = note.sample
        if note.subtype:
            yield _word(codes.SUBTYPE, note.subtype)
        if text := note.text.encode()[:MAX_TEXT_BYTES].decode(errors="ignore").encode():
            yield _word(codes.TEXT, len(text)) + text + bytes(len(text) % 2)
    yield _word(0, 0)


def _word(code: int, value: int) -> bytes:
    return struct.pack("<H", code << 10 | value)
