"""Titled boxes of named figures."""

from collections.abc import Sequence
from typing import NamedTuple

from holter.report.drawing.flow import Block
from holter.report.drawing.page import BODY_PT, FAINT, SHADE, WIDTH_MM, Page

_TITLE_MM, _ROW_MM, _BETWEEN_MM, _INSET_MM = 4.6, 3.6, 4, 1.2
_ROW_PT = 7


class Facts(NamedTuple):
    title: str
    rows: Sequence[tuple[str, str]]


def side_by_side(boxes: Sequence[Facts]) -> Block:
    width_mm = (WIDTH_MM + _BETWEEN_MM) / len(boxes) - _BETWEEN_MM
    height_mm = _TITLE_MM + _ROW_MM * max(len(box.rows) for box in boxes) + 1.2

    def draw(page: Page, top: float) -> None:
        for place, box in enumerate(boxes):
            left = place * (width_mm + _BETWEEN_MM)
            page.boxes([(left, top, width_mm, _TITLE_MM)], SHADE)
            page.frame((left, top, width_mm, height_mm))
            page.text(left + _INSET_MM, top + 3.3, box.title, BODY_PT, bold=True)
            for row, (name, value) in enumerate(box.rows, 1):
                baseline = top + _TITLE_MM + row * _ROW_MM - 0.4
                needed_mm = page.fonts.width_mm(f"{name}  {value}", _ROW_PT)
                size_pt = _ROW_PT * min(1, (width_mm - 2 * _INSET_MM) / needed_mm)
                page.text(left + _INSET_MM, baseline, name, size_pt, grey=FAINT)
                page.text(left + width_mm - _INSET_MM, baseline, value, size_pt, align="right")

    return Block(height_mm + 2.5, draw)
