import argparse
import json
import signal
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from holter.cli.commands.record import open_source
from holter.cli.options import config
from holter.cli.options.record import parse_record
from holter.errors import UsageError
from holter.model.stream import Block
from holter.recorder.stages import Stages
from holter.recorder.write_queue import WriteQueue
from holter.storage.recording.writer import new_recording
from tests.end_to_end import command
from tests.recorder.scripted import SAMPLES, ScriptedSource
from tests.sources.bitalino.device import body


def source_for(flags, settings=""):
    Path("holter.toml").write_text(settings)
    return open_source(parse_record(["--config", "holter.toml", *flags.split()], []))


@pytest.fixture(autouse=True)
def empty_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_recording_has_exact_counts_and_true_units_and_opens_in_the_other_commands(plug_in):
    device = plug_in(body, paced=False, faults={11_000: ("drop", 13)})
    summary = command.record("--bitalino", "port", "--sensor", "emg,ecg,eda,eeg,raw,ecg", "-t", 12, "-r")
    assert (summary["samples"], summary["lost_samples"], device.running) == (12_000, 13, False)
    kept, counts = np.r_[:11_000, 11_013:12_000], device.expected(range(12_000))
    assert np.array_equal(command.stored().d_signal[kept], counts[kept])
    record, share = command.stored(physical=True), counts / [1024, 1024, 1024, 1024, 1, 64]
    values = (share - [0.5, 0.5, 0, 0.5, 0, 0.5]) * [3300 / 1009, 3, 25, 3300 / 41782, 1, 3]
    assert record.units == ["mV", "mV", "uS", "mV", "NU", "mV"]
    assert record.p_signal[kept] == pytest.approx(values[kept])
    assert [(row["kind"], float(row["start_s"])) for row in command.table("episodes.csv")] == [("gap", 11)]
    assert command.record("info", summary["folder"])["ecg_leads"] == ["A2", "A6"]
    assert len(command.record("emg", summary["folder"], "--leads", "A1")["channels"][0]["bursts"]) == 3


def test_f9_marks_and_ctrl_c_stops_a_slow_recording_without_an_ecg(plug_in, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    device, terminal = plug_in(), command.Terminal()
    flags = (
        "--bitalino",
        "port",
        "-F",
        10,
        "--leads",
        "6",
        "--sensor",
        "eda",
        "-r",
        "--screenshot",
        "last.png",
    )
    with subprocess.Popen(command.command_line(flags), **terminal.process_options) as process:
        try:
            command.wait_for(lambda: "00:00:00" in terminal.read() and device.taken >= 8)
            pressed_at = device.taken
            terminal.type(b"\x1b[20~")
            command.wait_for(lambda: "marker 1" in terminal.read())
            seen_at = device.taken
            command.wait_for_samples(process, seen_at + 2)
            process.send_signal(signal.SIGINT)
            command.wait_for(lambda: terminal.read() and process.poll() is not None)
        finally:
            process.kill()
            terminal.hang_up()
    assert (process.returncode, device.running, Path("last.png").exists()) == (0, False, True)
    (marker,) = command.table("events.csv")
    assert pressed_at - 2 <= int(marker["start_sample"]) <= seen_at
    assert "bpm" not in terminal.shown


def test_a_marker_waits_for_its_sample_and_none_is_lost_at_the_end():
    source = ScriptedSource()
    writer = new_recording(Path("recordings"), source.info, settings={}, raw=True, analysis=False)
    stages = Stages(source, WriteQueue(writer))
    stages.take(Block(0, SAMPLES[:100]))
    stages.mark(50)
    stages.mark(500)
    stages.take(Block(100, SAMPLES[100:200]))
    stages.finish()
    writer.close(None)
    assert [row["start_sample"] for row in command.table("events.csv")] == ["149", "199"]


def test_a_missing_port_is_one_line_and_leaves_nothing():
    result = command.holter("--bitalino", "nowhere", "-r")
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert not list(Path().iterdir())


CHIP = "frequency = 4000\nchannels = 8\ngain = 12"
OWN = 'bitalino = "p"\nfrequency = 100\nleads = [5, "a2"]\nsensor = ["emg", "ecg"]'


@pytest.mark.parametrize(
    ("flags", "settings", "rate_hz", "channels"),
    [
        ("--bitalino p", "", 1000, "A1: A2: A3: A4: A5: A6:"),
        ("--bitalino p -c 2 --sensor EMG", CHIP, 1000, "A1:emg A2:emg"),
        ("--bitalino p -F 1 --leads a6,1 --sensor eda,eeg", CHIP, 1, "A1:eeg A6:eda"),
        ("", OWN, 100, "A2:ecg A5:emg"),
        ("-c 1 --sensor eeg", OWN, 100, "A1:eeg"),
        ("--demo -c 1", OWN, 4000, "V6:"),
    ],
)
def test_flags_and_settings_choose_the_channels(flags, settings, rate_hz, channels):
    source, described = source_for(flags, settings)
    with closing(source):
        assert " ".join(f"{channel.name}:{channel.sensor}" for channel in source.info.channels) == channels
    assert source.info.rate_hz == json.loads(json.dumps(described))["rate_hz"] == rate_hz


def test_the_doctor_is_not_given_a_bitalinos_rate():
    Path("holter.toml").write_text(OWN)
    options = argparse.Namespace(config="holter.toml")
    config.fill_in(options)
    assert config.chip_settings(options).rate_hz == 4000


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-F 500", "give -F 1, 10, 100 or 1000"),
        ("-c 7", "-c 1 to 6"),
        ("-c 0", "-c 1 to 6"),
        ("--leads A7", "no input 'A7'"),
        ("--leads 1,", "no input ''"),
        ("--leads 1,A1", "once"),
        ("--leads 1 -c 1", "leave one of them out"),
        ("--sensor ecg,emg", "one for each of 6"),
        ("--sensor ekg", "unknown sensor"),
        ("-a --sensor emg", "no channel is an ECG"),
        ("-a --sensor ecg -F 10", "give -F 100 or 1000"),
        ("--gain 6", "--gain is for the chip, which --bitalino replaces"),
        ("--unit mV", "describes a file"),
        ("--demo", "not allowed with"),
    ],
)
def test_wrong_usage(flags, words):
    with pytest.raises(UsageError, match=words):
        source_for(f"--bitalino p {flags}")


@pytest.mark.parametrize("flags", ["--leads A1", "--demo --sensor ecg"])
def test_its_flags_are_refused_without_it(flags):
    with pytest.raises(UsageError, match="add --bitalino PORT"):
        source_for(flags)


def test_beats_in_unnamed_counts_come_with_a_warning(caplog):
    source_for("--bitalino p -a -c 2 --sensor emg,raw")
    assert caplog.messages[-1].endswith("in the counts of A2")
