"""The clock that holds a solve to its time limit."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

from pypsa_nm100.errors import TimeLimitError

DEFAULT_SECONDS, NO_LIMIT_SECONDS = 600.0, 1e9


class Clock:
    """With no limit given, searches stop at the default, but the interior point, which always ends, does not."""

    def __init__(self, limit_seconds: float | None) -> None:
        self.strict = limit_seconds is not None
        self.limit_seconds = DEFAULT_SECONDS if limit_seconds is None else limit_seconds
        self._start = time.perf_counter()

    @property
    def elapsed_seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining_seconds(self) -> float:
        return max(0.0, self.limit_seconds - self.elapsed_seconds)

    @property
    def is_up(self) -> bool:
        """Whether a limit that the user gave has passed."""
        return self.strict and not self.remaining_seconds

    def with_at_least(self, seconds: float) -> Clock:
        """This clock, or a new one if it has less than so many seconds left."""
        return self if self.remaining_seconds >= seconds or not self.strict else Clock(seconds)

    def renew_default(self) -> None:
        """Give a search that starts now the whole of the default limit."""
        if not self.strict:
            self.limit_seconds += self.elapsed_seconds

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For loading code, which is not solving time."""
        began = time.perf_counter()
        yield
        self._start += time.perf_counter() - began

    def expired(self) -> TimeLimitError:
        return TimeLimitError(
            f"No design was found within the time limit of {self.limit_seconds:g} s. "
            "Raise --time-limit, or shorten the horizon."
        )

    def check(self) -> None:
        if not self.remaining_seconds:
            raise self.expired()
