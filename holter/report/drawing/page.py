"""One sheet of paper, drawn on in millimetres from the top left corner inside its margin."""

from collections.abc import Sequence
from functools import cache
from itertools import groupby
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from holter.report.drawing.fonts import MM_PER_POINT, Fonts
from holter.report.drawing.pdf import PdfFile
from holter.report.drawing.typeface import EM

PAPERS_MM = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}
WIDTH_MM = 185  # of what is printed, on either paper
TOP_MM = 11
BODY_PT, SMALL_PT = 7.5, 6.2
INK, FAINT, RULE, SHADE = "0", "0.3", "0.6", "0.93"  # greys, from black
_STEPS_PER_MM = 100  # points lie on whole steps, which on ECG paper are 0.4 ms and 1 µV
_MOST_STEPS = 30_000  # beyond either paper
_SHARE_BEFORE = {"left": 0, "center": 0.5, "right": 1}

Box = tuple[float, float, float, float]  # left, top, width, height
Shape = Literal["dot", "triangle"]


class Page:
    """Each thing that is drawn covers those before it."""

    def __init__(self, paper_mm: tuple[float, float], fonts: Fonts, pdf: PdfFile) -> None:
        self.fonts, self._pdf = fonts, pdf
        self._left_mm, self._top_mm = (paper_mm[0] - WIDTH_MM) / 2, paper_mm[1] - TOP_MM
        step_pt = 1 / _STEPS_PER_MM / MM_PER_POINT
        self._content = [f"{step_pt:.10f} 0 0 {step_pt:.10f} 0 0 cm 1 j\n".encode()]

    def finish(self) -> None:
        self._pdf.add_page(b"".join(self._content))

    def text(
        self,
        x: float,
        baseline: float,
        text: str,
        size_pt: float = BODY_PT,
        *,
        align: str = "left",
        bold: bool = False,
        grey: str = INK,
        upwards: bool = False,
    ) -> None:
        line, size = self.fonts.typeset(text, bold), size_pt * MM_PER_POINT * _STEPS_PER_MM
        if not line.runs:
            return
        x, y = (self._left_mm + x) * _STEPS_PER_MM, (self._top_mm - baseline) * _STEPS_PER_MM
        back = _SHARE_BEFORE[align] * line.width * size / EM
        matrix = f"0 1 -1 0 {x:.1f} {y - back:.1f}" if upwards else f"1 0 0 1 {x - back:.1f} {y:.1f}"
        parts, ahead = [f"BT {grey} g {matrix} Tm"], 0.0  # how far the reader's pen is past ours
        for face, glyphs in line.runs:
            font = self._pdf.font(face)
            parts.append(f"{font.name} {size:.2f} Tf")
            for up, level in groupby(glyphs, lambda glyph: glyph.up):
                codes = ""
                for glyph in level:
                    if shift := round(ahead - glyph.right):
                        codes += f"> {shift} <"
                    codes += f"{font.code(glyph):04x}"
                    ahead += glyph.width - shift - glyph.advance
                parts.append(f"{up * size / EM:.0f} Ts [{f'<{codes}>'.removeprefix('<>')}] TJ")
        self._content.append(" ".join([*parts, "ET\n"]).encode())

    def line(self, x: ArrayLike, y: ArrayLike, width_mm: float = 0.15, grey: str = INK) -> None:
        """Broken wherever a value is NaN."""
        points, known = self._steps(x, y)
        begins = ~np.append(False, known)[:-1][known]
        self._paint(f"{grey} G {width_mm * _STEPS_PER_MM:.1f} w 0 J", points, begins, "S")

    def rule(self, y: float, width_mm: float = 0.15, grey: str = RULE) -> None:
        self.line((0, WIDTH_MM), (y, y), width_mm, grey)

    def segments(
        self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, width_mm: float, grey: str = INK
    ) -> None:
        ends = np.array(np.broadcast_arrays(x0, x1, np.nan, y0, y1, np.nan), float).reshape(2, 3, -1)
        self.line(ends[0].T.ravel(), ends[1].T.ravel(), width_mm, grey)

    def polygons(self, x: ArrayLike, y: ArrayLike, grey: str) -> None:
        """A row of corners for each. One that has a NaN is left out."""
        corners = np.array([x, y], float)
        points, _ = self._steps(*corners[:, np.isfinite(corners).all(axis=(0, 2))])
        self._paint(f"{grey} g", points, np.arange(len(points)) % corners.shape[2] == 0, "f")

    def boxes(self, boxes: Sequence[Box], grey: str) -> None:
        x, y, w, h = np.reshape(boxes, (-1, 4)).T[..., None]
        self.polygons(x + w * (0, 1, 1, 0), y + h * (0, 0, 1, 1), grey)

    def frame(self, box: Box, width_mm: float = 0.15, grey: str = RULE) -> None:
        x, y, w, h = box
        self.line((x, x + w, x + w, x, x), (y, y, y + h, y + h, y), width_mm, grey)

    def marks(self, x: ArrayLike, y: ArrayLike, shape: Shape, size_mm: float, grey: str = INK) -> None:
        """A triangle points down."""
        x, y = (np.reshape(values, (-1, 1)) for values in np.broadcast_arrays(x, y))
        if shape == "triangle":
            self.polygons(
                x + size_mm * np.array([0, -0.5, 0.5]), y + size_mm * np.array([0.5, -0.5, -0.5]), grey
            )
        else:  # a stroke of one step, with round ends
            points = (self._steps(x, y)[0][:, None] + ((0, 0), (1, 0))).reshape(-1, 2)
            pen = f"{grey} G {size_mm * _STEPS_PER_MM:.1f} w 1 J"
            self._paint(pen, points, np.arange(len(points)) % 2 == 0, "S")

    def _steps(self, x: ArrayLike, y: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        """The points that are known, from the paper's bottom left corner, and which those are."""
        x, y = np.ravel(x), np.ravel(y)
        known = np.isfinite(x) & np.isfinite(y)
        points_mm = np.column_stack((self._left_mm + x[known], self._top_mm - y[known]))
        return np.rint(points_mm * _STEPS_PER_MM).clip(0, _MOST_STEPS - 1).astype(np.intp), known

    def _paint(self, style: str, points: NDArray[np.intp], begins: NDArray[np.bool_], operator: str) -> None:
        if len(points):
            rows = np.empty(len(points), [("point", "S6", 2), ("operator", "S2")])
            rows["point"], rows["operator"] = _numerals()[points], np.where(begins, b"m\n", b"l\n")
            self._content += [f"{style}\n".encode(), rows.tobytes(), f"{operator}\n".encode()]


@cache
def _numerals() -> NDArray[np.bytes_]:
    """Each number of steps as five digits and a space: a day's traces have millions to spell."""
    letters = np.full((_MOST_STEPS + 1, 6), ord(" "), np.uint8)
    letters[:, :5] = ord("0") + np.arange(_MOST_STEPS + 1)[:, None] // 10 ** np.arange(5)[::-1] % 10
    return letters.view("S6").ravel()
