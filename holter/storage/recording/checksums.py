"""The checksums of a segment: a line in its .sum file for each block, and a seal at the end of its header.

Either proves the samples without the other, so damage to one of them costs nothing.
"""

import hashlib
import re
import zlib
from pathlib import Path
from typing import NamedTuple

from holter.errors import HolterError
from holter.storage.formats.wfdb.header import Header, read_header

BLOCK_S = 2  # at most: every flush ends a block too
DIGEST_DIGITS = 32
MAX_FILE_BYTES = 16_000_000

_LINE = re.compile(rb"((\d{1,12}) (\d{1,12}) ([0-9a-f]{32})) ([0-9a-f]{8})")
_SEAL = re.compile(rb"# sha256 ([0-9a-f]{32}) ([0-9a-f]{8})")


class BlockSum(NamedTuple):
    start: int  # counted from the segment's first sample
    stop: int
    digest: str

    def line(self, segment: str) -> str:
        text = f"{self.start} {self.stop} {self.digest}"
        return f"{text} {crc(f'{segment} {text}'.encode())}\n"


class SegmentHeader(NamedTuple):
    header: Header
    digest: str | None  # of all the samples that it lists; release 0.1 wrote none
    is_damaged: bool  # its own text, as far as a seal can tell


def digest(data: bytes | bytearray | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()[:DIGEST_DIGITS]


def crc(text: bytes) -> str:
    return f"{zlib.crc32(text):08x}"


def block_samples(rate_hz: float) -> int:
    return max(1, round(BLOCK_S * rate_hz))


def read_block_sums(path: Path) -> list[BlockSum]:
    """In order. A line's CRC covers the segment's name, so one that is damaged or misplaced is left out."""
    name = path.stem.encode()
    found = [
        BlockSum(int(start), int(stop), value.decode())
        for text, start, stop, value, check in _LINE.findall(_content(path))
        if crc(name + b" " + text) == check.decode()
    ]
    blocks: list[BlockSum] = []
    for block in sorted(found):
        if (blocks[-1].stop if blocks else 0) <= block.start < block.stop:
            blocks.append(block)
    return blocks


def bytes_up_to(path: Path, samples: int) -> int:
    """How much of a .sum file comes before its first line about any later sample."""
    content = _content(path)
    return next((line.start() for line in _LINE.finditer(content) if int(line[3]) > samples), len(content))


def sealed(header_text: str, samples_digest: str) -> str:
    text = f"{header_text}# sha256 {samples_digest} "
    return f"{text}{crc(text.encode())}\n"


def read_segment_header(path: Path) -> SegmentHeader | None:
    """None if it is missing, unreadable, or another segment's."""
    try:
        header = read_header(path)
    except (HolterError, OSError):
        return None
    text = _content(path)
    if not (header.frames and header.signals and text.startswith(f"{path.stem} ".encode())):
        return None
    if seal := _SEAL.search(text):
        return SegmentHeader(header, seal[1].decode(), crc(text[: seal.start(2)]) != seal[2].decode())
    return SegmentHeader(header, None, b"sha256" in text or b"\0" in text or not text.endswith(b"\n"))


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MAX_FILE_BYTES)
    except PermissionError:  # which is no damage
        raise
    except OSError:
        return b""
