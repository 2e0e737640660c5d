import errno
import os
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
import serial

from holter.errors import HolterError
from holter.model.stream import LOST
from holter.sources.bitalino import link as bitalino_link
from holter.sources.bitalino.settings import INPUTS, choose
from holter.sources.bitalino.source import BitalinoSource
from tests.end_to_end.command import wait_for


@contextmanager
def started(port="port", **settings):
    with closing(BitalinoSource(choose(port, **settings))) as source:
        source.start()
        yield source


def take(source, samples=None, until=None):
    blocks = []

    def has_enough():
        blocks.append(source.read(777 if until else min(777, samples - sum(len(b.counts) for b in blocks))))
        return until(blocks[-1]) if until else sum(len(block.counts) for block in blocks) == samples

    wait_for(has_enough)
    assert [block.start for block in blocks[1:]] == [block.stop for block in blocks[:-1]]
    return np.concatenate([block.counts for block in blocks])


@pytest.mark.parametrize("inputs", [[1], [0, 5], [1, 2, 4], [0, 1, 2, 3], [0, 2, 3, 4, 5], list(range(6))])
def test_the_makers_package_and_ours_read_the_same(plug_in, monkeypatch, inputs):
    vendor = pytest.importorskip("bitalino", reason="needs pip install --no-deps bitalino")
    monkeypatch.setattr(vendor, "time", type("Time", (), {"sleep": lambda _: None, "time": time.time}))
    device = plug_in(paced=False)
    with closing(vendor.BITalino(str(device.path.resolve()), timeout=60)) as theirs:
        theirs.start(1000, inputs)
        rows = theirs.read(200)
    assert rows[:, 0].tolist() == [number % 16 for number in range(200)]
    assert np.array_equal(rows[:, 5:], device.expected(range(200)))
    with started(leads=tuple(INPUTS[number] for number in inputs)) as ours:  # on a device left streaming
        counts = take(ours, 200)
    assert np.array_equal(counts, device.expected(device.starts[1] + np.arange(200)))


@pytest.mark.parametrize(("rate_hz", "command"), [(1, 0x03), (10, 0x43), (100, 0x83), (None, 0xC3)])
def test_the_commands_from_start_to_stop(plug_in, rate_hz, command):
    device = plug_in(paced=False, version=b"\x00\xffBITalino V3.1\r\n")
    with started(rate_hz=rate_hz, channels=2) as source:
        assert np.array_equal(take(source, 50), device.expected(range(50)))
    wait_for(lambda: not device.running)
    assert device.commands[-3:] == [command, 0b1101, 0x00]


def test_the_port_is_emptied_while_the_loop_stands_still(plug_in):
    device = plug_in(paced=False)
    with started() as source:
        wait_for(lambda: device.taken > 30_000)  # far more than a terminal holds
        assert np.array_equal(source.read(15_000).counts, device.expected(range(15_000)))


@pytest.mark.parametrize(("fault", "words"), [(("unplug", 0.3), "has gone"), (("reset", None), "no samples")])
def test_it_connects_again_and_the_time_between_is_lost(plug_in, monkeypatch, caplog, fault, words):
    monkeypatch.setattr(bitalino_link, "SILENCE_S", 0.6)
    device = plug_in(faults={100: fault})
    with started() as source:
        counts = take(
            source, until=lambda block: len(device.starts) > 1 and (block.counts[-1:] != LOST).any()
        )
        counts = np.concatenate([counts, take(source, 50)])
    lost = np.flatnonzero(counts[:, 0] == LOST)
    assert lost.tolist() == list(range(lost[0], lost[-1] + 1))
    assert np.array_equal(counts[: lost[0]], device.expected(range(lost[0])))
    after = counts[lost[-1] + 1 :]
    assert np.array_equal(after, device.expected(device.starts[1] + np.arange(len(after))))
    assert len(lost) >= 300
    assert lost[0] == 100 or fault[0] == "unplug"
    assert sum(words in message for message in caplog.messages) == 1


def test_time_goes_on_while_the_device_is_away(plug_in):
    plug_in(faults={20: ("unplug", 600)})
    with started() as source:
        assert (take(source, 300)[20:] == LOST).all()


@pytest.mark.parametrize(
    ("port", "words"),
    [
        ("nowhere", "there is no port nowhere"),
        ("20:16:07:18:17:85", "rfcomm bind 0 20:16:07:18:17:85"),
        (".", "not a serial port"),
        ("notes.txt", "not a serial port"),
        ("port", "in use"),
    ],
)
def test_a_port_that_cannot_be_had(plug_in, port, words):
    device = plug_in()
    Path("notes.txt").write_text("kept")
    with started():
        with pytest.raises(HolterError, match=words), started(port):
            pass
        wait_for(lambda: device.running)
        assert len(device.starts) == 1
    assert Path("notes.txt").read_text() == "kept"


@pytest.mark.parametrize(("number", "words"), [(errno.EACCES, "dialout"), (errno.EHOSTDOWN, "in range")])
def test_a_port_that_the_system_refuses(monkeypatch, number, words):
    def refuse(*_, **__):
        raise serial.SerialException(number, os.strerror(number))

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(HolterError, match=words), started():
        pass


@pytest.mark.parametrize(
    ("answer", "words"), [(b"", "no BITalino answers"), (b"OK\r\n", "is not a BITalino")]
)
def test_something_else_on_the_port_is_never_started(plug_in, monkeypatch, answer, words):
    monkeypatch.setattr(bitalino_link, "ANSWER_S", 0.2)
    device = plug_in(version=answer)
    with pytest.raises(HolterError, match=words), started():
        pass
    assert set(device.commands) == {0x00, 0x07}
