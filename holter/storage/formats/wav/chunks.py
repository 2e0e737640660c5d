"""The RIFF chunks that soundfile does not expose: how far its samples really go, and its markers."""

import logging
import re
import struct
from collections.abc import Iterator, Sequence
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, NamedTuple

from holter.errors import HolterError
from holter.model.episodes import Episode

MAX_CHUNKS = 1_000_000
MAX_CHUNK_BYTES = 16 << 20  # of markers
SIZE_IN_DS64 = 0xFFFFFFFF

_log = logging.getLogger(__name__)


class Contents(NamedTuple):
    data_offset: int
    data_bytes: int
    markers: list[Episode]


def read_contents(path: Path) -> Contents:
    file_bytes = path.stat().st_size
    found: dict[bytes, bytes] = {}
    with path.open("rb") as file:
        order = ">" if file.read(4) == b"RIFX" else "<"
        offset, size = _walk(file, 12, order, found)
        if not offset:
            raise HolterError(f"{path} ends before its samples; check that it was saved or copied in full")
        if size == SIZE_IN_DS64 and len(found.get(b"ds64", b"")) >= 16:
            size = int.from_bytes(found[b"ds64"][8:16], "little")
        end = offset + size
        if end > file_bytes or not any(
            _ends_well(file, at, file_bytes, order) for at in {end, end + size % 2}
        ):
            held = file_bytes - offset
            _log.warning("%s states %d bytes of samples, but holds %d, which are read", path, size, held)
            size = held
        _walk(file, offset + size + size % 2, order, found)
    return Contents(offset, size, _cues(found, order))


def encode_markers(markers: Sequence[Episode]) -> bytes:
    """The chunks of cue points and their labels."""
    points, labels = [struct.pack("<I", len(markers))], [b"adtl"]
    for name, marker in enumerate(markers, start=1):
        points.append(struct.pack("<II4sIII", name, marker.start, b"data", 0, 0, marker.start))
        text = marker.detail.replace("\0", " ").encode(errors="replace")
        labels.append(_chunk(b"labl", struct.pack("<I", name) + text + b"\0"))
        if marker.stop > marker.start:
            labels.append(_chunk(b"ltxt", struct.pack("<II4s8x", name, marker.stop - marker.start, b"rgn ")))
    return _chunk(b"cue ", b"".join(points)) + _chunk(b"LIST", b"".join(labels))


def _chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def _chunks(file: BinaryIO, at: int, order: str) -> Iterator[tuple[bytes, int]]:
    """Each one's name and size, with the file at its body."""
    for _ in range(MAX_CHUNKS):
        file.seek(at)
        if len(head := file.read(8)) < 8:
            return
        name, size = struct.unpack(f"{order}4sI", head)
        yield name, size
        at += 8 + size + size % 2


def _walk(file: BinaryIO, at: int, order: str, found: dict[bytes, bytes]) -> tuple[int, int]:
    """Keeps the chunks of interest up to the samples, and gives their offset and stated size."""
    for name, size in _chunks(file, at, order):
        if name == b"data":
            return file.tell(), size
        if name in (b"ds64", b"cue ", b"LIST"):
            body = file.read(min(size, MAX_CHUNK_BYTES))
            found[body[:4] if name == b"LIST" else name] = body
    return 0, 0


def _ends_well(file: BinaryIO, at: int, file_bytes: int, order: str) -> bool:
    """Whether the file's end, a chunk or a tag lies here. If not, the recorder never updated the size."""
    for name, size in _chunks(file, at, order):
        is_chunk = re.fullmatch(rb"[A-Za-z_][\w ]{3}", name) and at + 8 + size <= file_bytes
        return bool(is_chunk) or name.startswith((b"LIST", b"cue ", b"ID3", b"TAG"))
    return True


def _cues(found: dict[bytes, bytes], order: str) -> list[Episode]:
    labels, lengths = {}, {}
    listed = BytesIO(found.get(b"adtl", b""))
    for name, size in _chunks(listed, 4, order):
        body = listed.read(size)
        if name == b"labl":
            labels[body[:4]] = body[4:].partition(b"\0")[0].decode(errors="replace")
        elif name == b"ltxt" and len(body) >= 8:
            (lengths[body[:4]],) = struct.unpack_from(f"{order}I", body, 4)
    points = found.get(b"cue ", b"")[4:]
    return [
        Episode("marker", at, at + lengths.get(name, 0), labels.get(name, ""))
        for name, at in struct.iter_unpack(f"{order}4s16xI", points[: len(points) // 24 * 24])
    ]
