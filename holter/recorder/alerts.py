"""Live alerts: one for each episode, on the banner, in the log and to the user's own command."""

import contextlib
import logging
import os
import signal
import subprocess
import threading
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from holter.ads1198.leads import LIMB_ELECTRODES
from holter.model.episodes import ALL_LEADS, FLAT, KINDS, Episode
from holter.model.grading import rank_of, severity_of
from holter.model.times import clock
from holter.recorder.write_queue import WriteQueue
from holter.sources.base import Source, true_rate_hz
from holter.storage.recording.writer import RecordingWriter

ALERTS = {name: kind.alert for name, kind in KINDS.items() if kind.alert}
PROVISIONAL = "provisional"
SHOWN_S = 10.0  # after its episode's end
_STALE_S = 15.0  # an episode that shows only so long after its end is no news
_SAME_EPISODE_S = 30.0  # a rate or a rhythm that is back within this has never left
_FLAT_AFTER_S = 3.0  # for which a lead may stay flat once its electrode is back
_KEPT_ELSEWHERE = ("vf", "lead_off")
MAX_RUNNING = 8
TIMEOUT_S = 60.0
CLOSE_WAIT_S = 2.0

_log = logging.getLogger(__name__)


class AlertTracker:
    def __init__(self, rate_hz: float, leads: Sequence[str] = ()) -> None:
        self._rate_hz, self._leads = rate_hz, leads
        self._open: dict[tuple[str, str], Episode] = {}
        self._over: list[Episode] = []

    def update(self, episodes: Iterable[Episode], now: int) -> list[Episode]:
        """The ones that are new."""
        new = []
        for episode in sorted(episodes, key=lambda episode: episode.start):
            if (
                episode.kind not in ALERTS
                or self._age_s(episode, now) > _STALE_S
                or self._is_explained(episode)
            ):
                continue
            key = episode.kind, episode.detail if episode.kind == "lead_off" else ""
            known = self._open.get(key)
            slack = 0 if ALERTS[episode.kind].each else _SAME_EPISODE_S * self._rate_hz
            if known is None or episode.start >= known.stop + slack:
                self._over += [known] if known else []
                self._open[key] = episode
                new.append(episode)
            elif episode.stop >= known.stop:
                self._open[key] = replace(episode, start=known.start)
        return new

    def showing(self, now: int) -> list[Episode]:
        recent = [episode for episode in self._open.values() if self._age_s(episode, now) < SHOWN_S]
        return sorted(recent, key=lambda e: (rank_of(severity_of(e, self._rate_hz)), ALERTS[e.kind].rank))

    def take_finished(self, now: float) -> list[Episode]:
        """Those that can no longer grow, for episodes.csv."""
        ended = [k for k, e in self._open.items() if self._age_s(e, now) > _SAME_EPISODE_S + _STALE_S]
        over, self._over = [*self._over, *map(self._open.pop, ended)], []
        return [
            replace(episode, detail=PROVISIONAL) for episode in over if episode.kind not in _KEPT_ELSEWHERE
        ]

    def _is_explained(self, episode: Episode) -> bool:
        """Whether it is of leads that are flat only because an electrode was sensed to be off."""
        if episode.kind != "lead_off" or not episode.detail.startswith(FLAT):
            return False
        since = episode.stop - _FLAT_AFTER_S * self._rate_hz
        off = {e.detail for e in self._open.values() if e.kind == "lead_off" and e.stop >= since}
        flat = self._leads if episode.detail == ALL_LEADS else episode.detail.removeprefix(FLAT).split(", ")
        # Every chest lead is measured against the limbs.
        return not off.isdisjoint(LIMB_ELECTRODES) or (bool(flat) and off.issuperset(flat))

    def _age_s(self, episode: Episode, now: float) -> float:
        return (now - episode.stop) / self._rate_hz - ALERTS[episode.kind].late_s


def words(alert: Episode) -> str:
    return ALERTS[alert.kind].text + (f": {alert.detail}" if alert.detail else "")


class LiveAlerts:
    """Announces an episode when it first shows, and stores it when it is over."""

    def __init__(self, source: Source, queue: WriteQueue, announcer: "Announcer") -> None:
        self._source, self._queue, self._announcer = source, queue, announcer
        self._tracker = AlertTracker(source.info.rate_hz, [channel.name for channel in source.info.channels])

    def update(self, episodes: Sequence[Episode], now: int) -> None:
        for alert in self._tracker.update(episodes, now):
            self._announcer.announce(alert, true_rate_hz(self._source))

    def store_finished(self, now: float) -> None:
        self._queue.put(RecordingWriter.add_detected_episode, *self._tracker.take_finished(now))

    def showing(self, now: int) -> tuple[str, ...]:
        return tuple(map(words, self._tracker.showing(now)))


class Announcer:
    """Each command runs from a thread of its own, so the loop waits neither for its start nor for its end."""

    def __init__(self, command: str | None, folder: Path | None) -> None:
        self._command, self._folder = command, folder
        self._running: list[threading.Thread] = []
        self._warned: set[str] = set()

    def announce(self, alert: Episode, rate_hz: float) -> None:
        start_s = alert.start / rate_hz
        _log.warning("alert at %s: %s", clock(start_s), words(alert))
        if not self._command:
            return
        self._running = [thread for thread in self._running if thread.is_alive()]
        if len(self._running) >= MAX_RUNNING:
            self._warn_once(f"is left out, as {MAX_RUNNING} are still running")
            return
        details = {
            "HOLTER_ALERT": alert.kind,
            "HOLTER_MESSAGE": words(alert).replace("\0", " "),
            "HOLTER_START_S": f"{start_s:.3f}",
            "HOLTER_TIME": datetime.now().astimezone().isoformat(timespec="seconds"),
            "HOLTER_FOLDER": str(self._folder.absolute()) if self._folder else "",
        }
        self._running.append(threading.Thread(target=self._run, args=(self._command, details), daemon=True))
        self._running[-1].start()

    def close(self) -> None:
        """The last commands get time to start. They may outlive the recorder."""
        deadline_s = time.monotonic() + CLOSE_WAIT_S
        for thread in self._running:
            thread.join(max(0.0, deadline_s - time.monotonic()))

    def _run(self, command: str, details: dict[str, str]) -> None:
        nowhere = subprocess.DEVNULL
        try:
            process = subprocess.Popen(
                command,
                shell=True,
                env=os.environ | details,
                stdin=nowhere,
                stdout=nowhere,
                stderr=nowhere,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            self._warn_once(f"cannot start ({error})")
            return
        try:
            if status := process.wait(TIMEOUT_S):
                self._warn_once(f"ended with status {status}")
        except subprocess.TimeoutExpired:
            with contextlib.suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            self._warn_once(f"was stopped after {TIMEOUT_S:g} s")

    def _warn_once(self, problem: str) -> None:
        if problem not in self._warned:
            self._warned.add(problem)
            _log.warning("the --on-alert command %s; try it in a shell", problem)
