import logging
import subprocess
import sys

import pytest

from holter import __version__
from holter.cli.main import main


@pytest.fixture(autouse=True)
def restored_logger():
    """`main` takes over the package's logger, which other tests listen to."""
    log = logging.getLogger("holter")
    handlers, propagate, level = log.handlers, log.propagate, log.level
    yield
    log.handlers, log.propagate = handlers, propagate
    log.setLevel(level)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("demo", "did you mean holter --demo?"),
        ("help", "did you mean holter --help?"),
        ("recrod", "did you mean holter record?"),
        ("100.hea", "holter -f 100.hea"),
        ("xyzzy", "holter --help"),
        ("-x", "holter --help"),
        ("--demo extra", "'extra'"),
        ("--dem", "did you mean --demo?"),
        ("-t", "expected one argument"),
        ("-t soon", "90m, 24h, 7d"),
        ("-F 3000", "4000 or 8000"),
        ("--demo -F 500.5", "4000 or 8000"),
        ("-F nan", "no rate"),
        ("-c 0", "1 to 8"),
        ("--demo -c 9", "1 to 8"),
        ("-c two", "whole number"),
        ("--gain 5", "no gain of 5"),
        ("--lead-names I,II", "2 lead names for 8 channels"),
        ("--drdy-pin 4", "three different"),
        ("--demo -f x", "not allowed with"),
        ("--demo -T", "--test is for the chip"),
        ("-f x --reset-pin 0", "--reset-pin is for the chip"),
        ("--resume -r -f x", "-f reads a file"),
        ("--resume --demo", "nothing is saved"),
        ("--service --no-raw --no-analysis", "nothing is saved"),
        ("--unit mV", "add -f"),
        ("--fb x", "add -s"),
        ("--fb-mode 600x400x32", "add -s"),
    ],
)
def test_wrong_usage_is_one_line_with_the_remedy(capfd, arguments, words):
    assert main(arguments.split()) == 2
    output, messages = capfd.readouterr()
    assert (output, messages.count("\n")) == ("", 1)
    assert words in messages


def test_a_files_name_cannot_break_the_line_or_steer_the_terminal(capfd):
    assert main(["-f", "two\nlines\x1b[2J.txt"]) == 1
    messages = capfd.readouterr().err
    assert r"two\nlines\x1b[2J.txt" in messages
    assert messages.count("\n") == 1


def test_verbose_says_more(capfd):
    for flags, said in ((["-v"], True), ([], False)):
        assert main(["--demo", "-t", "1", "-c", "2", *flags]) == 0
        assert ("V6, I at 4000 Hz" in capfd.readouterr().err) == said


@pytest.mark.parametrize(
    ("arguments", "printed", "unwanted"),
    [
        ("--help", "--screenshot PNG", {"numpy", "llvmlite"}),
        ("--version", f"holter {__version__}", {"numpy", "llvmlite"}),
        ("--demo -t 1 -r", "Recording:", {"llvmlite", "scipy", "wfdb", "pandas", "rich"}),
    ],
)
def test_only_what_is_needed_is_imported(tmp_path, arguments, printed, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "holter", *arguments.split()]
    result = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    imported = {line.rsplit("|")[-1].strip() for line in result.stderr.splitlines()}
    assert printed in result.stdout
    assert "holter.cli.main" in imported
    assert not imported & unwanted
