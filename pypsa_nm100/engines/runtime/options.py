"""What the caller asks of an engine."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.machine import Machine
from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.model.components import SizeKey

ENGINES = ("auto", "cuts", "branch", "interior", "pypsa", "native")
# Stands for no limit, since solvers need a number.
NO_LIMIT_SECONDS = 1e9
# A job on the side gets this long however late it starts, which is enough for a small problem.
_LEAST_SIDE_JOB_SECONDS = 2.0

# A limit must be above zero.
_LEAST_LIMIT_SECONDS = 1e-3
progress = logging.getLogger("pypsa_nm100.progress")


class _UnknownOption(InputError, TypeError):
    """Also the error that Python raises for a wrong keyword."""


@dataclass(frozen=True)
class Options:
    """How to solve. `Scenario.solve` describes each option."""

    engine: str = "auto"
    time_limit_seconds: float | None = None
    gap: float = 1e-7
    solver: str = "highs"
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    all_binaries: bool = False
    mps_path: str | Path | None = None
    # These two do not change the problem, so a sweep's journal, which goes by `repr`, ignores them.
    threads: int | None = field(default=None, repr=False)
    memory_gb: float | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.engine == "windows":  # the earlier name of the engine for networks
            object.__setattr__(self, "engine", "interior")
        if self.solver == "highs" and "time_limit" in self.solver_options:
            self._take_over_the_time_limit()
        if self.solver == "highs" and "threads" in self.solver_options:
            self._take_over_the_threads()
        self._check()

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Options:
        """Take a user's keywords, and name any that is wrong."""
        known = [each.name for each in fields(cls)]
        for key in keywords:
            if key not in known:
                raise _UnknownOption(f"There is no option '{key}'. {suggest(key, known)}")
        return cls(**keywords)

    @property
    def own_solver(self) -> bool:
        """Whether the user chose the solver, or any of its settings."""
        return self.solver != "highs" or bool(self.solver_options)

    @property
    def machine(self) -> Machine:
        """The limits on threads and memory."""
        return Machine(self.threads, self.memory_gb)

    def start_clock(self) -> Clock:
        """Start a clock with these limits."""
        return Clock(self.time_limit_seconds, self.machine)

    def within(self, clock: Clock) -> Options:
        """Give one of several solves the time that is left, or raise an error if none is."""
        if not clock.strict:
            return self
        clock.check()
        return replace(self, time_limit_seconds=max(clock.remaining_seconds, _LEAST_LIMIT_SECONDS))

    def left_for_a_side_job(self, spent_seconds: float, most_seconds: float) -> float:
        """Return the seconds for a job after the solve, which the user's limit must cover too."""
        if self.time_limit_seconds is None:
            return most_seconds
        left_seconds = max(self.time_limit_seconds - spent_seconds, _LEAST_SIDE_JOB_SECONDS)
        return min(left_seconds, most_seconds)

    def _take_over_the_time_limit(self) -> None:
        """Make HiGHS's option `time_limit` nm100's own, since the clock sets HiGHS's."""
        others = dict(self.solver_options)
        seconds = others.pop("time_limit")
        if not isinstance(seconds, int | float):
            raise InputError(f"The solver's time_limit is {seconds!r}. Give it in seconds.")
        seconds = min(seconds, self.time_limit_seconds or NO_LIMIT_SECONDS)
        object.__setattr__(self, "time_limit_seconds", seconds)
        object.__setattr__(self, "solver_options", others)

    def _take_over_the_threads(self) -> None:
        """Make HiGHS's option `threads` nm100's own. Its 0 means no limit."""
        others = dict(self.solver_options)
        threads = others.pop("threads")
        object.__setattr__(self, "threads", self.threads or threads or None)
        object.__setattr__(self, "solver_options", others)

    def _check(self) -> None:
        if self.threads is not None and not (
            isinstance(self.threads, Integral) and self.threads > 0
        ):
            raise InputError(
                f"The number of threads is {self.threads!r}. Give a whole number of 1 or more."
            )
        if self.memory_gb is not None and not (
            isinstance(self.memory_gb, Real) and self.memory_gb > 0
        ):
            raise InputError(f"The memory is {self.memory_gb!r}. Give it in GB, above 0.")
        if self.engine not in ENGINES:
            raise InputError(f"There is no engine '{self.engine}'. {suggest(self.engine, ENGINES)}")
        if self.time_limit_seconds is not None and not self.time_limit_seconds > 0:
            raise InputError(
                f"The time limit is {self.time_limit_seconds:g}. Give it in seconds, above 0."
            )
        if self.mps_path and Path(self.mps_path).suffix != ".mps":
            raise InputError(f"{self.mps_path}: the model's file name must end in .mps.")
        if self.mps_path and self.engine != "native":
            raise InputError("Only the native engine writes an MPS file. Add --engine native.")
        if self.own_solver and self.engine not in ("auto", "pypsa"):
            raise InputError(
                f"The {self.engine} engine has its own solver. Use --engine pypsa with --solver."
            )
        if not 0 <= self.gap < 1:
            raise InputError(
                f"The gap is {self.gap:g}. Give a share from 0 to below 1, such as 0.01."
            )


def plain_options(machine: Machine, seconds: float | None, gap: float = Options.gap) -> Options:
    """Make the default options, but for the limits, for a job beside the user's solve."""
    return Options(
        time_limit_seconds=seconds,
        gap=gap,
        threads=machine.most_threads,
        memory_gb=machine.memory_gb,
    )


@dataclass(frozen=True)
class Extreme:
    """Asks for the least (`sign` 1) or the most (-1) of one size, at no more than `max_cost`."""

    key: SizeKey
    sign: int
    max_cost: float
    twin: SizeKey | None = None

    @property
    def keys(self) -> list[SizeKey]:
        """The sizes whose sum is meant: the one, and any twin that holds what is added to it."""
        return [self.key] if self.twin is None else [self.key, self.twin]


class Unbounded(Exception):
    """What was to be minimised has no least value."""


class NeedsBinaries(Exception):
    """The LP burns energy in a store or a line, so an engine with binaries must decide."""
