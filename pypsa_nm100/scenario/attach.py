"""Add a scenario's sites and storage to a network of the user's own."""

from __future__ import annotations

from typing import Any

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.align import Horizon
from pypsa_nm100.model.components import Bus
from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.network.attributes import read_bus, step_hours
from pypsa_nm100.network.build import add_system, drafted
from pypsa_nm100.network.library import Network, quiet
from pypsa_nm100.network.names import META_KEY
from pypsa_nm100.scenario.assemble import assemble_around
from pypsa_nm100.scenario.document import Document
from pypsa_nm100.scenario.schema.checks import NETWORK_SUPPLIES_IT, check_attachment
from pypsa_nm100.scenario.schema.keys import Finding
from pypsa_nm100.scenario.schema.root import Scenario
from pypsa_nm100.scenario.sources import Library, Sources


@quiet()
def attach_to(network: Network, document: Document, library: Library) -> Provenance:
    """Add the scenario's components to the network, and return where their data came from."""
    if META_KEY in network.meta:
        raise InputError(
            "This network already has nm100's components. Edit it, then call `solve_network`."
        )
    if "buses" in document.content:
        raise document.error([Finding(("buses",), NETWORK_SUPPLIES_IT)])
    changes = {
        "buses": [{"name": name} for name in network.c["Bus"].static.index],
        "storage": document.content.get("storage", []),  # the default battery is not added
    }
    document = document.changed(changes).with_tables()
    scenario = document.validate(check_attachment)
    horizon = _horizon_of(network, scenario)
    buses = _buses_that_count(network, document, scenario)
    _check_emissions(network, document, scenario)
    for key in ("reserves", "reliability", "pathway"):
        if getattr(scenario, key):
            refusal = "this cannot count the network's own components. Remove the key."
            raise document.error([Finding((key,), refusal)])

    problem = assemble_around(buses, horizon, document, Sources(scenario, document, library))
    for component, name, _ in drafted(problem.system).own:
        if name in network.c[component].static.index:
            raise InputError(
                f"The network already has a {component} named '{name}'. Choose another name."
            )
    add_system(network, problem.system, with_grid=False)
    return problem.provenance


def _horizon_of(network: Network, scenario: Scenario) -> Horizon:
    """Take the snapshots as standard time in the scenario's `timezone`, if it has one."""
    step = zones.hours(step_hours(network))
    times = network.snapshots.to_numpy().astype("datetime64[s]")
    if scenario.timezone is None:
        return Horizon(times, step, None)
    zone = zones.parse_zone(scenario.timezone)
    offset = zones.standard_offset_hours(zone, network.snapshots[0].year)
    return Horizon(np.asarray(times - zones.hours(offset)), step, offset)


def _buses_that_count(network: Network, document: Document, scenario: Scenario) -> tuple[Bus, ...]:
    """Read the buses that get a component, and those that have demand for the same carrier.

    Demand for another carrier, such as heat, stays out of nm100's totals.
    """
    buses = network.c["Bus"].static
    ties = scenario.trade or []
    items: list[Any] = [*scenario.sites, *scenario.plants, *scenario.stores, *ties]
    if not items:
        problem = "there is nothing to attach. Add `sites`, `plants` or `storage`."
        raise document.error([Finding((), problem)])
    is_used = buses.index.isin([item.bus or buses.index[0] for item in items])
    has_same_carrier = buses.carrier.isin(buses.carrier[is_used])
    has_demand = buses.index.isin(network.c["Load"].static.bus)
    names = buses.index[is_used | (has_same_carrier & has_demand)]
    return tuple(read_bus(network, name) for name in names)


def _check_emissions(network: Network, document: Document, scenario: Scenario) -> None:
    has_own_emitters = network.c["Carrier"].static.co2_emissions.any()
    rules = scenario.emissions
    if rules.renewable_fraction is not None and len(network.c["Generator"].static):
        problem = "this cannot count the network's own generators. State it in PyPSA."
        raise document.error([Finding(("emissions", "renewable_fraction"), problem)])
    if has_own_emitters and (rules.clean_fraction is not None or rules.price_per_t):
        problem = (
            "only `max_t_per_year` can cover the network's own emitters. State the rest in PyPSA."
        )
        raise document.error([Finding(("emissions",), problem)])
