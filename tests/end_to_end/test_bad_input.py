import resource
import signal
from pathlib import Path

import numpy as np
import pytest

from holter.sources.demo.source import DemoSource
from tests.end_to_end.command import holter, manifest, stored


def assert_one_line(result, status, words):
    # The emulated chip cannot grant the privileges whose lack is warned of.
    lines = [line for line in result.stderr.splitlines() if not line.startswith("holter: warning:")]
    assert (result.returncode, result.stdout, len(lines)) == (status, "", 1), result.stderr
    assert words in lines[0]
    assert not Path("recordings").exists()


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("no-spi", "no SPI device"),
        ("no-permission", "sudo"),
        ("no-chip", "check"),
        ("wrong-id", "ADS1198"),
        ("drdy-stuck", "DRDY"),
    ],
)
def test_a_fault_of_the_chip(fault, words):
    assert_one_line(holter("-r", chip=("--fault", fault)), 1, words)


@pytest.mark.skipif(Path("/proc/device-tree/model").exists(), reason="this may be a Raspberry Pi")
def test_a_machine_that_is_no_pi_is_pointed_to_the_demo():
    assert_one_line(holter("-F", 4000, "-c", 8, "-s", "-r", "-a", "--spi", "missing"), 1, "--demo")


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("--frequncy 500", 2, "did you mean --frequency?"),
        ("-f missing.hea -r", 1, "missing.hea"),
        ("-f noise.bin -r", 1, "unknown format"),
        ("-f values.txt -F 250 -c 3 -r", 2, "which has 2"),
        ("--demo -t 0.0001 -r", 2, "less than one sample"),
        ("--demo -r -o values.txt/below", 1, "cannot write to values.txt/below"),
        ("--demo -r -o /proc/recordings", 1, "cannot write to /proc/recordings"),
        ("--demo -r --screenshot .", 1, "--screenshot"),
        ("--demo -r --screenshot values.txt/last.png", 1, "--screenshot"),
        ("--demo -r -s --fb missing", 1, "no framebuffer"),
        ("--demo -r -s --fb-mode big", 2, "WxHxBPP"),
    ],
)
def test_a_wrong_flag_file_or_folder(arguments, status, words):
    Path("noise.bin").write_bytes(bytes(range(256)) * 4)
    Path("values.txt").write_text("0.1 0.2\n" * 500)
    assert_one_line(holter(*arguments.split()), status, words)


@pytest.mark.parametrize(
    "arguments", ["-o /proc/recordings", "--screenshot /proc/last.png", "-s --fb missing"]
)
def test_the_outputs_are_checked_before_the_chip_is_asked(arguments):
    result = holter("-r", *arguments.split(), chip=("--fault", "no-chip"))
    assert_one_line(result, 1, arguments.split()[-1].removesuffix("/last.png"))


def test_a_write_that_fails_keeps_what_came_before():
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    result = holter("--demo", "-r", preexec_fn=limit_files)
    assert result.returncode == 1
    assert "cannot write to" in result.stderr.splitlines()[-1]
    assert (manifest()["samples"], manifest()["complete"]) == (120_000, False)
    assert np.array_equal(stored().d_signal, DemoSource(4000, 8).read(120_000).counts)
