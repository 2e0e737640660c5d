"""Turns the episodes that the live analysis sees again and again into one alert each."""

from collections.abc import Iterable
from dataclasses import replace

from holter.model.episodes import KINDS, Episode

ALERTS = {name: kind.alert for name, kind in KINDS.items() if kind.alert}
PROVISIONAL = "provisional"
SHOWN_S = 10.0  # after its episode's end
_STALE_S = 15.0  # an episode that shows only so long after its end is no news
_SAME_EPISODE_S = 30.0  # a rate or a rhythm that is back within this has never left
_KEPT_ELSEWHERE = ("vf", "lead_off")


class AlertTracker:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._open: dict[tuple[str, str], Episode] = {}
        self._over: list[Episode] = []

    def update(self, episodes: Iterable[Episode], now: int) -> list[Episode]:
        """The ones that are new."""
        new = []
        for episode in sorted(episodes, key=lambda episode: episode.start):
            if episode.kind not in ALERTS or now - episode.stop > _STALE_S * self._rate_hz:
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
        recent = [episode for episode in self._open.values() if now - episode.stop < SHOWN_S * self._rate_hz]
        return sorted(recent, key=lambda episode: ALERTS[episode.kind].rank)

    def take_finished(self, now: float) -> list[Episode]:
        """Those that can no longer grow, for episodes.csv."""
        ended = [
            k for k, e in self._open.items() if now - e.stop > (_SAME_EPISODE_S + _STALE_S) * self._rate_hz
        ]
        over, self._over = [*self._over, *map(self._open.pop, ended)], []
        return [
            replace(episode, detail=PROVISIONAL) for episode in over if episode.kind not in _KEPT_ELSEWHERE
        ]


def words(alert: Episode) -> str:
    return ALERTS[alert.kind].text + (f": {alert.detail}" if alert.detail else "")
