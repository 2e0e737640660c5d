"""Lets the service and ordinary users run the kernels that `make install` compiled.

Numba passes over a cache that it cannot write to. The installed command names this class as the next place
to look: a folder of the user's own, with a link to each installed file.
"""

import contextlib
import functools
from pathlib import Path

from numba.core.caching import UserWideCacheLocator


class LinkedCacheLocator(UserWideCacheLocator):  # type: ignore[misc]
    def __init__(self, function: object, source: str) -> None:
        super().__init__(function, source)
        self._installed = Path(source).parent / "__pycache__"

    def get_cache_path(self) -> str:
        """Each installation gets its own, so nothing that was compiled for an older one is run."""
        return f"{super().get_cache_path()}_{self._installed.stat().st_mtime_ns}"

    def ensure_cache_path(self) -> None:
        super().ensure_cache_path()
        _link(self._installed, Path(self.get_cache_path()))


@functools.cache
def _link(installed: Path, own: Path) -> None:
    """Numba saves by renaming, so a kernel that it has to compile after all replaces only the link."""
    for file in installed.glob("*.nb[ic]"):
        with contextlib.suppress(FileExistsError):
            (own / file.name).symlink_to(file)
