"""`Network.optimize`, step by step, with the interior engine in the solver's place.

Wherever that does not apply, the model goes to linopy with the arguments that PyPSA would have
given it.
"""

from __future__ import annotations

import inspect
import logging
from collections.abc import Mapping
from functools import partial
from typing import Any

import linopy
from linopy.constants import Result, Solution, SolverStatus, Status, TerminationCondition
from linopy.solvers import IO_APIS

from pypsa_nm100.engines.any_network import other_solvers, pypsa_errors
from pypsa_nm100.engines.any_network.accounts import audit_model
from pypsa_nm100.engines.any_network.linopy_model import INTERIOR_FROM_COLUMNS, LinopyModel
from pypsa_nm100.engines.any_network.memory import check_memory
from pypsa_nm100.engines.any_network.shortfall import explain_network
from pypsa_nm100.engines.any_network.solve import highs_method
from pypsa_nm100.engines.lp.certificate import ROW_TOLERANCE
from pypsa_nm100.engines.lp.program import Program
from pypsa_nm100.engines.runtime import solver_log
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.machine import Machine
from pypsa_nm100.engines.runtime.options import NO_LIMIT_SECONDS, Options
from pypsa_nm100.engines.runtime.waiting import interruptibly
from pypsa_nm100.errors import InputError
from pypsa_nm100.network.library import STRICT_CHECKS, Network, mark_formulation

log = logging.getLogger("pypsa_nm100")

# Arguments of linopy's that say how a model reaches a solver, and not how it is solved.
_HANDLING = set(inspect.signature(linopy.Model.solve).parameters)
# Those of them that only a solver of linopy's can honour.
_NEEDS_LINOPY = (
    "problem_fn",
    "solution_fn",
    "basis_fn",
    "warmstart_fn",
    "keep_files",
    "remote",
    "mock_solve",
)
# HiGHS's options for its log, which the interior engine honours too.
_LOGGING = {"log_to_console", "output_flag", "log_file"}


def build(network: Network, machine: Machine, arguments: Mapping[str, Any]) -> None:
    """Check the network and give it a model. `arguments` are for PyPSA's `create_model`."""
    check_memory(network, machine, arguments["snapshots"])
    mark_formulation(
        network, arguments["multi_investment_periods"], arguments["linearized_unit_commitment"]
    )
    with pypsa_errors.as_input_errors():
        network.consistency_check(strict=STRICT_CHECKS)
        network.optimize.create_model(**arguments, consistency_check=False)


def options_of(solver_name: str, settings: Mapping[str, Any], own: Mapping[str, Any]) -> Options:
    """Make nm100's options from its `own` keywords and the `settings` for linopy's `solve`."""
    for_solver = {key: value for key, value in settings.items() if key not in _HANDLING | _LOGGING}
    # PyPSA sets no limit.
    limited: dict[str, Any] = {"time_limit_seconds": NO_LIMIT_SECONDS, **own}
    return Options(**limited, solver=solver_name, solver_options=for_solver)


def _has_an_impossible_empty_row(program: Program) -> bool:
    is_empty = abs(program.matrix).sum(axis=1) == 0
    excludes_zero = (program.row_lower > ROW_TOLERANCE) | (program.row_upper < -ROW_TOLERANCE)
    return bool((is_empty & excludes_zero).any())


class DropIn:
    """Solves the model that a network holds. `gap_given` says whether the user set a gap."""

    def __init__(
        self,
        network: Network,
        options: Options,
        settings: Mapping[str, Any],
        gap_given: bool,
        clock: Clock,
    ) -> None:
        self._network, self._model, self._clock = network, network.model, clock
        self._options, self._settings, self._gap_given = options, dict(settings), gap_given

    def solve(self, assign_all_duals: bool) -> tuple[str, str]:
        """Return PyPSA's status and condition. If that is `ok`, the network holds the solution."""
        wrapped = LinopyModel(
            self._network, highs_method(self._network) | self._highs_logging(), assign_all_duals
        )
        if self._clock.is_up and not self._options.own_solver:
            self._leave_unsolved("time_limit")
        elif self._stays_in_memory(wrapped):
            self._solve_in_memory(wrapped)
        else:
            self._solve_with_linopy(wrapped)
        if self._model.termination_condition == "infeasible":
            self._say_why_infeasible()
        return self._model.status, self._model.termination_condition

    def _is_our_lp(self, wrapped: LinopyModel) -> bool:
        """Tell whether it is an LP, and the choice of method is left to nm100."""
        model = self._model
        if self._options.own_solver or not wrapped.is_plain or other_solvers.has_integers(model):
            return False
        # linopy refuses these two, with its own errors.
        has_known_api = self._settings.get("io_api") in (None, *IO_APIS)
        return has_known_api and not model.objective.expression.empty

    def _stays_in_memory(self, wrapped: LinopyModel) -> bool:
        """Tell whether nm100 solves it from its matrix, and not through linopy."""
        options, model = self._options, self._model
        if not self._is_our_lp(wrapped):
            return False
        files = [key for key in _NEEDS_LINOPY if self._settings.get(key)]
        if options.engine == "interior":
            if files:
                log.warning(
                    "The interior engine takes the model in memory, so it ignores %s.",
                    ", ".join(files),
                )
            return True
        return not files and model.nvars >= INTERIOR_FROM_COLUMNS

    def _log_file(self) -> str | None:
        path = self._settings.get("log_fn") or self._settings.get("log_file")
        return str(path) if path and self._settings.get("output_flag", True) else None

    def _log_to_console(self) -> bool:
        return bool(
            self._settings.get("log_to_console") and self._settings.get("output_flag", True)
        )

    def _highs_logging(self) -> dict[str, Any]:
        """Return HiGHS's options for the same log, should it take over."""
        path, console = self._log_file(), self._log_to_console()
        return {
            "output_flag": bool(path or console),
            "log_to_console": console,
            "log_file": path or "",
        }

    def _solve_in_memory(self, wrapped: LinopyModel) -> None:
        model = self._model
        with solver_log.written_to(self._log_file(), self._log_to_console()):
            say = partial(solver_log.say, as_progress=False)
            say(f"nm100: an LP of {model.ncons:,} rows and {model.nvars:,} columns")
            outcome = wrapped.solve(self._options, self._clock)
            condition = {"solved": "optimal", "stopped": "time_limit"}.get(
                outcome.status, outcome.status
            )
            say(f"Model status: {condition}")
            say(f"Objective value: {outcome.objective:.10e}, bound {outcome.bound:.10e}")
        for note in outcome.notes:
            log.warning("%s", note)
        if outcome.values is None:
            self._leave_unsolved(condition)
        else:
            audit_model(self._network).require(outcome.engine)

    def _solve_with_linopy(self, wrapped: LinopyModel) -> None:
        options, model = self._options, self._model
        if "remote" not in self._settings and (
            reason := other_solvers.obstacle(model, options.solver)
        ):
            raise pypsa_errors.AssertionError(reason)
        settings = self._settings | self._limits()
        is_checked = self._is_our_lp(wrapped) and not (
            settings.get("mock_solve") or settings.get("remote")
        )
        # linopy drops a row whose entries are all zero, whatever its side.
        if is_checked and _has_an_impossible_empty_row(wrapped.program()):
            self._leave_unsolved("infeasible")
            return
        if options.solver == "highs" and not model.is_quadratic:
            model.solve(options.solver, **settings)  # linopy itself lets Ctrl-C stop this
        else:
            interruptibly(lambda: model.solve(options.solver, **settings))
        is_undecided = model.termination_condition == "infeasible_or_unbounded"
        if is_undecided and wrapped.is_plain and not options.own_solver:
            verdict = wrapped.run(wrapped.program(), options, self._clock).status
            if verdict in ("infeasible", "unbounded"):
                model.termination_condition = verdict
        if model.status != "ok":
            return
        is_optimal = model.termination_condition == "optimal"
        if is_checked and is_optimal and wrapped.can_be_bettered(self._clock):
            self._solve_in_memory(wrapped)
            return
        audit = audit_model(self._network, options.own_solver)
        if audit.passed:
            wrapped.cut_free_sizes(self._clock, second_solve=is_optimal and not options.own_solver)
        elif not (is_optimal or options.own_solver or settings.get("mock_solve")):
            self._leave_unsolved(model.termination_condition)
            return
        else:
            log.warning(
                "The solver's answer breaks these constraints: %s.", ", ".join(audit.failed)
            )
        wrapped.publish()

    def _limits(self) -> dict[str, Any]:
        """Return nm100's limits and gap, by the solver's names for them."""
        if self._options.solver not in other_solvers.OPTION_NAMES:
            return {}
        time_name, gap_name = other_solvers.OPTION_NAMES[self._options.solver]
        limits: dict[str, Any] = {gap_name: self._options.gap} if self._gap_given else {}
        if self._clock.limit_seconds < NO_LIMIT_SECONDS:
            limits[time_name] = self._clock.remaining_seconds
        if self._options.solver == "highs" and self._options.threads:
            limits["threads"] = self._options.threads
        return limits

    def _leave_unsolved(self, condition: str) -> None:
        """Mark the model as having no solution.

        linopy calls a time limit `ok` even then, and PyPSA would copy zeros into the network.
        """
        status = Status(SolverStatus.warning, TerminationCondition(condition))
        self._model.assign_result(Result(status, Solution()))

    def _say_why_infeasible(self) -> None:
        try:
            log.warning(
                "%s", explain_network(self._network, self._options, self._clock.elapsed_seconds)
            )
        except InputError as error:
            log.warning("%s", error)
