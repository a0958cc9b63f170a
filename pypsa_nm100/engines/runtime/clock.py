"""The clock that holds a solve to its time limit."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

from pypsa_nm100.engines.runtime.machine import Machine
from pypsa_nm100.errors import TimeLimitError

DEFAULT_SECONDS = 600.0


class Clock:
    """Runs from when it is made. It is `strict` if the user gave a limit.

    With no limit given, searches stop at the default. The interior point always ends, so it stops
    only for a strict clock. It also carries the solve's other limits, as `machine`.
    """

    def __init__(self, limit_seconds: float | None, machine: Machine | None = None) -> None:
        self.machine = machine or Machine()
        self.strict = limit_seconds is not None
        self.limit_seconds = DEFAULT_SECONDS if limit_seconds is None else limit_seconds
        self._start = time.perf_counter()

    @property
    def elapsed_seconds(self) -> float:
        """The time since the start, less the pauses."""
        return time.perf_counter() - self._start

    @property
    def remaining_seconds(self) -> float:
        """The time until the limit, or 0 once it has passed."""
        return max(0.0, self.limit_seconds - self.elapsed_seconds)

    @property
    def is_up(self) -> bool:
        """Whether a limit that the user gave has passed."""
        return self.strict and not self.remaining_seconds

    def with_at_least(self, seconds: float) -> Clock:
        """Return this clock, or a new one if it is strict and has less than so long left."""
        return self.another(seconds) if self.strict and self.remaining_seconds < seconds else self

    def another(self, limit_seconds: float) -> Clock:
        """Start a new clock, for the same machine."""
        return Clock(limit_seconds, self.machine)

    def renew_default(self) -> None:
        """Give a search that starts now the whole of the default limit."""
        if not self.strict:
            self.limit_seconds += self.elapsed_seconds

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave out the time of a block. Loading code is not solving."""
        began = time.perf_counter()
        yield
        self._start += time.perf_counter() - began

    def expired(self) -> TimeLimitError:
        """Make the error for a solve that found no design in time."""
        return TimeLimitError(
            f"No design was found within the time limit of {self.limit_seconds:g} s. "
            "Raise --time-limit, or shorten the horizon."
        )

    def check(self) -> None:
        """Raise that error if no time is left."""
        if not self.remaining_seconds:
            raise self.expired()
