import csv
import threading

import numpy as np
import pytest

from holter.fb.device import Mode, memory_framebuffer
from holter.fb.monitor import Monitor, Vitals
from holter.model.episodes import Episode
from holter.model.stream import Block, Channel, StreamInfo
from holter.recorder import alerts as announcer
from holter.recorder.alerts import AlertTracker, Announcer
from holter.recorder.session import Session
from holter.recorder.settings import Settings
from holter.recorder.signals import StopRequest
from tests.analysis.patient import RATE_HZ, early, fibrillation, signal, sinus
from tests.dsp.synthetic import to_counts
from tests.end_to_end.command import holter, wait_for

INFO = StreamInfo(RATE_HZ, (Channel("I", "mV", 1000), Channel("II", "mV", 1000)))


class Patient:
    """Gives a quarter of a second at each read."""

    info, live, measured_rate_hz = INFO, False, None

    def __init__(self, leads, off_from_s=np.inf):
        self.counts, self.position, self.off_from_s = to_counts(leads), 0, off_from_s

    def read(self, _):
        off = ("LA",) if self.position > self.off_from_s * RATE_HZ else ()
        block = Block(self.position, self.counts[self.position :][: RATE_HZ // 4], off)
        self.position = block.stop
        return block if len(block.counts) else None

    start = close = lambda _: None


@pytest.fixture
def watch(tmp_path, monkeypatch, delineator):
    """Runs a recording, and gives each alert's kind with the time at which it was raised."""

    def run(patient):
        alerts = []
        monkeypatch.setattr(
            Announcer, "announce", lambda _, a, __: alerts.append((a.kind, patient.position / RATE_HZ))
        )
        settings = Settings(output=tmp_path, analysis=True, delineator=delineator)
        Session(patient, settings, StopRequest(), None).run()
        return alerts

    return run


def table(folder, name):
    (path,) = folder.glob(f"*/{name}")
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize(
    ("kind", "beats", "rule_met_s"),
    [
        ("pause", [("N", 25)], 2),
        ("vt", early("V", 8, 0.4), 1.2),
        ("bradycardia", sinus(25, 1.5), 10),
        ("tachycardia", [*sinus(3, 0.7), *sinus(3, 0.6), *sinus(3, 0.53), *sinus(70, 0.46)], 15.5),
        ("af", fibrillation(80), 30),
    ],
)
def test_each_alert_comes_once_within_ten_seconds_of_its_rule(watch, tmp_path, kind, beats, rule_met_s):
    leads, times_s = signal([*sinus(40), *beats, *sinus(15)])
    ((alerted, at_s),) = watch(Patient(leads))
    assert alerted == kind
    assert -3 < at_s - times_s[39] - rule_met_s <= 10
    assert [(e["kind"], e["detail"]) for e in table(tmp_path, "episodes.csv")] == [(kind, "provisional")]


def test_af_at_the_start_must_last_as_long_as_any_other(watch):
    leads, times_s = signal([*fibrillation(25), *sinus(30)])
    assert times_s[24] < 25
    assert watch(Patient(leads)) == []


def test_flutter_and_a_loose_electrode_raise_alerts(watch):
    leads, _ = signal(sinus(30))
    time_s = np.arange(20 * RATE_HZ) / RATE_HZ
    flutter = np.outer(np.sin(2 * np.pi * 5 * time_s + 2 * np.sin(3 * time_s)), (0.8, -0.5))
    alerts = dict(watch(Patient(np.concatenate([leads, flutter]), off_from_s=10)))
    assert alerts["lead_off"] < 12
    assert alerts["vf"] - len(leads) / RATE_HZ <= 10


@pytest.mark.parametrize(("fault", "expected"), [(np.nan, []), (0, ["lead_off"])])
def test_lost_signal_raises_no_pause(watch, fault, expected):
    leads, _ = signal(sinus(50))
    leads[15 * RATE_HZ : 25 * RATE_HZ] = fault
    assert [kind for kind, _ in watch(Patient(leads))] == expected


def test_the_status_shows_an_alert_that_lasts_to_the_end(tmp_path):
    patient = Patient(signal(sinus(25, 1.5))[0])
    summary = Session(patient, Settings(output=tmp_path, analysis=True), StopRequest(), None).run()
    assert [alert[:22] for alert in summary.status.alerts] == ["Slow rate: mean 40 bpm"]


def test_live_beats_are_labelled(watch, tmp_path):
    beats = [*sinus(20), *early("V"), *sinus(9), *early("S"), *sinus(9)]
    assert watch(Patient(signal(beats)[0])) == []
    assert [beat["label"] for beat in table(tmp_path, "beats.csv")] == [label for label, _ in beats]


def test_the_gravest_alert_shows_first_and_goes_after_ten_seconds():
    tracker, af, pause = AlertTracker(1), Episode("af", 0, 50), Episode("pause", 40, 43)
    assert tracker.update([af, pause, Episode("couplet", 1, 50)], 50) == [af, pause]
    assert (tracker.showing(52), tracker.showing(55), tracker.showing(61)) == ([pause, af], [af], [])


@pytest.mark.parametrize("size", [(320, 240), (1920, 1080)])
def test_the_banner_comes_and_goes_on_any_screen(size):
    framebuffer = memory_framebuffer(Mode(*size, 32))
    monitor, frames = Monitor(framebuffer, INFO), []
    for alerts in ((), ("Ventricular tachycardia: 12 beats at 180 bpm", "b"), ()):
        monitor.draw(0, Vitals(60, 0, 0, (), True, alerts))
        frames.append(framebuffer.memory.copy())
    assert (frames[0] != frames[1]).any()
    assert (frames[0] == frames[2]).all()


def test_the_command_gets_the_details_as_text_and_the_log_gets_the_time(tmp_path):
    leads, _ = signal(sinus(40))
    leads[15 * RATE_HZ :, 0] = 0
    np.savetxt(tmp_path / "a.csv", leads, "%.4f", ",", header="`touch ran`,II", comments="")
    command = 'echo "$HOLTER_ALERT|$HOLTER_MESSAGE" > told; echo not JSON'
    result = holter(
        "-f", "a.csv", "-F", RATE_HZ, "--unit", "mV", "-a", "--json", "--on-alert", command, cwd=tmp_path
    )
    assert "alert at 00:00:15: Electrode off" in result.stderr
    wait_for(lambda: (tmp_path / "told").exists() and (tmp_path / "told").read_text())
    assert (tmp_path / "told").read_text() == "lead_off|Electrode off: flat: `touch ran`\n"
    assert not (tmp_path / "ran").exists()
    assert "not JSON" not in result.stdout


def test_commands_that_hang_hold_up_nothing_and_are_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(announcer, "TIMEOUT_S", 2)
    monkeypatch.setattr(announcer, "MAX_RUNNING", 2)
    threads, teller = threading.active_count(), Announcer(f"echo >> {tmp_path}/began; sleep 600", None)
    for _ in range(5):
        teller.announce(Episode("pause", 0, 5), 1)
    wait_for(lambda: threading.active_count() <= threads)
    assert (tmp_path / "began").read_text() == "\n\n"


@pytest.mark.parametrize(
    ("off", "flat", "flat_until", "is_news"),
    [
        ("V3", "V3", 20, False),
        ("LA", "I, V3", 20, False),
        ("RA", "all leads", 20, False),
        ("V3", "V3, V4", 20, True),
        ("V3", "all leads", 20, True),
        ("V3", "V3", 24, True),  # the electrode is back, and the lead is still flat
    ],
)
def test_a_lead_that_is_flat_for_a_loose_electrode_is_no_second_alert(off, flat, flat_until, is_news):
    tracker = AlertTracker(1, ["I", "V3", "V4"])
    assert tracker.update([Episode("lead_off", 10, 20, off)], 20)
    assert bool(tracker.update([Episode("lead_off", 10, flat_until, f"flat: {flat}")], 25)) == is_news
