"""Any PyPSA network's optimisation model: as arrays, solved, and handed back."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import linopy
import numpy as np
from linopy.constants import Result, Status
from linopy.constants import Solution as LinopySolution
from scipy import sparse

from pypsa_nm100.engines.highs import solver as highs
from pypsa_nm100.engines.options import Clock, Options, handed_over
from pypsa_nm100.engines.program import Outcome, Program
from pypsa_nm100.engines.waiting import interruptibly
from pypsa_nm100.errors import InputError, Nm100Error, suggest
from pypsa_nm100.model.system import Array, Index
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
_INTERIOR_FROM_COLUMNS = 2_000  # below this HiGHS is done before the compiled loops are loaded


def create_model(network: Network, may_be_free: bool = False, **arguments: Any) -> None:
    """PyPSA refuses a network in which nothing has a cost. If it `may_be_free`, its objective is zero."""
    try:
        network.optimize.create_model(**arguments)
    except (ValueError, KeyError, NotImplementedError) as error:
        if may_be_free and "Objective function could not be created" in str(error):
            network.model.add_objective(0 * network.model["Generator-p"].sum())
            return
        raise InputError(f"PyPSA cannot build a model of this network: {error} Correct that in PyPSA.") from error


class LinopyModel:
    """Wraps the model that a network holds. `method` has HiGHS's options for an LP."""

    def __init__(self, network: Network, method: dict[str, Any] | None = None, all_duals: bool = False) -> None:
        self.network, self.model = network, network.model
        self._method, self._all_duals = method or {}, all_duals

    @property
    def is_plain(self) -> bool:
        """Whether a `Program` says all of it."""
        model = self.model
        special = (
            len(model.semi_continuous)
            or len(model.variables.sos)
            or any(c.is_indicator for _, c in model.constraints.items())
        )
        return not (special or model.is_quadratic or model.objective.sense != "min")

    def program(self) -> Program:
        found = self.model.matrices
        self.column_labels, self.row_labels = found.vlabels, found.clabels
        integer = found.vtypes != "C"
        program = Program(
            cost=found.c,
            lower=found.lb,
            upper=found.ub,
            matrix=sparse.csr_array((0, len(found.c)) if found.A is None else found.A),
            row_lower=np.where(found.sense == "<", -np.inf, found.b),
            row_upper=np.where(found.sense == ">", np.inf, found.b),
            integer=integer if integer.any() else None,
            step=_places(self.model.variables)[0][found.vlabels],
            family=_places(self.model.constraints)[1][found.clabels],
        )
        if not (np.isfinite(program.cost).all() and np.isfinite(program.matrix.data).all()):
            raise InputError(
                "The model has a cost or a coefficient that is not finite. Look for NaN or inf in the network."
            )
        return program

    def columns(self, labels: Any) -> Index:
        """The positions in the last `program` of variables, given by their linopy labels."""
        return np.searchsorted(self.column_labels, np.asarray(labels))

    def solve(self, options: Options, clock: Clock) -> Outcome:
        """Solve the model as it stands. If the outcome has values, the network then holds them."""
        if options.solver != "highs" or not self.is_plain:
            return self._solve_with_linopy(options, clock)
        outcome = self.run(self.program(), options, clock)
        self.hand_back(outcome)
        return outcome

    def run(self, program: Program, options: Options, clock: Clock) -> Outcome:
        """Solve a program whose first columns are the model's, with the engine that suits it."""
        mixed = program.integer is not None
        notes: tuple[str, ...] = ()
        large = len(program.cost) >= _INTERIOR_FROM_COLUMNS and not (options.own_solver or options.all_binaries)
        if not mixed and (options.engine == "interior" or (options.engine == "auto" and large)):
            from pypsa_nm100.engines.interior.presolve import Unsuited

            try:
                return self._with_interior(program, options, clock)
            except Unsuited as reason:
                notes = handed_over(reason, clock)
        settings = highs.mip_options(options.gap) if mixed else self._method
        return replace(
            highs.run(highs.load(program, settings | dict(options.solver_options)), clock, mixed), notes=notes
        )

    def _with_interior(self, program: Program, options: Options, clock: Clock) -> Outcome:
        with clock.paused():
            from pypsa_nm100.engines.interior.solve import Interior, load

            load()
        interior = Interior(program, clock, insist=options.engine == "interior")
        if (outcome := interior.solve()).values is None:
            return outcome
        assert program.step is not None
        weights, (forward, backward) = np.zeros(len(program.cost)), self._opposed()
        # A size that costs nothing would otherwise be any size that is large enough.
        sizes = [
            variable.labels.values.ravel() for name, variable in self.model.variables.items() if name.endswith("_nom")
        ]
        idle = self.columns(np.concatenate([np.zeros(0, int), *(labels[labels >= 0] for labels in sizes)]))
        idle = idle[program.cost[idle] == 0]
        weights[idle], weights[forward], weights[backward] = program.step.max() + 1, 1.0, 1.0
        restless = len(idle) or interior.runs_both_ways(outcome.values, forward, backward)
        return interior.calmed(outcome, weights) if restless else outcome

    def _opposed(self) -> Index:
        """Two rows of columns that should not both run: storage units' two flows, and links that face each other."""
        variables, pairs = self.model.variables, [np.zeros((2, 0), dtype=int)]
        if "StorageUnit-p_store" in variables:
            pairs.append(
                np.array([variables[f"StorageUnit-p_{way}"].labels.values.ravel() for way in ("store", "dispatch")])
            )
        if "Link-p" in variables:
            labels, links = (
                variables["Link-p"].labels,
                self.network.c["Link"].static.reset_index().drop_duplicates("name"),
            )
            links = links[links.name.isin(labels.indexes["name"]) & (links.p_min_pu >= 0)][["name", "bus0", "bus1"]]
            facing = links.merge(links, left_on=["bus0", "bus1"], right_on=["bus1", "bus0"]).query("name_x < name_y")
            pairs.append(
                np.array([labels.sel(name=list(facing[side])).values.ravel() for side in ("name_x", "name_y")])
            )
        both = np.hstack(pairs)
        return self.columns(both[:, (both >= 0).all(axis=0)])

    def hand_back(self, outcome: Outcome) -> None:
        if outcome.values is None:
            return
        primal = _by_label(outcome.values, self.column_labels, self.model.variables)
        # With no duals PyPSA leaves zeros, and not the prices of an earlier solve.
        found = np.zeros(len(self.row_labels)) if outcome.duals is None else outcome.duals
        duals = _by_label(found, self.row_labels, self.model.constraints)
        status = Status.from_termination_condition("optimal" if outcome.status == "solved" else "time_limit")
        self.model.assign_result(Result(status, LinopySolution(primal, duals, outcome.objective)))
        self.publish()

    def publish(self) -> None:
        """Copy the model's solution into the network's tables."""
        self.network.optimize.assign_solution()
        self.network.optimize.assign_duals(self._all_duals)
        self.network.optimize.post_processing()

    def _solve_with_linopy(self, options: Options, clock: Clock) -> Outcome:
        name, installed = options.solver, list(linopy.available_solvers)
        if name not in installed:
            raise InputError(f"linopy finds no solver '{name}' installed. {suggest(name, installed)}")
        if not clock.remaining_seconds:
            return Outcome("stopped")
        if name == "highs" and self.model.is_quadratic and (len(self.model.binaries) or len(self.model.integers)):
            raise InputError(
                "HiGHS cannot solve a model with both integers and quadratic costs. Name another --solver."
            )
        highs.swallow_banner()
        names = ("time_limit", "mip_rel_gap") if name == "highs" else _OPTION_NAMES.get(name, ())
        settings: dict[str, Any] = dict(zip(names, (math.ceil(clock.remaining_seconds), options.gap), strict=False))
        settings |= _SILENT.get(name, {})
        settings |= {"progress": False, "reformulate_sos": "auto", **options.solver_options}
        status, condition = interruptibly(lambda: self.model.solve(name, **settings))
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


def _places(container: Any) -> tuple[Index, Index]:
    """For each label its step or -1, and its family. Scenarios follow one another in time."""
    size = _size(container)
    steps, families, count = np.full(size, -1), np.zeros(size, dtype=np.intp), 0
    ranks: dict[str, Any] = {}
    for _, item in container.items():
        labels = item.labels
        timed = [dim for dim in ("scenario", "snapshot") if dim in labels.dims] if "snapshot" in labels.dims else []
        at = np.zeros((), dtype=int)
        for dim in timed:
            # The first to have a dimension is one of PyPSA's own, and has all of it.
            known = ranks.setdefault(dim, labels.indexes[dim])
            at = np.add.outer(
                at * len(known),
                known.get_indexer(labels.indexes[dim]) if known.is_unique else np.arange(labels.sizes[dim]),
            )
        if labels.size:
            table = labels.transpose(*timed, ...).values.reshape(at.size, -1)
            row, member = np.nonzero(table >= 0)
            steps[table[row, member]], families[table[row, member]] = at.ravel()[row] if timed else -1, count + member
            count += table.shape[1]
    return steps, families


def _size(container: Any) -> int:
    return max((int(item.range[1]) for _, item in container.items()), default=0)


def _by_label(values: Array, labels: Index, container: Any) -> Array:
    spread = np.full(_size(container), np.nan)
    spread[labels] = values
    return spread
