"""One font file: HarfBuzz turns text into its glyphs, and cuts it down to those that a PDF uses."""

import io
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import uharfbuzz

EM = 1000  # a PDF's unit of glyphs, in which every length here is given
_REMEMBERED_WORDS = 2048


class Glyph(NamedTuple):
    number: int
    text: str  # what a reader copies
    width: int  # as the font states it
    advance: float  # with kerning
    right: float  # of the pen
    up: float


class Typeface:
    def __init__(self, path: Path) -> None:
        self._face = uharfbuzz.Face(uharfbuzz.Blob.from_file_path(path))
        self._font, self._scale = uharfbuzz.Font(self._face), EM / self._face.upem
        self.name: str = self._face.get_name(uharfbuzz.OTNameIdPredefined.POSTSCRIPT_NAME) or path.stem
        extents = self._font.get_font_extents("ltr")
        self.ascent, self.descent = extents.ascender * self._scale, extents.descender * self._scale
        self._word = lru_cache(_REMEMBERED_WORDS)(lambda *word: list(self._shape_word(*word)))

    def has(self, character: str) -> bool:
        return bool(self._font.get_nominal_glyph(ord(character)))

    def width(self, number: int) -> int:
        return round(float(self._font.get_glyph_h_advance(number) * self._scale))

    def shape(self, text: str, right_to_left: bool = False) -> list[Glyph]:
        """From the left, joined, kerned and with accents in place. `text` is in one script."""
        words = re.findall(" ?[^ ]+| ", text)[:: -1 if right_to_left else 1]
        return [glyph for word in words for glyph in self._word(word, right_to_left)]

    def _shape_word(self, text: str, right_to_left: bool) -> Iterator[Glyph]:
        buffer = uharfbuzz.Buffer()
        buffer.add_codepoints([ord(character) for character in text])
        buffer.direction = "rtl" if right_to_left else "ltr"
        buffer.guess_segment_properties()
        uharfbuzz.shape(self._font, buffer)
        infos, places, scale = buffer.glyph_infos, iter(buffer.glyph_positions), self._scale
        starts = sorted({info.cluster for info in infos})
        stops = dict(zip(starts, [*starts[1:], len(text)], strict=True))
        for start, cluster in groupby(infos, lambda info: info.cluster):
            numbers, letters = [info.codepoint for info in cluster], text[start : stops[start]]
            # A syllable's letters are shared out among its glyphs, so that copied text has each once.
            last = len(numbers) - 1
            shares = [*(letters[n : n + 1] for n in range(last)), letters[last:]]
            for number, share in zip(numbers, shares[:: -1 if right_to_left else 1], strict=True):
                at = next(places)
                lengths = at.x_advance * scale, at.x_offset * scale, at.y_offset * scale
                yield Glyph(number, share, self.width(number), *lengths)

    def subset(self, numbers: Sequence[int]) -> tuple[bytes, list[int]]:
        """A TrueType font of these glyphs, and their numbers in it."""
        if "glyf" not in self._face.table_tags:
            return self._redrawn(numbers), list(range(1, len(numbers) + 1))
        wanted = uharfbuzz.SubsetInput()
        wanted.glyph_set.update(numbers)
        wanted.drop_table_tag_set.update(int.from_bytes(tag) for tag in (b"GSUB", b"GPOS", b"GDEF", b"MATH"))
        plan = uharfbuzz.SubsetPlan(self._face, wanted)
        return plan.execute().blob.data, [plan.old_to_new_glyph_mapping[number] for number in numbers]

    def _redrawn(self, numbers: Sequence[int]) -> bytes:
        """PostScript outlines, as in Noto's Chinese, Japanese and Korean, would need another embedding."""
        from fontTools.fontBuilder import FontBuilder
        from fontTools.pens.cu2quPen import Cu2QuPen
        from fontTools.pens.ttGlyphPen import TTGlyphPen

        outlines, metrics = {}, {}
        for place, number in enumerate([0, *numbers]):
            pen, name = TTGlyphPen(None), f"glyph{place}"
            self._font.draw_glyph_with_pen(number, Cu2QuPen(pen, max_err=0.5, reverse_direction=True))
            outlines[name] = outline = pen.glyph()
            outline.recalcBounds(None)
            metrics[name] = self._font.get_glyph_h_advance(number), outline.xMin
        font, file = FontBuilder(self._face.upem), io.BytesIO()
        font.setupGlyphOrder(list(outlines))
        font.setupCharacterMap({})
        font.setupGlyf(outlines)
        font.setupHorizontalMetrics(metrics)
        font.setupHorizontalHeader()
        font.save(file)
        return file.getvalue()
