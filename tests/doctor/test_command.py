"""`holter doctor` on the emulated chip. Checks that depend on this machine's load are judged elsewhere."""

import json
import subprocess
import sys

import pytest
import wfdb

from holter.cli.main import main
from holter.doctor import wiring
from holter.doctor.check import Check
from holter.doctor.lead_order import check_lead_order
from holter.model.stream import Block, StreamInfo
from tests.analysis.swaps import strip
from tests.emulator.harness import RUN, run_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the chip is for Linux")

MACHINE = [
    "capture_core",
    "timer",
    "core_clock",
    "under_voltage",
    "clock",
    "screen",
    "card_speed",
    "card_space",
]


def wiring_checks(*emulator, before="", **settings):
    code = f"""
import dataclasses, json
from holter.ads1198.settings import ChipSettings
from holter.doctor.wiring import check_wiring
{before}
print(json.dumps([dataclasses.asdict(check) for check in check_wiring(ChipSettings(500, **{settings}))]))
"""
    output, log = run_python(code, *emulator)
    assert "violation " not in log and "converting=yes" not in log
    return {check["name"]: Check(**check) for check in json.loads(output)}


def test_a_sound_board_passes_with_the_settings_of_the_file_and_the_flags(tmp_path):
    (tmp_path / "holter.toml").write_text('frequency = 8000\nchannels = 2\ngain = 12\ntime = "1m"\n')
    flags = ["--json", "--config", "holter.toml", "-F", "500", "--lead-names", "a,b", "-o", "new/folder"]
    command = [RUN, "--clock-ppm=15000", "--", sys.executable, "-m", "holter", "doctor", *flags]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    report = json.loads(result.stdout)
    checks = {check["name"]: check for check in report["checks"]}
    assert list(checks) == [*wiring.STEPS, *MACHINE]
    passing = {*wiring.STEPS, "card_space"} - {"lost_samples", "lead_order"}
    assert all(checks[name]["ok"] for name in passing)
    assert (checks["lead_order"]["ok"], checks["lead_order"]["detail"]) == (
        None,
        "no channel is named lead I",
    )
    assert checks["drdy"]["measured"]["rate_hz"] == pytest.approx(507.5, abs=0.1)
    assert checks["test_wave"]["measured"]["height_mv"] == pytest.approx({"a": 2, "b": 2}, rel=0.02)
    assert result.returncode == (not report["ok"]) == any(check["ok"] is False for check in checks.values())
    assert [path.name for path in tmp_path.iterdir()] == ["holter.toml"]


RIVAL_BUS = "from holter.ads1198.board import open_bus; rival = open_bus(ChipSettings())"
RIVAL_PIN = "from holter.spi.gpio import find_chip; rival = find_chip(None).output(24, 'rival', False)"


@pytest.mark.parametrize(
    ("emulator", "before", "name", "cause", "remedy"),
    [
        (["--fault=no-spi"], "", "spi", "no SPI device", ""),
        ([], RIVAL_BUS, "spi", "in use by process", "let it finish"),
        (["--fault=no-permission"], "", "permissions", "no permission", "run with sudo"),
        ([], RIVAL_PIN, "pins", "GPIO 24 (START) is busy", "stop the program"),
        ([], RIVAL_PIN.replace("24", "4"), "pins", "max30102", "give such a line of config.txt another pin"),
        (["--fault=wrong-id"], "", "chip_id", "0x92", "switch off, and check which chip"),
        (["--fault=drdy-stuck"], "", "drdy", "never falls", "switch off, and check the DRDY"),
    ],
)
def test_a_failure_has_its_remedy_and_leaves_the_later_steps_unchecked(emulator, before, name, cause, remedy):
    checks = wiring_checks(*emulator, before=before)
    assert [check.name for check in checks.values() if check.ok is False] == [name]
    assert cause in checks[name].detail and checks[name].remedy.startswith(remedy)
    for later in wiring.STEPS[wiring.STEPS.index(name) + 1 :]:
        assert checks[later] == Check(later, None, f"needs {name} to pass")


def test_a_wrong_rate_and_a_loose_electrode_are_both_found():
    checks = wiring_checks("--clock-ppm=-40000", "--fault=electrode-off:V3", test_signal=True)
    assert (checks["drdy"].ok, checks["test_wave"].ok, checks["electrodes"].ok) == (False, True, False)
    assert checks["electrodes"].measured == {"off": ["V3"], "clipped": ["V3"]}
    assert checks["lead_order"] == Check("lead_order", None, "needs electrodes to pass")


def test_swapped_arm_electrodes_are_named_with_a_remedy(tmp_path):
    signal = strip(("RA", "LA"))
    names, values_mv = [channel.name for channel in signal.channels], signal.counts() / 1000
    wfdb.wrsamp("swapped", 500, ["mV"] * 8, names, values_mv, fmt=["16"] * 8, write_dir=str(tmp_path))
    check = wiring_checks("--signal", str(tmp_path / "swapped.hea"))["lead_order"]
    assert (check.ok, check.measured) == (False, {"swapped": ["right arm", "left arm"]})
    assert check.remedy.startswith("exchange the right arm and left arm cables")


def test_the_lead_order_passes_only_with_beats_to_judge_by():
    signal = strip()
    info, counts = StreamInfo(signal.rate_hz, signal.channels), signal.counts()
    assert check_lead_order(Block(0, counts), info).ok is True
    assert check_lead_order(Block(0, 0 * counts), info).ok is None


@pytest.mark.parametrize(
    ("ok", "status", "verdict"), [(True, 0, "ok"), (None, 0, "unchecked"), (False, 1, "FAILED")]
)
def test_only_a_failure_gives_exit_1(monkeypatch, capfd, ok, status, verdict):
    check = Check("spi", ok, "two\nlines", "mend it" if status else None)
    monkeypatch.setattr("holter.cli.commands.doctor._checks", lambda options: [check])
    assert main(["doctor"]) == status
    output, errors = capfd.readouterr()
    assert output.split() == [verdict, "spi", "two\\nlines", *(["remedy:", "mend", "it"] * status)]
    assert ("spi failed" in errors) == bool(status)


@pytest.mark.parametrize("flags", [["-F", "300"], ["--fb-mode", "big"], ["--drdy-pin", "4"]])
def test_wrong_usage_is_refused_before_any_check(capfd, flags):
    assert main(["doctor", *flags]) == 2
    output, errors = capfd.readouterr()
    assert not output and len(errors.splitlines()) == 1
