"""The names of the PyPSA components that stand for each part of a System."""

from __future__ import annotations

from typing import Any, NamedTuple

from pypsa_nm100.model.components import Line, Plant, Site, SizeKey, Store
from pypsa_nm100.model.system import System

# The key in `Network.meta` under which nm100 describes what it built, and that entry's format.
META_KEY = "nm100"
NETWORK_FORMAT = 1

# The names of global constraints.
SUPPLY_TARGET = "nm100-supply-target"
CO2_CAP = "nm100-co2-cap"
CLEAN_SHARE = "nm100-clean-share"
RENEWABLE_SHARE = "nm100-renewable-share"
CO2_BUDGET = "nm100-co2-budget"

# The row of the reserves, and the buses' series that holds its price.
RESERVES = "nm100-reserves"
RESERVE_PRICE = "reserve_price"

# The attribute that holds the size of each class of component.
NOMINAL = {
    "Generator": "p_nom",
    "StorageUnit": "p_nom",
    "Link": "p_nom",
    "Process": "p_nom",
    "Store": "e_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
}


class Part(NamedTuple):
    """A component to add. Each of its `values` is a number, a text or an array over the steps."""

    component: str
    name: str
    values: dict[str, Any]


class Nominal(NamedTuple):
    """Where a size lives in the network. The size is the nominal value times `factor`."""

    component: str
    name: str
    attribute: str
    factor: float = 1.0

    @property
    def variable(self) -> str:
        """The name of its variable in PyPSA's model."""
        return f"{self.component}-{self.attribute}"


class Pair(NamedTuple):
    """Two opposed links with losses, of which only one may run in a step.

    A rating limits the flow at the grid. That is the forward link's own flow, and the backward
    link's times `backward_factor`.
    """

    name: str
    forward: str
    backward: str
    backward_factor: float
    forward_rating: SizeKey
    backward_rating: SizeKey


def helper_name(name: str, role: str) -> str:
    """Name a component that helps another. A scenario's names hold no colon, so none collides."""
    return f"{name}: {role}"


def store_nominals(name: str, two_ratings: bool, discharge_efficiency: float) -> list[Nominal]:
    """Locate a store's energy, its power and, if that is separate, its charging power."""
    energy = Nominal("Store", name, "e_nom")
    if not two_ratings:
        return [energy, Nominal("Link", helper_name(name, "power"), "p_nom")]
    # A link is rated at its input, which for discharging is the store's side.
    discharge = Nominal("Link", helper_name(name, "discharge"), "p_nom", discharge_efficiency)
    return [energy, discharge, Nominal("Link", helper_name(name, "charge"), "p_nom")]


def line_nominal(name: str, is_ac: bool) -> Nominal:
    """Locate a line's size. An AC line is a PyPSA Line, and a transport link a Link."""
    return Nominal("Line", name, "s_nom") if is_ac else Nominal("Link", name, "p_nom")


def nominals(system: System) -> dict[SizeKey, Nominal]:
    """Locate every size of a system."""
    generators: list[Site | Plant] = [*system.sites, *system.plants]
    found = {item.key: Nominal("Generator", item.name, "p_nom") for item in generators}
    for store in system.stores:
        two_ratings = store.charge_power is not None
        places = store_nominals(store.name, two_ratings, store.discharge_efficiency)
        keys = (store.energy_key, store.power_key, store.charge_key)
        found.update(zip(keys, places, strict=False))
    for line in system.lines:
        found[line.key] = line_nominal(line.name, line.reactance is not None)
    return found


def store_pair(store: Store) -> Pair:
    """Name the links that charge and discharge a store."""
    return Pair(
        name=store.name,
        forward=helper_name(store.name, "charge"),
        backward=helper_name(store.name, "discharge"),
        backward_factor=store.discharge_efficiency,
        forward_rating=store.charge_key,
        backward_rating=store.power_key,
    )


def line_pair(line: Line) -> Pair:
    """Name the links for the two directions of a lossy line."""
    forward, backward = helper_name(line.name, "forward"), helper_name(line.name, "backward")
    return Pair(line.name, forward, backward, 1.0, line.key, line.key)


def pairs(system: System) -> list[Pair]:
    """List the opposed links of the stores, and then those of the lossy lines."""
    return [*map(store_pair, system.stores), *map(line_pair, system.lossy_lines)]
