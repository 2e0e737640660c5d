"""The P waves that no QRS complex follows."""

from collections.abc import Sequence

import numpy as np

from holter.model import spans
from holter.model.beats import Beats, Samples
from holter.model.episodes import Episode, is_unreadable

_LONGEST_PR_S = 0.2  # from a P wave's peak to a beat that a reviewer added


def blocked_p_waves(found: Samples, beats: Beats, episodes: Sequence[Episode], rate_hz: float) -> Samples:
    """Those that the signal can show: none lies in fibrillation or in unreadable signal."""
    hidden = spans.merged(e for e in episodes if is_unreadable(e) or e.kind in ("af", "vf"))
    following = np.append(beats["sample"], np.inf)[np.searchsorted(beats["sample"], found)]
    is_shown = np.searchsorted(hidden.ravel(), found, "right") % 2 == 0
    return found.compress(is_shown & (following - found > _LONGEST_PR_S * rate_hz))
