"""A pathway's LP as PyPSA's own model, with a component for each vintage."""

from __future__ import annotations

from pypsa_nm100.engines.any_network.linopy_model import LinopyModel, create_model
from pypsa_nm100.engines.highs.estimate import fastest_method
from pypsa_nm100.engines.linear.solve import feasible_values
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.engines.runtime.relaxed import Relaxed
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.solution import ModelSize, co2_t
from pypsa_nm100.network.library import quiet
from pypsa_nm100.network.pathways.build import to_network
from pypsa_nm100.network.pathways.draft import PathwayDraft
from pypsa_nm100.network.pathways.expressions import add_constraints
from pypsa_nm100.network.pathways.reading import PathwayReader


@quiet()
def solve(pathway: Pathway, options: Options, clock: Clock) -> Relaxed:
    """Solve the LP. Its dispatch may burn energy, and is left to the caller to find again."""
    progress.info("Building the PyPSA model")
    draft = PathwayDraft(pathway)
    network = to_network(draft, for_the_user=False)
    arguments = {"multi_investment_periods": True, "include_objective_constant": False}
    create_model(network, clock.machine, may_be_free=True, consistency_check=False, **arguments)
    add_constraints(network, draft)
    progress.info("Solving the LP")
    outcome = LinopyModel(network, fastest_method(pathway.systems[0])).solve(options, clock)
    feasible_values(outcome, clock)  # which the network now holds
    reader = PathwayReader(network)
    tonnes = [
        co2_t(system, reader.solved_year(n).dispatch) for n, system in enumerate(pathway.systems)
    ]
    size = ModelSize(int(network.model.ncons), int(network.model.nvars))
    return Relaxed(reader.choices(), tonnes, outcome.bound, outcome.engine, size)
