"""Blocks of text and figures, and how their sections are shared out among pages."""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from holter.report.drawing.fonts import Fonts
from holter.report.drawing.page import BODY_PT, FAINT, INK, SHADE, SMALL_PT, WIDTH_MM, Page

_BETWEEN_SECTIONS_MM = 4
_TITLE_MM, _ROW_MM, _BETWEEN_MM, _INSET_MM = 4.6, 3.6, 4, 1.2
_ROW_PT = 7
_LOOK_AHEAD = 5  # how far a block may move up while the next in order would fit too
TABLE_ROW_MM = 3.9

Columns = Sequence[tuple[float, str]]  # where each is anchored, in mm, and its alignment


class Block(NamedTuple):
    """Never split. `draw` is given the page and where the block's top lies on it."""

    height_mm: float
    draw: Callable[[Page, float], None]
    findings: Sequence[int] = ()  # the places of those that point to it
    floats: bool = False  # it may change places with others that float, to fill a page
    bookmark: str = ""


class Section(NamedTuple):
    """One without blocks is left out."""

    title: str
    blocks: Sequence[Block]
    legend: Sequence[Block] = ()  # follows the title on each of the section's pages
    together: bool = False  # it begins a new page unless all of it fits on this one
    ends_page: bool = False
    repeats_legend: bool = True


def paginate(sections: Iterable[Section], height_mm: float) -> list[list[Block]]:
    pages: list[list[Block]] = []
    left_mm = 0.0
    for section in sections:
        waiting, is_begun = list(section.blocks), False
        while waiting:
            opening = [] if is_begun else [space(_BETWEEN_SECTIONS_MM), *_opening(section, "")]
            room_mm = left_mm - height_of(opening)
            is_tied = section.together and not is_begun and height_of(waiting) > room_mm
            place = None if is_tied else _next_to_place(waiting, room_mm, may_wait=is_begun)
            if place is None:
                place, opening, left_mm = 0, _opening(section, ", continued" * is_begun), height_mm
                pages.append([])
            coming, is_begun = [*opening, waiting.pop(place)], True
            pages[-1] += coming
            left_mm -= height_of(coming)
        if section.blocks and section.ends_page:
            left_mm = 0
    return pages


def _next_to_place(waiting: Sequence[Block], room_mm: float, may_wait: bool) -> int | None:
    """The first of those that leave room for the most others, if any fits."""
    fits = waiting[0].height_mm <= room_mm
    if not waiting[0].floats or (fits and not may_wait):
        return 0 if fits else None
    near = waiting[:_LOOK_AHEAD] if fits else waiting
    heights = {
        n: block.height_mm for n, block in enumerate(near) if block.floats and block.height_mm <= room_mm
    }

    def followers(place: int) -> int:
        others = sorted(height for n, height in heights.items() if n != place)
        return sum(heights[place] + total <= room_mm for total in accumulate(others))

    return max(heights, key=followers, default=None)


def space(height_mm: float) -> Block:
    return Block(height_mm, lambda _page, _top: None)


def heading(title: str) -> Block:
    def draw(page: Page, top: float) -> None:
        page.text(0, top + 3.4, title, 9.5, bold=True)
        page.rule(top + 4.8, 0.3, INK)

    return Block(6, draw)


def paragraph(fonts: Fonts, text: str, size_pt: float = SMALL_PT, grey: str = FAINT) -> list[Block]:
    def row(line: str) -> Block:
        return Block(
            0.48 * size_pt, lambda page, top: page.text(0, top + 0.35 * size_pt, line, size_pt, grey=grey)
        )

    return [row(line) for line in fonts.wrapped(text, WIDTH_MM, size_pt)]


def _opening(section: Section, suffix: str) -> list[Block]:
    legend = section.legend if section.repeats_legend or not suffix else ()
    title = heading(section.title + suffix)._replace(bookmark="" if suffix else section.title)
    return [title, *legend] if section.title else []


def height_of(blocks: Iterable[Block]) -> float:
    return sum(block.height_mm for block in blocks)


def table_row(columns: Columns, cells: Sequence[str], shaded: bool = False, bold: bool = False) -> Block:
    """No cell is longer than the last column has room for."""

    def draw(page: Page, top: float) -> None:
        if shaded:
            page.boxes([(0, top, WIDTH_MM, TABLE_ROW_MM)], SHADE)
        for text, (x, align) in zip(cells, columns, strict=True):
            shown = page.fonts.shortened(text, WIDTH_MM - columns[-1][0], SMALL_PT, bold)
            page.text(x, top + 2.8, shown, SMALL_PT, align=align, bold=bold)

    return Block(TABLE_ROW_MM, draw)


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
