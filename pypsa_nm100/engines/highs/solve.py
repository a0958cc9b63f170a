"""A program through HiGHS: its optimum checked by the certificate, and its time limit enforced.

HiGHS looks at the clock only now and then, and on a large program it can overrun by a minute. So a
large one with a time limit is solved in a process of its own, which can be ended. That process
runs this module, and leaves the best that it has found so far in a file.
"""

from __future__ import annotations

import math
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pypsa_nm100.engines.highs import estimate, solver
from pypsa_nm100.engines.lp.certificate import Certifier, proves_optimal
from pypsa_nm100.engines.lp.program import Outcome, Program
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import NO_LIMIT_SECONDS
from pypsa_nm100.errors import Nm100Error
from pypsa_nm100.model.arrays import Array

# From this many entries an overrun matters, and the half second to start a process does not.
_APART_FROM_ENTRIES = 200_000
# How long past the limit HiGHS may take to stop by itself.
_GRACE_SECONDS = 2.0
# The tightest tolerances that HiGHS takes.
_EXACTING = {
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}


def solve(
    program: Program,
    clock: Clock,
    options: Mapping[str, Any] | None = None,
    start: Array | None = None,
) -> Outcome:
    """Solve with HiGHS's `options`. `start` is a feasible point for a search over integers."""
    options = dict(options or {})
    if clock.machine.most_threads or options.get("solver") == "hipo":
        options["threads"] = int(clock.machine.threads)  # left to itself, HiGHS takes half
    if not clock.remaining_seconds:
        return Outcome("stopped")
    clock.machine.check_memory(estimate.bytes_needed(program, options))
    has_limit = clock.strict and clock.limit_seconds < NO_LIMIT_SECONDS
    if has_limit and program.matrix.nnz >= _APART_FROM_ENTRIES:
        return _apart(program, clock, options, start)
    return _here(program, clock, options, start)


def _here(
    program: Program,
    clock: Clock,
    options: dict[str, Any],
    start: Array | None,
    on_improvement: Callable[[Outcome], None] | None = None,
) -> Outcome:
    """Solve in this process. A search over integers reports each better point that it finds."""
    highs = solver.load(program, options)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if program.integer is not None:
        if on_improvement:
            highs.cbMipImprovingSolution.subscribe(
                lambda event: on_improvement(_incumbent(event.data_out))
            )
        return solver.run(highs, clock, mixed=True)
    outcome = solver.run(highs, clock)
    if outcome.values is None or outcome.duals is None or not highs.getBasis().valid:
        return outcome
    bound = Certifier(program).lower_bound(outcome.values, outcome.duals)
    if proves_optimal(outcome.objective, bound):
        return outcome
    # A reduced cost within HiGHS's default tolerance can be worth much on a column with much room.
    for name, value in _EXACTING.items():
        highs.setOptionValue(name, value)
    with suppress(Nm100Error):
        exact = solver.run(highs, clock)
        if exact.status == "unbounded":
            # From a basis, simplex takes a very long step for an endless one. Afresh it does not.
            highs.clearSolver()
            exact = solver.run(highs, clock)
        if exact.status == "solved" or (exact.status == "unbounded" and bound == -math.inf):
            return exact
    return replace(outcome, bound=bound)


def _incumbent(found: Any) -> Outcome:
    values, objective = np.array(found.mip_solution), found.objective_function_value
    return Outcome("stopped", values, objective=objective, bound=found.mip_dual_bound)


def _apart(program: Program, clock: Clock, options: dict[str, Any], start: Array | None) -> Outcome:
    """Solve in a process of its own, which is ended if it overruns."""
    with tempfile.TemporaryDirectory(prefix="nm100-") as folder:
        task, answer = Path(folder, "task"), Path(folder, "answer")
        _write((program, clock.remaining_seconds, options, start), task)
        # The process finds this package where this one did, and nothing in the working folder.
        code = f"import sys; sys.path[:] = {sys.path!r}\n"
        code += f"from {__name__} import work; work(*sys.argv[1:])"
        command = [sys.executable, "-P", "-c", code, str(task), str(answer)]
        try:
            seconds = clock.remaining_seconds + _GRACE_SECONDS
            ended = subprocess.run(command, timeout=seconds, stderr=subprocess.PIPE)
            if ended.returncode:
                raise Nm100Error(
                    f"HiGHS's process ended with code {ended.returncode}. "
                    "It may have run out of memory."
                )
        except subprocess.TimeoutExpired:
            if not answer.exists():
                return Outcome("stopped", bound=-math.inf)
        found: Outcome | Nm100Error = pickle.loads(answer.read_bytes())
    if isinstance(found, Nm100Error):
        raise found
    return found


def work(task: str, answer: str) -> None:
    """Solve the pickled task, as the other process, and keep the best answer so far in a file."""
    program, seconds, options, start = pickle.loads(Path(task).read_bytes())
    keep = partial(_write, path=Path(answer))
    try:
        keep(_here(program, Clock(seconds), options, start, on_improvement=keep))
    except Nm100Error as error:
        keep(error)


def _write(content: Any, path: Path) -> None:
    """Write whole or not at all, since the process may be ended at any moment."""
    unfinished = path.with_suffix(".part")
    with unfinished.open("wb") as file:
        pickle.dump(content, file, pickle.HIGHEST_PROTOCOL)
    unfinished.replace(path)
