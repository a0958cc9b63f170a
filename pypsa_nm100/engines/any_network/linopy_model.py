"""Any PyPSA network's optimisation model: as arrays, solved, and handed back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from linopy.constants import Result, Status
from linopy.constants import Solution as LinopySolution
from scipy import sparse

from pypsa_nm100.engines.any_network import other_solvers
from pypsa_nm100.engines.any_network.labels import by_label, period_starts, places_of
from pypsa_nm100.engines.any_network.memory import check_memory
from pypsa_nm100.engines.any_network.weights import free_sizes, tidying_weights
from pypsa_nm100.engines.highs import solve as highs
from pypsa_nm100.engines.highs.solver import mip_options
from pypsa_nm100.engines.linear import solve as linear
from pypsa_nm100.engines.lp.certificate import PROVEN_GAP, Certifier, proves_optimal
from pypsa_nm100.engines.lp.program import Outcome, Program
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.machine import Machine
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.solution import relative_gap
from pypsa_nm100.network.library import Network, solved_steps

ExtraFunctionality = Callable[[Any, Any], None]
# Below this HiGHS is done before the compiled loops are loaded.
INTERIOR_FROM_COLUMNS = 2_000
# The tables of time series that PyPSA fills from each of its main variables.
_TABLES_OF_VARIABLE = {
    "Generator-p": ("p",),
    "Line-s": ("p0", "p1"),
    "Transformer-s": ("p0", "p1"),
    "Link-p": ("p", "p0", "p1"),
    "Store-p": ("p",),
    "Store-e": ("e",),
    "StorageUnit-p_store": ("p_store",),
    "StorageUnit-p_dispatch": ("p_dispatch",),
    "StorageUnit-state_of_charge": ("state_of_charge",),
}


def create_model(
    network: Network, machine: Machine, may_be_free: bool = False, **arguments: Any
) -> None:
    """Give a network its model.

    PyPSA refuses one in which nothing has a cost. If it `may_be_free`, its objective is zero.
    """
    check_memory(network, machine, arguments.get("snapshots"))
    try:
        network.optimize.create_model(**arguments)
    except (ValueError, KeyError, NotImplementedError) as error:
        if may_be_free and "Objective function could not be created" in str(error):
            network.model.add_objective(0 * network.model["Generator-p"].sum())
            return
        raise InputError(
            f"PyPSA cannot build a model of this network: {error} Correct that in PyPSA."
        ) from error


def _forget_what_will_be_replaced(network: Network) -> None:
    """Empty each table of an earlier solution that the model's will wholly replace.

    PyPSA would merge the two column by column, which takes a second on a wide network.
    """
    if solved_steps(network) is not None or network.has_scenarios:
        return
    for name, variable in network.model.variables.items():
        if name not in _TABLES_OF_VARIABLE:
            continue
        component = network.c[name.partition("-")[0]]
        if (variable.labels >= 0).sum() == len(network.snapshots) * len(component.static):
            for table in _TABLES_OF_VARIABLE[name]:
                component.dynamic[table] = component.dynamic[table].iloc[:, :0]


class LinopyModel:
    """Wraps the model that a network holds. `method` has HiGHS's options for an LP."""

    def __init__(
        self, network: Network, method: dict[str, Any] | None = None, all_duals: bool = False
    ) -> None:
        self.network, self.model = network, network.model
        self._method, self._all_duals = method or {}, all_duals

    @property
    def is_plain(self) -> bool:
        """Whether a `Program` says all of it."""
        model = self.model
        special = len(model.variables.sos) or model.is_quadratic or model.objective.sense != "min"
        return self._rows_say_all and not special

    @property
    def _rows_say_all(self) -> bool:
        """Whether a size that meets its bounds and the matrix's rows is allowed."""
        indicators = any(
            constraint.is_indicator for _, constraint in self.model.constraints.items()
        )
        return not (indicators or len(self.model.semi_continuous))

    def program(self) -> Program:
        """Return the model as it stands, in the solver's units if the user has scaled it."""
        self.matrices = found = self.model.matrices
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
            step=places_of(self.model.variables).step[found.vlabels],
            family=places_of(self.model.constraints).family[found.clabels],
            period_starts=period_starts(self.network),
        )
        if not (np.isfinite(program.cost).all() and np.isfinite(program.matrix.data).all()):
            raise InputError(
                "The model has a cost or a coefficient that is not finite. "
                "Look for NaN or inf in the network."
            )
        return program

    def solve(self, options: Options, clock: Clock) -> Outcome:
        """Solve the model as it stands. If the outcome has values, the network then holds them."""
        if options.solver != "highs" or not self.is_plain:
            outcome = other_solvers.solve(self.model, options, clock)
            if outcome.values is not None:
                self.cut_free_sizes(clock, second_solve=False)
                self.publish()
            return outcome
        program = self.program()
        outcome = self._tidied(program, self.run(program, options, clock), clock)
        outcome = linear.without_idle_prices(program, outcome)
        self.hand_back(outcome)
        scaling = self.model.objective.scaling
        return replace(
            outcome, objective=outcome.objective / scaling, bound=outcome.bound / scaling
        )

    def run(self, program: Program, options: Options, clock: Clock) -> Outcome:
        """Solve a program whose first columns are the model's, with the engine that suits it."""
        if program.integer is not None:
            return highs.solve(
                program, clock, mip_options(options.gap) | dict(options.solver_options)
            )
        is_our_choice = options.engine == "auto" and not (
            options.own_solver or options.all_binaries
        )
        is_large = len(program.cost) >= INTERIOR_FROM_COLUMNS
        if options.engine == "interior" or (is_our_choice and is_large):
            return linear.solve(program, clock, self._method, insist=options.engine == "interior")
        return highs.solve(program, clock, self._method | dict(options.solver_options))

    def _tidied(self, program: Program, outcome: Outcome, clock: Clock) -> Outcome:
        """Cut the sizes that are needlessly large, and after an interior point, such flows too."""
        if (values := outcome.values) is None:
            return outcome
        sizes = free_sizes(self.network, self.column_labels, program, values)
        weights = tidying_weights(
            self.network, self.column_labels, program, values, sizes, outcome.engine == "interior"
        )
        if weights.any():
            # A flow has a weight for its present direction, so it must keep to that.
            lower = np.where((weights > 0) & (values >= 0), program.lower.clip(0), program.lower)
            upper = np.where(weights < 0, program.upper.clip(max=0), program.upper)
            program = replace(program, lower=lower, upper=upper)
        return linear.tidied(program, outcome, weights, sizes, clock)

    def can_be_bettered(self, clock: Clock) -> bool:
        """Tell whether HiGHS's tolerances hid a cheaper point, after it solved an LP for linopy."""
        program, found = self.program(), self.matrices
        values = found.sol * found.var_scaling
        objective = float(program.cost @ values)
        if found.A is None:
            return False
        if proves_optimal(objective, Certifier(program).lower_bound(values, found.dual)):
            return False
        checked = highs.solve(program, clock)
        if checked.status == "unbounded":
            return True
        return relative_gap(objective, checked.objective) > PROVEN_GAP

    def cut_free_sizes(self, clock: Clock, second_solve: bool) -> None:
        """Make each size that costs nothing the least that will do, after a solve by linopy.

        With `second_solve`, the dispatch of an LP may change to another as cheap that needs less.
        """
        if not self._rows_say_all or not any(
            name.endswith("_nom") for name in self.model.variables
        ):
            return
        program, found = self.program(), self.matrices
        values = found.sol * found.var_scaling
        if found.Q is not None:  # a size with a quadratic cost is not free
            program = replace(program, cost=np.abs(program.cost) + np.diff(found.Q.indptr))
        if not len(free_sizes(self.network, self.column_labels, program, values)):
            return
        objective, duals = float(program.cost @ values), None
        if second_solve and self.is_plain and program.integer is None:
            duals = highs.solve(program, clock).duals
        outcome = self._tidied(
            program, Outcome("solved", values, duals, objective, objective), clock
        )
        assert outcome.values is not None
        values = by_label(
            outcome.values / found.var_scaling, self.column_labels, self.model.variables
        )
        for _, variable in self.model.variables.items():
            own = values[slice(*variable.range)].reshape(variable.shape)
            variable.solution = variable.solution.copy(data=own)

    def hand_back(self, outcome: Outcome) -> None:
        """Put an outcome's values, if it has any, into the model and the network."""
        if outcome.values is None:
            return
        primal = by_label(outcome.values, self.column_labels, self.model.variables)
        # With no duals PyPSA leaves zeros, and not the prices of an earlier solve.
        found = np.zeros(len(self.row_labels)) if outcome.duals is None else outcome.duals
        duals = by_label(found, self.row_labels, self.model.constraints)
        condition = "optimal" if outcome.status == "solved" else "time_limit"
        status = Status.from_termination_condition(condition)
        self.model.assign_result(Result(status, LinopySolution(primal, duals, outcome.objective)))
        self.publish()

    def publish(self) -> None:
        """Copy the model's solution into the network's tables."""
        _forget_what_will_be_replaced(self.network)
        self.network.optimize.assign_solution()
        self.network.optimize.assign_duals(self._all_duals)
        self.network.optimize.post_processing()
