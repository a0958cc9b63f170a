"""The PyPSA model of a system, with nm100's custom constraints."""

from __future__ import annotations

from pypsa_nm100.engines.any_network.linopy_model import ExtraFunctionality, LinopyModel, create_model
from pypsa_nm100.engines.highs.solver import fastest_method
from pypsa_nm100.model.system import System
from pypsa_nm100.network.build import curtailment_charge, to_network
from pypsa_nm100.network.constraints import add_constraints
from pypsa_nm100.network.library import Network


class NetworkModel(LinopyModel):
    """`offset` is what objective (4) has beyond PyPSA's: the curtailment charge on existing plants."""

    def __init__(self, network: Network | None, system: System, extra: ExtraFunctionality | None = None) -> None:
        """With no network it builds one, which needs no check."""
        given = network is not None
        network = to_network(system, for_the_user=False) if network is None else network
        create_model(network, may_be_free=True, include_objective_constant=True, consistency_check=given)
        add_constraints(network, system)
        if extra:
            extra(network, network.snapshots)
        super().__init__(network, fastest_method(system))
        self.system, cost = system, system.curtailment.cost
        self.offset = sum(
            site.capacity.existing * curtailment_charge(site.profile, cost, system.step_hours) for site in system.sites
        )
