"""From Python, a message names arguments and never flags."""

import ast
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import holter
from holter.api.flags import reworded
from holter.cli.main import main

FLAG = re.compile(r"(?<![^\s(])--?[a-zA-Z]")
PACKAGE = Path(holter.__file__).parent
STATED = {"rate_hz": 250, "unit": "mV"}


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: holter.read("ecg.txt"), "rate_hz="),
        (lambda: holter.analyze("ecg.txt"), "rate_hz="),
        (lambda: holter.info("ecg.txt"), "rate_hz="),
        (lambda: holter.verify("ecg.txt"), "rate_hz="),
        (lambda: holter.hrv("ecg.txt"), "rate_hz="),
        (lambda: holter.hrv("rr.txt", reviewed=True), "leave out reviewed=True"),
        (lambda: holter.hrv("rr.txt", unit="s"), "leave out unit="),
        (lambda: holter.hrv([800, 810, 790]), "rr_ms="),
        (lambda: holter.hrv(), "rr_ms="),
        (lambda: holter.hrv(rr_ms=[0.8, 0.81]), "in ms"),
        (lambda: holter.hrv(rr_ms=[800, -5]), r"rr_ms\[1\]"),
        (lambda: holter.hrv(rr_ms=800 * np.arange(1, 9)), "differences"),
        (lambda: holter.hrv(rr_ms=[]), "no intervals"),
        (lambda: holter.hrv(rr_ms=[800], leads=1), "leads= has no use"),
        (lambda: holter.write("ecg.txt", "a.xyz", **STATED), "give format=, one of"),
        (lambda: holter.write("ecg.txt", "taken.csv", **STATED), "path= another name, or force=True"),
        (lambda: holter.write("ecg.txt", "a.edf", beats="file", **STATED), 'leave out beats="file"'),
        (lambda: holter.write("ecg.txt", "a.edf", beats="all", **STATED), "choose from"),
        (lambda: holter.write(np.zeros(500), ".", format="csv", **STATED), "give path="),
        (lambda: holter.write(np.zeros(500), "a.csv", skip_rows=1, **STATED), "skip_rows="),
        (lambda: holter.write_report("ecg.txt", "a.doc"), "give path= a name"),
        (lambda: holter.write_report("ecg.txt", conclusion=" "), "leave out conclusion="),
        (lambda: holter.write_report(np.zeros(500)), "give a path"),
        (lambda: holter.analyze("ecg.txt", **STATED).save("ecg.txt/a"), "another folder$"),
        (lambda: holter.write("ecg.txt", "ecg.txt/a/b.csv", **STATED), "another folder$"),
        (lambda: holter.load("ecg.txt"), "such as results/ecg"),
        (lambda: holter.load("."), "analyse the input first"),
    ],
)
def test_an_error_names_the_argument(call, remedy):
    Path("rr.txt").write_text("800\n810\n" * 20)
    Path("taken.csv").touch()
    with pytest.raises(holter.HolterError, match=remedy) as raised:
        call()
    assert not FLAG.search(str(raised.value))


def test_no_message_below_the_api_keeps_a_long_flag():
    texts = [
        "".join(
            part.value if isinstance(part, ast.Constant) else "x" for part in getattr(node, "values", [node])
        )
        for package in ("analysis", "api", "cohort", "export", "lab", "report", "storage")
        for path in (PACKAGE / package).rglob("*.py")
        if " --" in (code := path.read_text()) and path.name != "flags.py"
        for node in ast.walk(ast.parse(code))
        if isinstance(node, ast.JoinedStr) or isinstance(getattr(node, "value", None), str)
    ]
    with_flags = [text for text in texts if re.search(r"\s--[a-z]", text) and "`" not in text]
    left = [worded for text in with_flags if re.search(r"\s--[a-z]", worded := reworded(text, {}))]
    assert len(with_flags) > 50
    assert [text for text in left if not re.search(r"holter [a-z]+ (x )?--|--[a-z]+'s", text)] == []


def test_a_warning_names_the_argument_and_the_commands_still_the_flag(caplog, capfd):
    Path("rr.txt").write_text("RR\n" + "800\n810\n" * 20)
    holter.hrv("rr.txt", delineator="derivative")
    assert "so delineator= is ignored" in caplog.text
    main(["hrv", "rr.txt", "--delineator", "derivative"])
    assert "so --delineator is ignored" in capfd.readouterr().err


def test_no_flag_is_in_the_warning_of_a_method_or_of_an_executors_worker(caplog):
    Path("eeg.csv").write_text("EEG\n1\n2\n")
    holter.read("eeg.csv", **STATED).select_ecg()
    Path("rr.txt").write_text("RR\n" + "800\n810\n" * 20)
    with ThreadPoolExecutor(1) as executor:
        holter.table("rr.txt", delineator="derivative", executor=executor)
    assert "choose the leads" in caplog.text
    assert "delineator= is ignored" in caplog.text
    assert "--" not in caplog.text


@pytest.mark.parametrize("name", ["--rate.txt", "day --rate 5 (--end).txt", "give -o it"])
def test_a_files_name_is_never_reworded(name):
    with pytest.raises(holter.HolterError, match=re.escape(name)):
        holter.read(f"./{name}")
    Path("ecg.txt").rename(name)
    with pytest.raises(holter.HolterError, match=f"^{re.escape(name)} .*rate_hz=$"):
        holter.read(Path(name))
    assert reworded(f"in {name}: give --end", {}) == f"in {name}: give end_s="


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("give --delimiter ';' for one, or --skip-rows 3", "give delimiter=';' for one, or skip_rows=3"),
        ("line 2 has 'a --rate b'; check it (--rate)", "line 2 has 'a --rate b'; check it (rate_hz=)"),
        ("run holter hrv a b.txt --rate 250", "run holter hrv a b.txt --rate 250"),
        ("use --leads, or --format wfdb", 'use leads=, or format="wfdb"'),
        (
            "it's long; raise --epoch, or holter record --resume",
            "it's long; raise epoch_s=, or holter record --resume",
        ),
    ],
)
def test_rewording(message, expected):
    assert reworded(message, {"--epoch": "epoch_s="}) == expected
