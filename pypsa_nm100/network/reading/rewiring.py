"""Whether the components that nm100 built still move energy as they were built to."""

from __future__ import annotations

from typing import Any

from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import Part

# The attributes that say how energy moves, with the values that they have unless nm100 sets them.
_PHYSICS = {
    "bus": "",
    "bus0": "",
    "bus1": "",
    "bus2": "",
    "bus3": "",
    "efficiency": 1.0,
    "standing_loss": 0.0,
    "sign": 1.0,
    "e_cyclic": False,
    "active": True,
    "delay": 0,
}
_FILE_ROUNDING = 1e-12


def is_as_built(network: Network, parts: list[Part]) -> bool:
    """Tell whether one item's parts keep their physics, with nothing else on their inner buses."""
    if _has_guests(network, parts):
        return False
    return all(_keeps_its_physics(network, part) for part in parts)


def _has_guests(network: Network, parts: list[Part]) -> bool:
    """Tell whether any other component is joined to a bus among these parts."""
    inner_buses = [part.name for part in parts if part.component == "Bus"]
    if not inner_buses:
        return False
    own = {(part.component, part.name) for part in parts}
    for component in network.one_port_components | network.branch_components:
        table = network.c[component].static
        is_joined = table.filter(regex=r"^bus\d*$").isin(inner_buses).any(axis=1)
        if any((component, name) not in own for name in table.index[is_joined]):
            return True
    return False


def _keeps_its_physics(network: Network, part: Part) -> bool:
    row = network.c[part.component].static.loc[part.name]
    varying = network.c[part.component].dynamic
    attributes = _PHYSICS.keys() & set(row.index)
    if part.component == "Generator":
        if row["committable"] or part.name in varying["efficiency"]:
            return False
        # Its efficiency moves no energy. That only sets the emissions, which are read from it.
        attributes.discard("efficiency")
    for attribute in attributes:
        built = part.values.get(attribute, _PHYSICS[attribute])
        if part.name in varying.get(attribute, ()) or _differs(row[attribute], built):
            return False
    if "p_nom_extendable" not in part.values and row.get("p_nom_extendable"):
        return False
    if part.component == "Line":
        # In each of these cases PyPSA works the reactance out from more than `x`.
        buses = network.c["Bus"].static
        return not (row["type"] or buses.v_nom.nunique() > 1 or buses.carrier[row.bus0] == "DC")
    return True


def _differs(found: Any, built: Any) -> bool:
    return bool(abs(found - built) > _FILE_ROUNDING if isinstance(built, float) else found != built)
