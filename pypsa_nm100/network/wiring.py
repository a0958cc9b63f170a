"""The PyPSA components that stand for a System, and the buses that each joins.

`build` then gives them their limits and costs.

    a store:       bus ═ power ═ terminal ─ charge → energy bus, with the Store
                                 terminal ← discharge ─ energy bus ← inflow
    a tie:         market ─ outside ═ tie ═ bus
    a lossy line:  from ═ line ═ middle ─ forward → to, and back through `backward`

A double stroke is a rated Link that runs both ways. A store with a rating for each direction has
no `power` and no terminal: its other two links are rated, and join its bus.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from pypsa_nm100.model.components import Line, Plant, Site, Store, Trade
from pypsa_nm100.model.system import System
from pypsa_nm100.network.names import Part, helper_name, line_pair, store_pair

Item = Site | Plant | Store | Trade | Line


class Draft:
    """A system's components, before they are added to a network.

    `grid` has the buses and their loads, and `own` everything else. `parts_of` has those of `own`
    that stand for each item. What components cannot say goes into `meta`, for `Network.meta`.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.grid: list[Part] = []
        self.own: list[Part] = []
        self.parts_of: dict[Item, list[Part]] = defaultdict(list)
        self.meta: dict[str, Any] = {
            "buses": [bus.name for bus in system.buses],
            "utc_offset_hours": system.utc_offset_hours,
        }
        self._values: dict[tuple[str, str], dict[str, Any]] = {}
        self._descriptions: dict[Item, dict[str, Any]] = {}
        groups: list[tuple[str, Sequence[Any], Callable[[Draft, Any], None]]] = [
            ("sites", system.sites, _wire_site),
            ("plants", system.plants, _wire_plant),
            ("storage", system.stores, _wire_store),
            ("trade", system.trades, _wire_tie),
            ("lines", system.lines, _wire_line),
        ]
        for group, items, wire in groups:
            self._descriptions |= {item: {"name": item.name} for item in items}
            self.meta[group] = [self._descriptions[item] for item in items]
            for item in items:
                wire(self, item)

    def add(self, item: Item | None, component: str, name: str, **values: Any) -> None:
        """Add a component, as a part of `item` if there is one."""
        part = Part(component, name, values)
        self.own.append(part)
        self._values[component, name] = values
        if item is not None:
            self.parts_of[item].append(part)

    def set(self, component: str, name: str, **values: Any) -> None:
        """Set attributes of a component that was added before."""
        self._values[component, name].update(values)

    def describe(self, item: Item, **values: Any) -> None:
        """Add plain data to an item's entry in `meta`."""
        self._descriptions[item].update(values)


def _add_link(draft: Draft, item: Item, name: str, start: str, end: str, carrier: str) -> None:
    """Add a link that is unlimited until it gets a rating."""
    draft.add(item, "Link", name, bus0=start, bus1=end, carrier=carrier, p_nom=math.inf)


def _wire_site(draft: Draft, site: Site) -> None:
    draft.add(site, "Generator", site.name, bus=site.bus, carrier=site.kind)
    draft.describe(site, kind=site.kind, latitude=site.latitude, longitude=site.longitude)


def _wire_plant(draft: Draft, plant: Plant) -> None:
    # The supply target counts all that has the carrier `backup`.
    carrier = helper_name(plant.kind, "plant") if plant.kind == "backup" else plant.kind
    draft.add(plant, "Generator", plant.name, bus=plant.bus, carrier=carrier)
    draft.describe(plant, kind=plant.kind)


def _wire_store(draft: Draft, store: Store) -> None:
    inside, terminal = helper_name(store.name, "energy"), store.bus
    draft.add(store, "Bus", inside, carrier="storage")
    draft.add(store, "Store", store.name, bus=inside, carrier="storage")
    if store.charge_power is None:
        terminal, power = helper_name(store.name, "terminal"), helper_name(store.name, "power")
        draft.add(store, "Bus", terminal, carrier="storage")
        _add_link(draft, store, power, store.bus, terminal, "storage power")
    pair = store_pair(store)
    _add_link(draft, store, pair.forward, terminal, inside, "charging")
    _add_link(draft, store, pair.backward, inside, terminal, "discharging")
    if store.inflow_mw is not None:
        draft.add(
            store, "Generator", helper_name(store.name, "inflow"), bus=inside, carrier="inflow"
        )
    draft.describe(store, two_ratings=store.charge_power is not None)


def _wire_tie(draft: Draft, tie: Trade) -> None:
    outside = helper_name(tie.name, "outside")
    draft.add(tie, "Bus", outside, carrier="trade")
    draft.add(tie, "Generator", helper_name(tie.name, "market"), bus=outside, carrier="trade")
    _add_link(draft, tie, tie.name, outside, tie.bus, "trade")
    if draft.system.counts_imports(tie):
        imports = helper_name(tie.name, "imports")
        draft.add(tie, "Generator", imports, bus=outside, carrier="imports")


def _wire_line(draft: Draft, line: Line) -> None:
    draft.describe(line, alternating=line.reactance is not None)
    if line.reactance is not None:
        draft.add(line, "Line", line.name, bus0=line.from_bus, bus1=line.to_bus, carrier="AC")
    elif line.efficiency == 1:
        _add_link(draft, line, line.name, line.from_bus, line.to_bus, "line")
    else:
        middle, pair = helper_name(line.name, "middle"), line_pair(line)
        draft.add(line, "Bus", middle, carrier="line")
        _add_link(draft, line, line.name, line.from_bus, middle, "line")
        _add_link(draft, line, pair.forward, middle, line.to_bus, "line losses")
        _add_link(draft, line, pair.backward, line.to_bus, middle, "line losses")
