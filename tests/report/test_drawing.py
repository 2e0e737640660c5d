import re
import subprocess
import sys

import numpy as np
import pypdfium2
import pytest

from holter.report.drawing.direction import left_to_right, levels
from holter.report.drawing.fonts import Fonts
from holter.report.drawing.plot import round_levels
from tests.report.pdf import page_texts


@pytest.mark.parametrize(
    ("typed", "printed"),
    [
        ("Mr. ABC, 3.5% ok", "Mr. 3.5% ,CBA ok"),
        ("ABC de 12", "de 12 CBA"),
        ("ABC 10:30-12 D.", ".D 10:30-12 CBA"),
        ("note: ABC (DE)", "note: )ED( CBA"),  # the font turns each bracket round
        ("ABC de (fg)", "de (fg) CBA"),
        ("a) \u202eb c", "a) \u202eb c"),
    ],
)
def test_lines_of_both_directions_are_put_in_order(typed, printed):
    """ABCDE stand for Hebrew letters."""
    hebrew = typed.translate(str.maketrans("ABCDE", "אבגדה"))
    assert "".join(typed[place] for place in left_to_right(levels(hebrew))) == printed


def test_arabic_letters_join_and_run_from_the_right():
    fonts = Fonts()
    ((_, glyphs),) = fonts.typeset("ببب", False).runs
    assert len({glyph.number for glyph in glyphs}) == 3
    ((_, glyphs),) = fonts.typeset("محمد", False).runs
    assert [glyph.text for glyph in glyphs] == list("محمد"[::-1])


@pytest.mark.parametrize(
    ("low", "high", "most", "expected"),
    [
        (0, 2, 3, [0, 1, 2]),
        (0, 7, 3, [0, 5, 10]),
        (-100, 130, 3, [-100, 0, 100, 200]),
        (50, 100, 2, [50, 75, 100]),
    ],
)
def test_a_scale_has_round_whole_levels_around_its_values(low, high, most, expected):
    assert round_levels(low, high, most, whole=True).tolist() == expected


def test_the_file_needs_no_repair_and_its_bookmarks_lead_to_their_sections(report):
    path = report(np.sin(np.arange(10_000) / 70) ** 200, "--full-disclosure")
    data = path.read_bytes()
    table = data[int(re.search(rb"startxref\n(\d+)", data)[1]) :]
    assert table.startswith(b"xref")
    offsets = [int(offset) for offset in re.findall(rb"(\d{10}) 00000 n \n", table)]
    assert [int(data[offset:].split(maxsplit=1)[0]) for offset in offsets] == [*range(1, len(offsets) + 1)]
    with pypdfium2.PdfDocument(path) as document:
        assert document.get_metadata_value("Title") == "Holter report"
        marks = {mark.get_title(): mark.get_dest().get_index() for mark in document.get_toc()}
    assert marks.pop("Findings and summary") == 0
    assert {"Trends", "Strips", "Full disclosure"} < marks.keys()
    texts = page_texts(path)
    assert all(title in texts[page] for title, page in marks.items())


def test_the_drawing_imports_no_slow_library():
    script = (
        "import sys, holter.report.document, holter.report.drawing.fonts as fonts;"
        "assert fonts.Fonts().width_mm('Zoë ≥ 5 µV', 8);"
        "assert not {'matplotlib', 'pandas', 'scipy.interpolate', 'fontTools'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
