"""Finds a font for each character of anyone's text, and measures and breaks lines."""

import contextlib
import importlib.util
import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from holter.report.drawing import direction
from holter.report.drawing.typeface import EM, Glyph, Typeface

MM_PER_POINT = 25.4 / 72
_NEVER_DRAWN = ("Cc", "Cs", "Cn")  # controls, bytes that were not text, and unassigned codes
_REMEMBERED_LINES = 512
_PLAIN = re.compile("[ -\u017f–—…−≤≥•▼●✓]*")  # the report's own text: one run, in its own font
_NO_SCRIPT = ("Zyyy", "Zinh")  # of punctuation and accents


class Line(NamedTuple):
    runs: list[tuple[Typeface, list[Glyph]]]  # from the left
    width: float  # in `EM`


class Fonts:
    """`missing` collects the characters that no font had, which are printed as their codes."""

    def __init__(self) -> None:
        self.missing: dict[str, None] = {}
        self._bold, self._faces = _bundled("DejaVuSans-Bold.ttf"), [_bundled("DejaVuSans.ttf")]
        self._face_of = dict.fromkeys(map(chr, range(32, 127)), self._faces[0])
        self.typeset = lru_cache(_REMEMBERED_LINES)(self._typeset)

    def printable(self, text: str) -> str:
        if text.isascii() and text.isprintable():
            return text
        text = unicodedata.normalize("NFC", " ".join(text.splitlines()).replace("\t", " "))
        for character in dict.fromkeys(text):
            if character not in self._face_of and character not in self.missing:
                self._look_for(character)
        return "".join(f"[U+{ord(c):04X}]" if c in self.missing else c for c in text)

    def width_mm(self, text: str, size_pt: float, bold: bool = False) -> float:
        return self.typeset(text, bold).width / EM * size_pt * MM_PER_POINT

    def shortened(self, text: str, width_mm: float, size_pt: float, bold: bool = False) -> str:
        text = self.printable(text)
        if self.width_mm(text, size_pt, bold) <= width_mm:
            return text
        return text[: self._fitting(text, width_mm - self.width_mm("…", size_pt, bold), size_pt, bold)] + "…"

    def wrapped(self, text: str, width_mm: float, size_pt: float, bold: bool = False) -> list[str]:
        """Broken at spaces, or anywhere in a word that is longer than a line."""
        lines = []
        for paragraph in text.splitlines():
            rest = self.printable(paragraph).strip()
            while rest:
                end = self._fitting(rest, width_mm, size_pt, bold)
                if end < len(rest) and (space := rest.rfind(" ", 0, end + 1)) > 0:
                    end = space
                lines.append(rest[:end])
                rest = rest[end:].lstrip(" ")
        return lines or [""]

    def _fitting(self, text: str, width_mm: float, size_pt: float, bold: bool) -> int:
        """How many characters fit, and at least one."""
        count = min(len(text), int(4 * width_mm / (size_pt * MM_PER_POINT)))
        while count > 1 and (needed_mm := self.width_mm(text[:count], size_pt, bold)) > width_mm:
            count = min(count - 1, int(count * width_mm / needed_mm) + 1)
        while 1 < count < len(text) and unicodedata.category(text[count]).startswith("M"):
            count -= 1  # an accent stays with its letter
        return max(count, 1)

    def _typeset(self, text: str, bold: bool) -> Line:
        """The glyphs of a line, in runs of one font, direction and script."""
        text = self.printable(text)
        is_bold = bold and all(map(self._bold.has, set(text)))
        if _PLAIN.fullmatch(text):
            face = self._bold if is_bold else self._faces[0]
            runs = [(face, face.shape(text))] if text else []
        else:
            runs = self._mixed_runs(text, is_bold)
        return Line(runs, sum(glyph.advance for _, glyphs in runs for glyph in glyphs))

    def _mixed_runs(self, text: str, is_bold: bool) -> list[tuple[Typeface, list[Glyph]]]:
        runs, levels = [], []
        kinds = zip(self._faces_for(text, is_bold), direction.levels(text), _scripts(text), strict=True)
        for (face, level, _), members in groupby(zip(kinds, text, strict=True), lambda member: member[0]):
            runs.append((face, face.shape("".join(letter for _, letter in members), level % 2 == 1)))
            levels.append(level)
        return [runs[place] for place in direction.left_to_right(levels)]

    def _faces_for(self, text: str, is_bold: bool) -> Iterator[Typeface]:
        """An accent or a joiner stays in the font of its letter, if that has it."""
        face = self._bold if is_bold else self._faces[0]
        for character in text:
            is_bound = unicodedata.category(character) in ("Mn", "Mc", "Me", "Cf") and face.has(character)
            yield (face := face if is_bold or is_bound else self._face_of[character])

    def _look_for(self, character: str) -> None:
        face = next((face for face in self._faces if face.has(character)), None)
        if not face and unicodedata.category(character) not in _NEVER_DRAWN:
            face = next((face for face in map(Typeface, _system_fonts()) if face.has(character)), None)
            self._faces += [face] if face else []
        if face:
            self._face_of[character] = face
        else:
            self.missing[character] = None


def _scripts(text: str) -> list[str]:
    """Each character's. One that has none takes that of the letter before it."""
    from fontTools.unicodedata import script

    own = [script(character) for character in text]
    last = next((name for name in own if name not in _NO_SCRIPT), "")
    return [last := last if name in _NO_SCRIPT else name for name in own]


def _bundled(name: str) -> Typeface:
    """One of matplotlib's fonts. To import matplotlib takes as long as to draw a report."""
    package = importlib.util.find_spec("matplotlib")
    data = Path((package and package.origin) or "").parent / "mpl-data"
    if not data.is_dir():  # a distribution has moved it
        import matplotlib

        data = Path(matplotlib.get_data_path())
    return Typeface(data / "fonts" / "ttf" / name)


def _system_fonts() -> Iterator[Path]:
    """Plain outline fonts, sans-serif first."""
    from matplotlib import font_manager, ft2font

    for path in sorted(font_manager.findSystemFonts(), key=lambda path: ("sans" not in path.lower(), path)):
        with contextlib.suppress(OSError, RuntimeError):
            font = ft2font.FT2Font(path)
            if font.scalable and font.style_name in ("Regular", "Book") and not font.num_fixed_sizes:
                yield Path(path)
