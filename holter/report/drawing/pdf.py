"""A PDF file (ISO 32000-1), to which each page is written as it is finished.

reportlab and fpdf2 keep every page until the end, and two weeks of full disclosure do not fit a Pi's memory.
"""

import re
import zlib
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import IO

from holter.report.drawing.typeface import EM, Glyph, Typeface

_COMPRESSION = 3  # zlib's usual 6 takes three times as long on traces
_MOST_IN_A_LIST = 100  # of a character map


class EmbeddedFont:
    """Gives a code to each glyph, and another if it also stands for another text."""

    def __init__(self, name: str, face: Typeface) -> None:
        self.name, self.face = name, face
        self.codes: dict[tuple[int, str], int] = {}

    def code(self, glyph: Glyph) -> int:
        return self.codes.setdefault((glyph.number, glyph.text), len(self.codes) + 1)


class PdfFile:
    def __init__(self, file: IO[bytes], paper_pt: tuple[float, float]) -> None:
        self._file, self._paper_pt = file, paper_pt
        self._offsets = [0, 0]  # of each object. Pages refer to the first two, which are written last
        self._pages: list[str] = []
        self._fonts: dict[Typeface, EmbeddedFont] = {}
        file.write(b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n")

    def font(self, face: Typeface) -> EmbeddedFont:
        if face not in self._fonts:
            self._fonts[face] = EmbeddedFont(f"/F{len(self._fonts) + 1}", face)
        return self._fonts[face]

    def add_page(self, content: bytes) -> None:
        box = "[0 0 {:.4f} {:.4f}]".format(*self._paper_pt)
        entries = f"/Parent 1 0 R /Resources 2 0 R /MediaBox {box} /Contents {self._stream(content)}"
        self._pages.append(self._object(f"/Type /Page {entries}"))

    def finish(self, metadata: Mapping[str, str], bookmarks: Sequence[tuple[str, int]]) -> None:
        """A bookmark is a title and its page, counted from 0. There is at least one."""
        fonts = " ".join(f"{font.name} {self._embed(font)}" for font in self._fonts.values())
        self._object(f"/Type /Pages /Count {len(self._pages)} /Kids [{' '.join(self._pages)}]", number=1)
        self._object(f"/Font << {fonts} >>", number=2)
        root = self._object(f"/Type /Catalog /Pages 1 0 R /Outlines {self._outline(bookmarks)}")
        facts = " ".join(f"/{key} {_string(text)}" for key, text in metadata.items())
        info = self._object(f"{facts} /CreationDate (D:{datetime.now(UTC):%Y%m%d%H%M%S}Z)")
        start, size = self._file.tell(), len(self._offsets) + 1
        rows = "".join(f"{offset:010} 00000 n \n" for offset in self._offsets)
        trailer = f"trailer\n<< /Size {size} /Root {root} /Info {info} >>\nstartxref\n{start}\n%%EOF\n"
        self._file.write(f"xref\n0 {size}\n0000000000 65535 f \n{rows}{trailer}".encode())

    def _outline(self, bookmarks: Sequence[tuple[str, int]]) -> str:
        first, last = len(self._offsets) + 1, len(self._offsets) + len(bookmarks)
        for number, (title, page) in enumerate(bookmarks, first):
            links = f"/Prev {number - 1} 0 R " * (number > first) + f"/Next {number + 1} 0 R " * (
                number < last
            )
            place = f"[{self._pages[page]} /XYZ null {self._paper_pt[1]:.0f} null]"
            self._object(f"/Title {_string(title)} /Parent {last + 1} 0 R {links}/Dest {place}")
        return self._object(f"/Type /Outlines /First {first} 0 R /Last {last} 0 R /Count {len(bookmarks)}")

    def _embed(self, font: EmbeddedFont) -> str:
        face, numbers = font.face, [number for number, _ in font.codes]
        program, renumbered = face.subset(numbers)
        tag = "".join(chr(ord("A") + int(digit, 16)) for digit in f"{zlib.crc32(program):08x}"[:6])
        name = f"/{tag}+{re.sub('[^A-Za-z0-9-]', '', face.name)}"
        descriptor = self._object(
            f"/Type /FontDescriptor /FontName {name} /Flags 4 /ItalicAngle 0 /StemV 0 "
            f"/Ascent {face.ascent:.0f} /Descent {face.descent:.0f} /CapHeight {face.ascent:.0f} "
            f"/FontBBox [{-EM} {-EM // 2} {2 * EM} {3 * EM // 2}] "
            f"/FontFile2 {self._stream(program, f'/Length1 {len(program)}')}"
        )
        widths = " ".join(str(face.width(number)) for number in numbers)
        glyph_map = self._stream(b"".join(number.to_bytes(2) for number in [0, *renumbered]))
        glyphs = self._object(
            f"/Type /Font /Subtype /CIDFontType2 /BaseFont {name} /FontDescriptor {descriptor} "
            "/CIDSystemInfo << /Registry (Adobe) /Ordering (Identity) /Supplement 0 >> "
            f"/W [1 [{widths}]] /CIDToGIDMap {glyph_map}"
        )
        return self._object(
            f"/Type /Font /Subtype /Type0 /BaseFont {name} /Encoding /Identity-H /DescendantFonts [{glyphs}] "
            f"/ToUnicode {self._stream(_character_map([text for _, text in font.codes]))}"
        )

    def _stream(self, data: bytes, entries: str = "") -> str:
        packed = zlib.compress(data, _COMPRESSION)
        return self._object(
            f"/Filter /FlateDecode /Length {len(packed)} {entries}", b"\nstream\n%b\nendstream" % packed
        )

    def _object(self, entries: str, stream: bytes = b"", number: int | None = None) -> str:
        """Writes a dictionary, and returns the reference to it."""
        if number is None:
            self._offsets.append(0)
            number = len(self._offsets)
        self._offsets[number - 1] = self._file.tell()
        self._file.write(b"%d 0 obj\n<< %b >>%b\nendobj\n" % (number, entries.encode(), stream))
        return f"{number} 0 R"


def _string(text: str) -> str:
    return f"<feff{text.encode('utf-16-be').hex()}>"


def _character_map(texts: Sequence[str]) -> bytes:
    """The text of each code from 1, for searching and copying. A glyph with none joins its neighbours."""
    rows = [
        f"<{code:04x}> <{text.encode('utf-16-be').hex() or '2060'}>\n" for code, text in enumerate(texts, 1)
    ]
    lists = (rows[first : first + _MOST_IN_A_LIST] for first in range(0, len(rows), _MOST_IN_A_LIST))
    return (
        "/CIDInit /ProcSet findresource begin\n12 dict begin\nbegincmap\n"
        "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def\n"
        "/CMapName /Adobe-Identity-UCS def\n/CMapType 2 def\n"
        "1 begincodespacerange\n<0000> <ffff>\nendcodespacerange\n"
        + "".join(f"{len(part)} beginbfchar\n{''.join(part)}endbfchar\n" for part in lists)
        + "endcmap\nCMapName currentdict /CMap defineresource pop\nend\nend"
    ).encode()
