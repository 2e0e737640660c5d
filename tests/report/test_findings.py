import re

import numpy as np

from holter.analysis.study.study import open_study
from holter.cli.main import main
from holter.model.episodes import Episode
from holter.report import write_report
from holter.report.context import ReportContext
from holter.report.sections.templates import without_vf
from holter.storage.selection import Selection
from tests.analysis.patient import early, signal, sinus
from tests.report.pdf import layout_faults, page_texts


def test_a_dozen_findings_fit_on_the_first_page_and_each_points_to_its_strip(tmp_path):
    np.savetxt(tmp_path / "ecg.txt", signal(sinus(34))[0], fmt="%.4f")
    study = open_study(tmp_path / "ecg.txt", Selection(rate_hz=250, unit="mV"), output=tmp_path)
    found = [
        {"kind": "long_pr", "severity": "major", "text": f"Finding {n}: {'long ' * 24}.", "start_s": 2 * n}
        for n in range(12)
    ]
    study.analysis.summary["findings"] = found
    write_report(study, tmp_path / "report.pdf", paper="letter")
    first, *others = page_texts(tmp_path / "report.pdf")
    pointers = re.findall(r"(Finding \d+:).*? p\. (\d+)", first)
    assert len(pointers) == 12
    assert all(title in others[int(page) - 2] for title, page in pointers)
    assert "Signature" in first
    assert "Median intervals" in first + others[0]
    assert layout_faults(tmp_path / "report.pdf") == []


def test_with_no_finding_the_report_says_what_was_not_found(report):
    text = " ".join(page_texts(report(signal(sinus(40))[0])))
    assert re.search(r"Findings Not found in the 3\d\.\d s analysed: ventricular fibrillation; ", text)
    assert "Spectrum" in text


def test_analyze_prints_the_grave_findings_alone(tmp_path, capfd):
    beats = [*sinus(20), *early("V", 5, 0.4), *sinus(12), ("N", 2.3), *sinus(12)]
    np.savetxt(path := tmp_path / "ecg.txt", signal(beats)[0], fmt="%.4f")
    assert main(["analyze", str(path), "--rate", "250", "--unit", "mV", "-o", str(tmp_path)]) == 0
    _, line = capfd.readouterr().out.splitlines()
    assert line.startswith("  major at 00:00:17: Non-sustained ventricular tachycardia: ")


def test_templates_that_are_only_waves_of_fibrillation_are_counted_and_not_drawn(tmp_path):
    np.savetxt(tmp_path / "ecg.txt", signal([*sinus(20), *early("V", 5, 0.4), *sinus(12)])[0], fmt="%.4f")
    study = open_study(tmp_path / "ecg.txt", Selection(rate_hz=250, unit="mV"), output=tmp_path)
    context, beats = ReportContext(study), study.analysis.beats
    is_wave = beats["label"] == "V"
    waves = beats["sample"][is_wave]
    context.episodes["vf"] = [Episode("vf", waves[0], waves[-1] + 1)]
    assert without_vf(context) == (context.summary["templates"], 0)
    beats["label"][is_wave] = "Q"
    assert without_vf(context) == (context.summary["templates"][:1], 1)
    context.episodes["vf"] = [Episode("vf", waves[1], waves[-1] + 1)]
    assert without_vf(context)[1] == 0
