"""Add a scenario's sites and storage to a network of the user's own."""

from __future__ import annotations

from typing import Any

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.align import Horizon
from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.network.attributes import read_bus, step_hours
from pypsa_nm100.network.build import add_system, drafted
from pypsa_nm100.network.library import Network, quiet
from pypsa_nm100.network.names import META_KEY
from pypsa_nm100.scenario.assemble import Builder
from pypsa_nm100.scenario.document import Document
from pypsa_nm100.scenario.schema.checks import check_attachment
from pypsa_nm100.scenario.sources import Library


@quiet()
def attach_to(network: Network, document: Document, library: Library) -> Provenance:
    """The snapshots are taken as standard time in the scenario's `timezone`, if it has one."""
    if META_KEY in network.meta:
        raise InputError(
            "This network already has nm100's components. Edit it, then call `solve_network`."
        )
    if "buses" in document.content:
        raise document.error([(("buses",), "the network supplies this. Remove the key.")])
    buses, step = network.c["Bus"].static, zones.hours(step_hours(network))
    changes = {
        "buses": [{"name": name} for name in buses.index],
        "storage": document.content.get("storage", []),
    }
    document = document.changed(changes).with_tables()
    scenario = document.validate(check_attachment)
    items: list[Any] = [
        *scenario.sites,
        *scenario.plants,
        *scenario.stores,
        *(scenario.trade or []),
    ]
    used = {item.bus or buses.index[0] for item in items}
    if not used:
        raise document.error(
            [((), "there is nothing to attach. Add `sites`, `plants` or `storage`.")]
        )
    rules = scenario.emissions
    if (rules.clean_fraction is not None or rules.price_per_t) and network.c[
        "Carrier"
    ].static.co2_emissions.any():
        cure = (
            "only `max_t_per_year` can cover the network's own emitters. State the rest in PyPSA."
        )
        raise document.error([(("emissions",), cure)])
    # Demand of another carrier, such as heat, stays out of nm100's totals.
    alike = buses.carrier.isin(buses.carrier[list(used)]) & buses.index.isin(
        network.c["Load"].static.bus
    )
    times = network.snapshots.to_numpy().astype("datetime64[s]")
    zone = None if scenario.timezone is None else zones.parse_zone(scenario.timezone)
    offset = None if zone is None else zones.standard_offset_hours(zone, network.snapshots[0].year)
    builder = Builder(document, scenario, library)
    builder.begin(Horizon(np.asarray(times - zones.hours(offset or 0.0)), step, offset), "network")
    problem = builder.problem(
        tuple(read_bus(network, name) for name in buses.index[alike | buses.index.isin(used)])
    )
    for component, name, _ in drafted(problem.system).own:
        if name in network.c[component].static.index:
            raise InputError(
                f"The network already has a {component} named '{name}'. Choose another name."
            )
    add_system(network, problem.system, with_grid=False)
    return problem.provenance
