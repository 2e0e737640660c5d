"""What the five lab tools have in common."""

import json
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

import holter
from holter.cli.main import main
from holter.errors import UsageError

TOOLS = {
    "spectrum": ("--band a=8,13", {"bands_hz": {"a": (8, 13)}}),
    "clean": ("--band 1,30 -o {}/out.wav", {"band_hz": (1, 30)}),
    "evoked": ("--period 1 --band 1,30", {"period_s": 1, "band_hz": (1, 30)}),
    "emg": ("--contrast 4", {"contrast": 4}),
    "eeg": ("--epoch 1", {"epoch_s": 1}),
}


def settings_of(tool, **values):
    return import_module(f"holter.lab.{tool}.settings").Settings(**values)


@pytest.mark.parametrize("tool", TOOLS)
def test_run_gives_the_commands_json_and_a_figure(tool, tmp_path, capfd):
    flags, values = TOOLS[tool]
    np.save(path := tmp_path / "a.npy", np.random.default_rng(0).normal(size=(5000, 2)))
    common = "--rate 500 --leads 2 --start 1 --end 9 --json"
    assert main([tool, str(path), *common.split(), *flags.format(tmp_path).split()]) == 0
    printed = json.loads(capfd.readouterr().out)

    settings = settings_of(tool, leads="2", start_s=1, end_s=9, **values)
    result = import_module(f"holter.lab.{tool}.tool").run(holter.read(path, rate_hz=500), settings)
    assert result.to_dict() == {key: printed[key] for key in printed if key not in ("format", "files")}
    assert len(result.channels) == 1
    assert any(axes.lines for axes in result.figure().axes)


@pytest.mark.parametrize(
    ("tool", "values", "cause"),
    [
        ("spectrum", {"overlap_percent": 0.5}, "no overlap"),
        ("spectrum", {"bands_hz": {"a": (-1, 8)}}, "no band"),
        ("clean", {"low_pass_hz": -3}, "no frequency"),
        ("clean", {"mains_hz": 55}, "no mains"),
        ("evoked", {"baseline_ms": (0, -100)}, "no range"),
        ("evoked", {"reject": 0}, "no limit"),
        ("emg", {"span_mv": 3, "bits": 33}, "number of bits"),
        ("eeg", {"epoch_s": 0}, "above 0"),
        ("eeg", {"rules": {"blink": None}}, "no rule"),
    ],
)
def test_settings_refuse_what_the_flags_refuse(tool, values, cause):
    with pytest.raises(UsageError, match=cause):
        settings_of(tool, **values)


def test_the_commands_and_their_settings_import_no_numpy():
    modules = ", ".join(f"holter.cli.commands.{tool}" for tool in TOOLS)
    subprocess.run(
        [sys.executable, "-c", f"import sys, {modules}; assert 'numpy' not in sys.modules"], check=True
    )
