"""Folders that may not be entered, locales that are not UTF-8, and signals in the middle of a write."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from holter.cli.main import COMMANDS, main
from tests.analysis import patient
from tests.end_to_end.command import PATIENCE_S, manifest, samples_on_disk, wait_for, wait_for_samples
from tests.report.pdf import text_of

# Without these two rights, permissions bind root as they do anybody.
_RIGHTS = "-dac_override,-dac_read_search"
UNPRIVILEGED = ["setpriv", f"--bounding-set={_RIGHTS}", f"--inh-caps={_RIGHTS}"] * (os.geteuid() == 0)
ASCII = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": "ascii"}
# Many commands in one process, which spares the imports.
RUN_EACH = """
import json, os, sys, traceback
from holter.cli.main import main
for words in json.load(sys.stdin):
    try:
        status = main([os.fsdecode(word.encode()) for word in words])
    except SystemExit as exit:
        status = exit.code
    except Exception:
        status = traceback.print_exc() or -1
    sys.stdout.flush()
    os.write(1, b"\\0"), os.write(2, b"\\0%d\\0" % status)
"""
# The signal comes, twice, just as the draft with this in its path is to move into place.
SIGNALLED = """
import os, sys
from holter.cli.main import main
number, draft, *words = sys.argv[1:]
def send(event, paths):
    if event in ("os.rename", "shutil.rmtree") and draft in str(paths[0]):
        os.kill(os.getpid(), int(number))
sys.addaudithook(send)
sys.exit(main(words))
"""
LAB = ("hrv", "spectrum", "emg --band 20,100", "eeg", "evoked --period 1")


def write_ecg(name, heading="I (mV),II (mV)"):
    values, _ = patient.signal(patient.sinus(20))
    table = np.column_stack([np.arange(len(values)) / patient.RATE_HZ, values])
    np.savetxt(name, table, "%.4f", ",", header=f"time (s),{heading}", comments="", encoding="utf-8")


def run_each(lines, prefix=(), **environment):
    """The status, output and messages of each line."""
    done = subprocess.run(
        [*prefix, sys.executable, "-c", RUN_EACH],
        input=json.dumps([line.split() for line in lines]).encode(),
        capture_output=True,
        env=os.environ | environment,
        timeout=PATIENCE_S,
        check=True,
    )
    outputs, errors = (stream.decode().split("\0") for stream in (done.stdout, done.stderr))
    return dict(zip(lines, zip(map(int, errors[1::2]), outputs, errors[::2], strict=False), strict=True))


def test_a_folder_that_may_not_be_entered_gets_one_line():
    write_ecg("ecg.csv")
    Path("shut/day").mkdir(parents=True)
    Path("shut").chmod(0)
    readers = ("info", "analyze", "report", "review", "export -o x.edf", "clean -o x.edf", *LAB, "-f")
    lines = [
        *(f"{command} {path}" for command in readers for path in ("shut", "shut/day")),
        *(f"{command} -o shut" for command in ("--demo -r -t 1", "analyze ecg.csv", "review ecg.csv")),
        *(f"{command} ecg.csv -o shut/day/x.edf" for command in ("export", "clean", "analyze", "review")),
        *(f"{command} ecg.csv --plot shut/x.png" for command in (*LAB, "clean -o x.edf")),
        *(f"{command} ecg.csv --curves shut/x.csv" for command in ("spectrum", "evoked --period 1")),
        *(f"{command} ecg.csv --results shut" for command in ("report", "export -o x.edf")),
        "report ecg.csv -o shut/day/x.pdf",
        "clean ecg.csv -o x.edf --noise shut/day",
        "--demo -t 1 --screenshot shut/day/x.png",
        "--demo -t 1 --config shut/x.toml",
    ]
    results = run_each([*lines, "analyze shut/day ecg.csv -o both", "doctor -o shut/day"], UNPRIVILEGED)
    Path("shut").chmod(0o700)
    wrong = {
        line: (status, errors[-300:])
        for line, (status, _, errors) in results.items()
        if status < 1 or (line in lines and not ("shut" in errors and "Permission denied" in errors))
    }
    assert not wrong, json.dumps(wrong, indent=1)
    assert Path("both/ecg/beats.csv").exists()
    assert not list(Path().glob(".*"))


def test_text_survives_a_locale_of_plain_ascii():
    write_ecg("é心.csv", "Dérivé (µV),心電 (µV)")
    np.savetxt("bare.txt", patient.signal(patient.sinus(20))[0])
    formats = ("edf", "ishne", "csv")
    results = run_each(
        [
            *(f"{command} --help" for command in COMMANDS),
            *(f"{command} é心.csv" for command in ("info", "analyze")),
            *(f"{command} é心.csv --plot é.svg" for command in (*LAB, "clean -o net_é.csv")),
            *(f"export é心.csv --format {name} -o é.{name}" for name in formats),
            "export é心.csv -o ecg.hea",
            "info ecg.hea",
            "info bare.txt --rate 250 --unit µV --json",
            "spectrum é心.csv --leads 心電 --csv --curves é_curves.csv",
            "report é心.csv -o é.pdf --patient name=José",
            "-f é心.csv -r -o é",
        ],
        **ASCII,
    )
    wrong = {line: errors[-300:] for line, (status, _, errors) in results.items() if status}
    assert not wrong, json.dumps(wrong, indent=1)
    assert "Dérivé" in results["info é心.csv"][1]
    assert results["analyze é心.csv"][1].startswith("é心.csv: ")
    assert json.loads(results["info bare.txt --rate 250 --unit µV --json"][1])["channels"][0]["unit"] == "mV"
    assert "心電" in Path("é_curves.csv").read_text("utf-8")
    assert "Name José" in text_of("é.pdf")
    assert "Recording é" in text_of("é.pdf")


def test_what_latin_1_lacks_is_printed_as_its_code(monkeypatch, capfdbinary):
    write_ecg("ecg.csv", "Dérivé (µV),心 (µV)")
    monkeypatch.setattr(sys, "getfilesystemencoding", lambda: "iso8859-1")
    assert main(["info", "ecg.csv"]) == 0
    assert b"D\xe9riv\xe9, \\u5fc3" in capfdbinary.readouterr().out


def signalled(number, draft, line, prefix=()):
    write_ecg("ecg.csv")
    words = [*prefix, sys.executable, "-c", SIGNALLED, str(int(number)), draft, *line.split()]
    return subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=PATIENCE_S)


@pytest.mark.parametrize(
    ("number", "draft", "line"),
    [
        (signal.SIGHUP, ".holter-", "export ecg.csv -o x.edf --beats none"),
        (signal.SIGTERM, ".holter-", "clean ecg.csv -o x.csv"),
        (signal.SIGHUP, ".report-", "report ecg.csv -o x.pdf"),
        (signal.SIGTERM, "beats.csv", "analyze ecg.csv"),
        (signal.SIGHUP, "beats.csv", "review ecg.csv --no-browser"),
    ],
    ids=["export", "clean", "report", "analyze", "review"],
)
def test_a_signal_leaves_no_draft(number, draft, line):
    done = signalled(number, draft, line)
    assert not [path for path in Path().rglob("*") if path.suffix == ".tmp" or path.match(".*-*")]
    assert (done.returncode, done.stderr.splitlines()[-1]) == (
        128 + number,
        f"holter: error: stopped by {number.name}",
    )


def test_under_nohup_a_command_goes_on():
    assert (
        signalled(signal.SIGHUP, ".holter-", "export ecg.csv -o x.edf --beats none", ["nohup"]).returncode
        == 0
    )
    assert sorted(path.name for path in Path().iterdir()) == ["ecg.csv", "x.edf"]


def test_ctrl_z_does_not_suspend_a_recorder_that_is_saving(start):
    with Path("log").open("w") as log:  # the system would not suspend a session's leader
        process = start("-F", 500, "-r", chip=(), stderr=log, process_group=0)
    wait_for_samples(process, 1)
    process.send_signal(signal.SIGTSTP)
    stopped = lambda: os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT)  # noqa: E731
    wait_for(lambda: stopped() or "still recording: Ctrl+Z is ignored" in Path("log").read_text())
    assert not stopped()
    wait_for_samples(process, samples_on_disk() + 1)
    process.terminate()
    assert process.wait(PATIENCE_S) == 0
    assert manifest()["complete"]
