"""The PyPSA model of a system, with nm100's custom constraints."""

from __future__ import annotations

import numpy as np

from pypsa_nm100.engines.any_network.linopy_model import (
    ExtraFunctionality,
    LinopyModel,
    create_model,
)
from pypsa_nm100.engines.highs.estimate import fastest_method
from pypsa_nm100.engines.runtime.machine import Machine
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.system import System
from pypsa_nm100.network.build import curtailment_charge, to_network
from pypsa_nm100.network.constraints import add_constraints
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import RESERVES


class NetworkModel(LinopyModel):
    """The model of `network`, or if that is None, of a new network for the system.

    `offset` is what the objective has beyond PyPSA's: the curtailment charge on sites that exist.
    """

    def __init__(
        self,
        network: Network | None,
        system: System,
        machine: Machine,
        extra: ExtraFunctionality | None = None,
    ) -> None:
        needs_check = network is not None
        if network is None:
            network = to_network(system, for_the_user=False)
        create_model(
            network,
            machine,
            may_be_free=True,
            include_objective_constant=True,
            consistency_check=needs_check,
        )
        add_constraints(network, system)
        if extra:
            extra(network, network.snapshots)
        super().__init__(network, fastest_method(system))
        self.system = system
        self.offset = 0.0
        for site in system.sites:
            charge = curtailment_charge(site.profile, system.curtailment.cost, system.step_hours)
            self.offset += site.capacity.existing * charge

    def reserve_prices(self) -> Array | None:
        """Read the price of a MW of reserve for an hour in each step, from the solved LP."""
        if self.system.reserves is None:
            return None
        duals = self.model.constraints[RESERVES].dual.fillna(0.0).to_numpy()
        return np.asarray(duals.clip(0) / self.system.step_hours)
