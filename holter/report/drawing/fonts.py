"""Finds a font for each character of anyone's text, and measures and breaks lines."""

import contextlib
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

MM_PER_POINT = 25.4 / 72
FAMILY = "DejaVu Sans"  # comes with matplotlib
_BUNDLED = Path(matplotlib.get_data_path(), "fonts", "ttf")
_NEVER_DRAWN = ("Cc", "Cs", "Cn")  # controls, bytes that were not text, and unassigned codes


class Fonts:
    """`missing` collects the characters that no font had, which are printed as their codes."""

    def __init__(self) -> None:
        self.missing: dict[str, None] = {}
        self._covered = set(FT2Font(str(_BUNDLED / "DejaVuSans.ttf")).get_charmap())
        self._in_bold = set(FT2Font(str(_BUNDLED / "DejaVuSans-Bold.ttf")).get_charmap())
        self._families = [FAMILY]

    @property
    def borrows_fonts(self) -> bool:
        return len(self._families) > 1

    def printable(self, text: str) -> str:
        text = unicodedata.normalize("NFC", " ".join(text.splitlines()).replace("\t", " "))
        for character in dict.fromkeys(text):
            if ord(character) not in self._covered and character not in self.missing:
                self._look_for(character)
        return "".join(f"[U+{ord(c):04X}]" if c in self.missing else c for c in text)

    def font(self, text: str, size_pt: float, bold: bool = False) -> FontProperties:
        """For text that is `printable`."""
        if bold and self._in_bold.issuperset(map(ord, text)):
            return FontProperties(family=FAMILY, size=size_pt, weight="bold")
        return FontProperties(family=self._families, size=size_pt)

    def width_mm(self, text: str, size_pt: float, bold: bool = False) -> float:
        text = self.printable(text)
        width_pt, _, _ = text_to_path.get_text_width_height_descent(
            text, self.font(text, size_pt, bold), ismath=False
        )
        return width_pt * MM_PER_POINT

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

    def _look_for(self, character: str) -> None:
        for path, font in () if unicodedata.category(character) in _NEVER_DRAWN else _system_fonts():
            if font.get_char_index(ord(character)) and font.family_name not in self._families:
                font_manager.fontManager.addfont(path)
                self._families.append(font.family_name)
                self._covered.update(font.get_charmap())
                return
        self.missing[character] = None


def _system_fonts() -> Iterator[tuple[str, FT2Font]]:
    """Plain outline fonts, sans-serif first. matplotlib's own list lacks any that came after it."""
    for path in sorted(font_manager.findSystemFonts(), key=lambda path: ("sans" not in path.lower(), path)):
        with contextlib.suppress(OSError, RuntimeError):
            font = FT2Font(path)
            if font.scalable and font.style_name in ("Regular", "Book") and not font.num_fixed_sizes:
                yield path, font
