"""A PyPSA network's optimisation model: build it, solve it, and hand the results back."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import linopy
import numpy as np
from linopy.constants import Result, Status
from linopy.constants import Solution as LinopySolution
from scipy import sparse

from pypsa_nm100.engines.highs import solver as highs
from pypsa_nm100.engines.options import Clock, Options
from pypsa_nm100.engines.program import Outcome, Program
from pypsa_nm100.errors import InputError, Nm100Error, suggest
from pypsa_nm100.model.system import Array, Index, System
from pypsa_nm100.network.build import curtailment_charge
from pypsa_nm100.network.constraints import add_constraints
from pypsa_nm100.network.library import Network

ExtraFunctionality = Callable[[Any, Any], None]

# Each solver's own names for the time limit and the relative gap.
_OPTION_NAMES = {
    "gurobi": ("TimeLimit", "MIPGap"),
    "cplex": ("timelimit", "mip.tolerances.mipgap"),
    "xpress": ("timelimit", "miprelstop"),
    "scip": ("limits/time", "limits/gap"),
    "cbc": ("sec", "ratioGap"),
    "glpk": ("tmlim", "mipgap"),
    "copt": ("TimeLimit", "RelGap"),
    "mosek": ("MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_DPAR_MIO_TOL_REL_GAP"),
}
_SILENT: dict[str, dict[str, Any]] = {"highs": {"output_flag": False}, "scip": {"display/verblevel": 0}}


class NetworkModel:
    """`offset` is what objective (4) has beyond PyPSA's: the curtailment charge on existing plants."""

    def __init__(self, network: Network, system: System, extra: ExtraFunctionality | None = None) -> None:
        self.network, self.system = network, system
        try:
            self.model = network.optimize.create_model(include_objective_constant=True)
        except ValueError as error:
            raise InputError(f"PyPSA cannot build a model of this network: {error}") from error
        add_constraints(network, system)
        if extra:
            extra(network, network.snapshots)
        cost = system.curtailment.cost
        self.offset = sum(
            site.capacity.existing * curtailment_charge(site.profile, cost, system.step_hours) for site in system.sites
        )

    def program(self) -> Program:
        found = self.model.matrices
        self.column_labels, self.row_labels = found.vlabels, found.clabels
        integer = found.vtypes != "C"
        return Program(
            cost=found.c,
            lower=found.lb,
            upper=found.ub,
            matrix=sparse.csr_array(found.A),
            row_lower=np.where(found.sense == "<", -np.inf, found.b),
            row_upper=np.where(found.sense == ">", np.inf, found.b),
            integer=integer if integer.any() else None,
        )

    def columns(self, labels: Any) -> Index:
        """The positions in the last `program` of variables, given by their linopy labels."""
        return np.searchsorted(self.column_labels, np.asarray(labels))

    def solve(self, options: Options, clock: Clock) -> Outcome:
        """Solve the model as it stands. If the outcome has values, the network then holds them."""
        if options.solver != "highs" or self.model.is_quadratic:
            return self._solve_with_linopy(options, clock)
        program = self.program()
        mixed = program.integer is not None
        settings = highs.mip_options(options.gap) if mixed else _fastest_method(self.system)
        outcome = highs.run(highs.load(program, settings | dict(options.solver_options)), clock, mixed)
        self.hand_back(outcome)
        return outcome

    def hand_back(self, outcome: Outcome) -> None:
        if outcome.values is None:
            return
        primal = _by_label(outcome.values, self.column_labels, self.model.variables)
        duals = np.zeros(len(self.row_labels)) if outcome.duals is None else outcome.duals
        solution = LinopySolution(primal, _by_label(duals, self.row_labels, self.model.constraints), outcome.objective)
        self.model.assign_result(Result(Status.from_termination_condition("optimal"), solution))
        self.publish()

    def publish(self) -> None:
        """Copy the model's solution into the network's tables."""
        self.network.optimize.assign_solution()
        self.network.optimize.assign_duals(False)
        self.network.optimize.post_processing()

    def _solve_with_linopy(self, options: Options, clock: Clock) -> Outcome:
        name, installed = options.solver, list(linopy.available_solvers)
        if name not in installed:
            raise InputError(f"linopy finds no solver '{name}' installed. {suggest(name, installed)}")
        if not clock.remaining_seconds:
            return Outcome("stopped")
        highs.swallow_banner()
        names = ("time_limit", "mip_rel_gap") if name == "highs" else _OPTION_NAMES.get(name, ())
        settings = dict(zip(names, (math.ceil(clock.remaining_seconds), options.gap), strict=False))
        settings |= _SILENT.get(name, {})
        status, condition = self.model.solve(name, progress=False, **settings | dict(options.solver_options))
        if condition in ("infeasible", "infeasible_or_unbounded", "unbounded"):
            return Outcome("unbounded" if condition == "unbounded" else "infeasible")
        objective = self.model.objective.value
        if status != "ok" or objective is None or not math.isfinite(objective):
            if condition == "time_limit" or not clock.remaining_seconds:
                return Outcome("stopped")
            raise Nm100Error(f"The solver {name} ended with '{condition}'. Try another --solver.")
        self.publish()
        # linopy's status `ok` includes a time limit, so only the condition proves anything.
        if condition != "optimal":
            return Outcome("stopped", np.zeros(0), objective=objective)
        if len(self.model.binaries) or len(self.model.integers):
            return Outcome("solved", np.zeros(0), None, objective, objective - options.gap * abs(objective))
        return Outcome("solved", np.zeros(0), np.zeros(0), objective, objective)


def _fastest_method(system: System) -> dict[str, Any]:
    """As measured by the `methods` benchmark. On one bus with one store HiPO stalls, and simplex starts over."""
    coupled = len(system.buses) > 1 or len(system.stores) > 1
    return dict(highs.HIPO if coupled and system.steps > 1000 else highs.DEVEX)


def _by_label(values: Array, labels: Index, container: Any) -> Array:
    spread = np.full(max(container[name].range[1] for name in container), np.nan)
    spread[labels] = values
    return spread
