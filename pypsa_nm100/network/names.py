"""The names of the PyPSA components that stand for each part of a System."""

from __future__ import annotations

from typing import Any, NamedTuple

from pypsa_nm100.model.components import SizeKey, Store
from pypsa_nm100.model.system import System

META_KEY = "nm100"
SUPPLY_TARGET = "nm100-supply-target"
CO2_CAP, CLEAN_SHARE = "nm100-co2-cap", "nm100-clean-share"
NOMINAL = dict.fromkeys(("Generator", "StorageUnit", "Link", "Process"), "p_nom")
NOMINAL |= {"Store": "e_nom", "Line": "s_nom", "Transformer": "s_nom"}

# Component class, name, attributes. An attribute is a number, a text or one value a step.
Part = tuple[str, str, dict[str, Any]]


def part(name: str, role: str) -> str:
    """A helper component of `name`. Scenario names cannot hold a colon, so these never collide."""
    return f"{name}: {role}"


class Nominal(NamedTuple):
    """Where a size lives in the network. The size is the nominal value times `factor`."""

    component: str
    name: str
    attribute: str
    factor: float = 1.0

    @property
    def variable(self) -> str:
        return f"{self.component}-{self.attribute}"


class Pair(NamedTuple):
    """Two opposed links with losses, of which only one may run in a step.

    Each direction's flow at the grid is its link's flow times its factor, and is limited by its rating.
    """

    name: str
    forward: str
    backward: str
    backward_factor: float
    forward_rating: SizeKey
    backward_rating: SizeKey


def store_nominals(name: str, two_ratings: bool, discharge_efficiency: float) -> list[Nominal]:
    """Energy, power and, if it is separate, charging power."""
    energy = Nominal("Store", name, "e_nom")
    if not two_ratings:
        return [energy, Nominal("Link", part(name, "power"), "p_nom")]
    # A link is rated at its input, which for discharging is the store's side.
    discharge = Nominal("Link", part(name, "discharge"), "p_nom", discharge_efficiency)
    return [energy, discharge, Nominal("Link", part(name, "charge"), "p_nom")]


def line_nominal(name: str, alternating: bool) -> Nominal:
    return Nominal("Line", name, "s_nom") if alternating else Nominal("Link", name, "p_nom")


def nominals(system: System) -> dict[SizeKey, Nominal]:
    found = {
        item.key: Nominal("Generator", item.name, "p_nom") for group in (system.sites, system.plants) for item in group
    }
    for store in system.stores:
        places = store_nominals(store.name, store.charge_power is not None, store.discharge_efficiency)
        found |= zip((store.energy_key, store.power_key, store.charge_key), places, strict=False)
    return found | {line.key: line_nominal(line.name, line.reactance is not None) for line in system.lines}


def store_pair(store: Store) -> Pair:
    charge, discharge = part(store.name, "charge"), part(store.name, "discharge")
    return Pair(store.name, charge, discharge, store.discharge_efficiency, store.charge_key, store.power_key)


def pairs(system: System) -> list[Pair]:
    lossy = [line for line in system.lines if line.efficiency < 1]
    return [store_pair(store) for store in system.stores] + [
        Pair(line.name, part(line.name, "forward"), part(line.name, "backward"), 1.0, line.key, line.key)
        for line in lossy
    ]
