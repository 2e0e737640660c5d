"""Turns the front end's lead-off bits, which chatter, into episodes."""

from holter.model.beats import Episode
from holter.model.stream import Block

SETTLE_S = 0.5  # an electrode must stay off, or back on, for this long to count


class ElectrodeWatch:
    def __init__(self, rate_hz: float) -> None:
        self.off: tuple[str, ...] = ()
        self._settle_samples = SETTLE_S * rate_hz
        self._spans: dict[str, tuple[int, int]] = {}  # from first to last sensed off

    @property
    def current(self) -> list[Episode]:
        return [Episode("lead_off", *self._spans[name], name) for name in self.off]

    def push(self, block: Block) -> list[Episode]:
        """The spans that have now ended."""
        if not (self._spans or block.electrodes_off) or not len(block.counts):
            return []
        for name in block.electrodes_off:
            start, _ = self._spans.get(name, (block.start, 0))
            self._spans[name] = (start, block.stop)
        return self._end(
            [n for n, (_, stop) in self._spans.items() if block.stop - stop >= self._settle_samples]
        )

    def finish(self) -> list[Episode]:
        return self._end(list(self._spans))

    def _end(self, names: list[str]) -> list[Episode]:
        ended = [Episode("lead_off", *self._spans[name], name) for name in names if self._counts(name)]
        for name in names:
            del self._spans[name]
        self.off = tuple(filter(self._counts, self._spans))
        return ended

    def _counts(self, name: str) -> bool:
        start, stop = self._spans[name]
        return stop - start >= self._settle_samples
