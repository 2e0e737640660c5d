import logging
import socket
from dataclasses import replace

import pytest

from holter.cli.service.notify import ServiceReport, notify
from tests.cli.test_status import STATUS

RATE_HZ = 500


@pytest.fixture
def systemd(tmp_path, monkeypatch):
    """Gives the datagrams that have come since the last call."""
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("notify")
        listener.setblocking(False)

        def received():
            messages = []
            while True:
                try:
                    messages.append(listener.recv(4096).decode())
                except BlockingIOError:
                    return messages

        yield received


class Recorder:
    """Reports four times a second on a clock of its own, from the middle of a recording."""

    def __init__(self):
        self.now_s, self.status = 1000.0, replace(STATUS, electrodes_off=())
        self._report = ServiceReport(lambda: self.now_s)

    def run(self, seconds, rate_hz=RATE_HZ, lost_share=0.0, off=()):
        for _ in range(4 * seconds):
            self.now_s += 0.25
            self.status = replace(
                self.status,
                samples=self.status.samples + rate_hz // 4,
                lost_samples=self.status.lost_samples + round(lost_share * (rate_hz // 4)),
                electrodes_off=off,
            )
            self._report(self.status)


@pytest.mark.parametrize("trouble", [{"rate_hz": 0}, {"lost_share": 1.0}], ids=["stopped", "all lost"])
def test_the_watchdog_is_fed_only_while_good_samples_come(systemd, trouble):
    recorder = Recorder()
    recorder.run(3, **trouble)
    assert [message[:28] for message in systemd()] == ["STATUS=no samples are coming"] * 2
    recorder.run(3, lost_share=0.5)
    assert [message[:34] for message in systemd()] == ["READY=1\nWATCHDOG=1\nSTATUS=25:01:01"] * 3
    recorder.run(1, **trouble)
    systemd()
    recorder.run(3, **trouble)
    assert ["WATCHDOG" in message for message in systemd()] == [False] * 3


def test_a_systemd_that_does_not_listen_holds_nothing_up(systemd):
    for _ in range(5000):
        notify("WATCHDOG=1")
    assert 0 < len(systemd()) < 5000


def test_text_cannot_add_a_field(systemd):
    notify("STATUS=a\nMAINPID=1")
    assert systemd() == ["STATUS=a\\nMAINPID=1"]


def test_an_abstract_address(tmp_path, monkeypatch):
    name = str(tmp_path)[-90:]
    monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0{name}")
        notify("READY=1")
        assert listener.recv(100, socket.MSG_DONTWAIT) == b"READY=1"


@pytest.fixture
def journal(caplog, monkeypatch):
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)
    caplog.set_level(logging.INFO, "holter")
    return caplog


def test_a_quiet_hour_is_four_lines(journal):
    Recorder().run(3601)
    assert [record.levelname for record in journal.records] == ["INFO"] * 4
    assert "72 bpm" in journal.messages[0]


def test_heavy_loss_is_a_warning(journal):
    Recorder().run(901, lost_share=0.2)
    (record,) = journal.records
    assert (record.levelname, record.message[-29:]) == ("WARNING", "20 % lost since the last line")


def test_a_loose_electrode_is_told_at_once_and_does_not_flood(journal):
    recorder = Recorder()
    recorder.run(1, off=("V3",))
    assert journal.messages == ["electrodes off: V3"]
    for _ in range(900):
        recorder.run(2)
        recorder.run(2, off=("V3",))
    recorder.run(300)
    electrodes = [message for message in journal.messages if "electrode" in message]
    assert (len(electrodes) <= 14, electrodes[-1]) == (True, "every electrode is on again")
