"""What the caller asks of an engine, and the clock that holds it to the time limit."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pypsa_nm100.errors import InputError, TimeLimitError, suggest
from pypsa_nm100.model.system import SizeKey

ENGINES = ("auto", "cuts", "branch", "interior", "pypsa", "native")
DEFAULT_SECONDS, NO_LIMIT_SECONDS = 600.0, 1e9

progress = logging.getLogger("pypsa_nm100.progress")


@dataclass(frozen=True)
class Options:
    """How to solve. `Scenario.solve` describes each."""

    engine: str = "auto"
    time_limit_seconds: float | None = None
    gap: float = 1e-7
    solver: str = "highs"
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    all_binaries: bool = False
    mps_path: str | Path | None = None

    def __post_init__(self) -> None:
        if self.engine == "windows":  # the earlier name of the engine for networks
            object.__setattr__(self, "engine", "interior")
        if self.solver == "highs" and "time_limit" in self.solver_options:  # the clock sets HiGHS's own
            others = dict(self.solver_options)
            if not isinstance(seconds := others.pop("time_limit"), int | float):
                raise InputError(f"The solver's time_limit is {seconds!r}. Give it in seconds.")
            object.__setattr__(self, "time_limit_seconds", min(seconds, self.time_limit_seconds or NO_LIMIT_SECONDS))
            object.__setattr__(self, "solver_options", others)
        if self.engine not in ENGINES:
            raise InputError(f"There is no engine '{self.engine}'. {suggest(self.engine, ENGINES)}")
        if self.time_limit_seconds is not None and not self.time_limit_seconds > 0:
            raise InputError(f"The time limit is {self.time_limit_seconds:g}. Give it in seconds, above 0.")
        if self.mps_path and Path(self.mps_path).suffix != ".mps":
            raise InputError(f"{self.mps_path}: the model's file name must end in .mps.")
        if self.mps_path and self.engine != "native":
            raise InputError("Only the native engine writes an MPS file. Add --engine native.")
        if self.own_solver and self.engine not in ("auto", "pypsa"):
            raise InputError(f"The {self.engine} engine has its own solver. Use --engine pypsa with --solver.")
        if not 0 <= self.gap < 1:
            raise InputError(f"The gap is {self.gap:g}. Give a share from 0 to below 1, such as 0.01.")

    @property
    def own_solver(self) -> bool:
        return self.solver != "highs" or bool(self.solver_options)

    def at_most(self, seconds: float) -> float:
        """The time for a job on the side."""
        return min(self.time_limit_seconds or seconds, seconds)


@dataclass(frozen=True)
class Extreme:
    """Asks for the least (`sign` 1) or the most (-1) of one size, at no more than `max_cost`."""

    key: SizeKey
    sign: int
    max_cost: float


class Unbounded(Exception):
    """The size asked for has no extreme."""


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


def handed_over(reason: Exception, clock: Clock) -> tuple[str, ...]:
    """The note for a result that the interior engine could not give. Under the default limit, HiGHS gets all of it."""
    clock.limit_seconds += 0.0 if clock.strict else clock.elapsed_seconds
    note = f"HiGHS took over from the interior engine, because {reason}."
    progress.info("%s", note)
    return (note,)
