"""Turns signal that arrives in blocks, by another clock, into an evenly moving sweep."""

LAG_S = 0.2  # two blocks, so that a late one does not halt the sweep
SMOOTHING_S = 0.4  # evens out the saw-tooth that blocks give the lag
CORRECTION_S = 1.6
JUMP_S = 1.5  # further behind than this, hurrying would take too long
PROMPT_LAG_S, PROMPT_JUMP_S = 0.04, 0.1


class Pacer:
    def __init__(self, *, prompt: bool = False) -> None:
        """A `prompt` one is for signal that comes at every frame."""
        self._lag_s, self._jump_s = (PROMPT_LAG_S, PROMPT_JUMP_S) if prompt else (LAG_S, JUMP_S)
        self._position_s = -JUMP_S
        self._excess_lag_s = 0.0
        self._then_s: float | None = None

    def advance(self, now_s: float, newest_s: float) -> float:
        """The signal's time to show now: it never goes back, nor past `newest_s`."""
        elapsed_s = 0.0 if self._then_s is None else now_s - self._then_s
        position_s = self._position_s + elapsed_s * (1 + self._excess_lag_s / CORRECTION_S)
        if self._then_s is None or newest_s - position_s > self._jump_s:
            position_s, self._excess_lag_s = max(self._position_s, newest_s - self._lag_s), 0.0
        position_s = min(position_s, newest_s)
        weight = elapsed_s / (elapsed_s + SMOOTHING_S)
        self._excess_lag_s += weight * (newest_s - position_s - self._lag_s - self._excess_lag_s)
        self._position_s, self._then_s = position_s, now_s
        return position_s
