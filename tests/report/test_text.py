import numpy as np
import pdfplumber
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from holter.cli.main import main
from holter.model import wording
from holter.report.drawing.fonts import Fonts
from tests.report.pdf import layout_faults, text_of

FLAT = np.zeros(500)


def test_text_stays_text(report):
    texts = ("Zoë Ångström-Nguyễn", "Ωμέγα Привет", r"$\frac{$ $x^2$ <b>&amp; (50%) \n", "official fluff")
    text = text_of(report(FLAT, *(f"--patient=note {n}={text}" for n, text in enumerate(texts))))
    for expected in texts:
        assert expected in text


def test_a_character_without_a_font_is_shown_as_its_code(report, monkeypatch, capfd):
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    assert "Name Li [U+5FC3][U+0007]\\xff" in text_of(report(FLAT, "--patient", "Li 心\a\udcff"))
    assert "warning: no font has U+5FC3, U+0007," in capfd.readouterr().err


@pytest.mark.parametrize("is_truetype", [True, False])
def test_another_script_takes_a_font_from_the_system(report, monkeypatch, capfd, tmp_path, is_truetype):
    font = FontBuilder(1000, isTTF=is_truetype)
    blank, pen = (TTGlyphPen(None) if is_truetype else T2CharStringPen(1000, None) for _ in range(2))
    pen.moveTo((0, -200)), pen.lineTo((0, 800)), pen.lineTo((1000, 800)), pen.lineTo((1000, -200))
    pen.closePath()
    font.setupGlyphOrder([".notdef", "heart"])
    font.setupCharacterMap({0x5FC3: "heart"})
    if is_truetype:
        font.setupGlyf({".notdef": blank.glyph(), "heart": pen.glyph()})
    else:
        font.setupCFF("TestHan", {}, {".notdef": blank.getCharString(), "heart": pen.getCharString()}, {})
    font.setupHorizontalMetrics({".notdef": (500, 0), "heart": (1000, 0)})
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Test Han", "styleName": "Regular", "psName": "TestHan"})
    font.setupOS2(usWeightClass=400), font.setupPost(), font.save(tmp_path / "han.ttf")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(tmp_path / "han.ttf")])
    path = report(FLAT, "--patient", "Li 心")
    assert "Name Li 心" in text_of(path)
    assert "warning" not in capfd.readouterr().err
    with pdfplumber.open(path) as document:
        page = document.pages[0]
        box = next((c["x0"], c["top"], c["x1"], c["bottom"]) for c in page.chars if c["text"] == "心")
        assert np.mean(page.crop(box).to_image(144).original) < 50  # the glyph is a black square


def test_long_details_wrap_and_lose_nothing(report):
    path = report(FLAT, "--patient", "name=" + "Ж" * 150, "--patient", "indication=" + "palpitation " * 40)
    assert text_of(path).count("palpitation") == 40
    assert layout_faults(path) == []


def test_lines_fit_and_keep_every_letter():
    fonts, text = Fonts(), "i" * 200 + " short words\nhere " + "W" * 90
    lines = fonts.wrapped(text, 40, 8)
    assert max(fonts.width_mm(line, 8) for line in lines) <= 40
    assert "".join(lines).replace(" ", "") == "".join(text.split())


def test_rounding_never_hides_a_finding():
    assert [wording.percent(p, "") for p in (0, 0.004, 99.96, 100)] == ["0.0", "<0.1", ">99.9", "100.0"]
    assert [wording.length(s) for s in (0.004, 59.97, 3599.7)] == ["0.004 s", "1 min 00 s", "1 h 00 min"]


@pytest.mark.parametrize(
    ("output", "status", "message"),
    [("ecg.txt", 2, "ends in .pdf"), ("none/a.pdf", 1, "no folder none"), ("taken.pdf", 1, "cannot write")],
)
def test_a_bad_output_gets_one_line_and_leaves_nothing(tmp_path, monkeypatch, capfd, output, status, message):
    monkeypatch.chdir(tmp_path)
    np.savetxt("ecg.txt", FLAT)
    (tmp_path / "taken.pdf").mkdir()
    assert main(["report", "ecg.txt", "--rate", "250", "--unit", "mV", "-o", output]) == status
    (line,) = capfd.readouterr().err.splitlines()
    assert message in line
    assert {path.name for path in tmp_path.iterdir()} <= {"ecg.txt", "taken.pdf", "results"}
