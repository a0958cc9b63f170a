"""How long the iterations still have to go, judged from their gap and their pace."""

from __future__ import annotations

import math
import time

import numpy as np

# Most solves take about this many iterations.
USUAL_ITERATIONS = 35
# The share of its time that a solve has behind it when the gap first falls to each power of ten, as
# measured on eleven networks.
_SHARE_DONE = {-12: 1.0, -10: 0.9, -8: 0.77, -6: 0.66, -4: 0.5, -2: 0.35, -1: 0.26, 0: 0.14, 1: 0.0}
# The pace is that of the last few iterations, since late ones may be the slower.
_RECENT_ITERATIONS = 3
# A shorter wait is not worth a forecast.
_SHOWN_FROM_SECONDS = 2.0


class Forecast:
    """Follows the iterations from one start."""

    def __init__(self) -> None:
        self._times: list[float] = []
        self._least_gap = math.inf

    def record(self, gap: float) -> None:
        """Note that a further point has been reached."""
        if self._times:  # the starting point's gap says nothing
            self._least_gap = min(self._least_gap, gap)
        self._times.append(time.perf_counter())

    @property
    def seconds_each(self) -> float:
        """The time of a recent iteration, or 0 before the first."""
        recent = self._times[-1 - _RECENT_ITERATIONS :]
        return (recent[-1] - recent[0]) / max(1, len(recent) - 1)

    @property
    def seconds_left(self) -> float:
        """An estimate. The further the solve has come, the more it goes by the time so far."""
        power = math.log10(max(self._least_gap, 1e-300))
        done = float(np.interp(power, list(_SHARE_DONE), list(_SHARE_DONE.values())))
        in_all = self._seconds_so_far + (1 - done) * USUAL_ITERATIONS * self.seconds_each
        return max(self.seconds_each, (1 - done) * in_all)

    @property
    def _seconds_so_far(self) -> float:
        return self._times[-1] - self._times[0]

    def in_words(self) -> str:
        """Return an ending for a line of progress, which is empty if the solve is short."""
        if self._seconds_so_far + self.seconds_left < _SHOWN_FROM_SECONDS:
            return ""
        return f", about {_rounded(self.seconds_left)} left"


def _rounded(seconds: float) -> str:
    if seconds < 90:
        return f"{math.ceil(seconds)} s"
    if seconds < 90 * 60:
        return f"{round(seconds / 60)} min"
    return f"{seconds / 3600:.1f} h"
