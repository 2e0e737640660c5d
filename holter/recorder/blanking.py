"""When the screen is dark."""

from collections.abc import Collection


class Blanker:
    """Dark after `after_s` with no key and no news; never, if that is None."""

    def __init__(self, after_s: float | None) -> None:
        self._after_s = after_s
        self._lit_since_s: float | None = None
        self._news: Collection[str] = ()
        self._dark = False

    def wake(self) -> bool:
        """True if it was dark."""
        was_dark, self._dark, self._lit_since_s = self._dark, False, None
        return was_dark

    def is_dark(self, now_s: float, news: Collection[str] = ()) -> bool:
        """Only what is new in `news` wakes it, or an alert that lasts all day would drain the battery."""
        if any(each not in self._news for each in news):
            self.wake()
        self._news = news
        if self._lit_since_s is None or now_s < self._lit_since_s:  # each stage's time begins at 0
            self._lit_since_s = now_s
        self._dark = self._after_s is not None and now_s - self._lit_since_s >= self._after_s
        return self._dark
