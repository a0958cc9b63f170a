"""A System and its sizes, as the arrays of `layout`."""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np

from pypsa_nm100 import limits
from pypsa_nm100.engines.simulation import layout
from pypsa_nm100.engines.simulation.layout import BLOCK_STEPS, NONE, Grid, Records
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Line, Outages, Plant, Site, Sizes, Store, Trade
from pypsa_nm100.model.system import System

Item = Plant | Store | Trade | Line

# A shortfall below this share of the peak demand is a solver's rounding error, and no loss.
_NOISE_SHARE = 1e-7
# Stands for the infinite hazard of a certain change. No random number here outlasts it.
_CERTAIN_HAZARD = 50.0


class Fleet:
    """All that does not depend on the sizes.

    `items` are what can be out, in the order of `Grid.up`. `suppliers` are the plants and ties
    among them that can fail, and `reservoirs` the stores and then the plants with limited energy.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.bus_number = {bus.name: number for number, bus in enumerate(system.buses)}
        self.day_of_step = system.time.astype("datetime64[D]").astype(np.intp)
        limited = [plant for plant in system.plants if plant.max_capacity_factor is not None]
        self.unlimited = [plant for plant in system.plants if plant.max_capacity_factor is None]
        sources: list[Plant | Trade] = [*self.unlimited, *system.trades]
        self.suppliers = [source for source in sources if source.outages]
        self.reservoirs: list[Store | Plant] = [*system.stores, *limited]
        self.items: list[Item] = [*self.suppliers, *self.reservoirs, *system.lines]
        self._item_number = {item: number for number, item in enumerate(self.items)}

        self._rows: dict[bytes, int] = {}
        self._suppliers = _records(layout.SUPPLIER, list(map(self._supplier, self.suppliers)))
        self._stores = _records(layout.STORE, list(map(self._store, self.reservoirs)))
        self._lines = _records(layout.LINE, list(map(self._line, system.lines)))
        self._chains = {item: self._chain(item.outages) for item in self.items if item.outages}
        self._series = np.array([np.frombuffer(row) for row in self._rows]).reshape(
            -1, system.steps
        )
        del self._rows

    def grid(self, sizes: Sizes, more_demand_mw: float = 0.0) -> Grid:
        """Lay out a design. Its cyclic stores start full."""
        system = self.system
        suppliers, stores, lines = self._suppliers.copy(), self._stores.copy(), self._lines.copy()
        suppliers["size_mw"] = [size_mw(item, sizes) for item in self.suppliers]
        suppliers["most_mw"] *= suppliers["size_mw"]
        lines["size_mw"] = [sizes[line.key] for line in system.lines]
        for record, item in zip(stores, self.reservoirs, strict=True):
            self._set_sizes(record, item, sizes)
        ends = np.append(lines["start"], lines["end"])
        by_bus = np.argsort(ends, kind="stable")
        return Grid(
            net_mw=self._net_mw(sizes, more_demand_mw),
            series=self._series,
            up=np.ones(len(self.items)),
            buses=np.zeros(len(system.buses), layout.BUS),
            suppliers=suppliers,
            stores=stores,
            lines=lines,
            first_line=np.searchsorted(ends[by_bus], np.arange(len(system.buses) + 1)),
            lines_at=np.tile(np.arange(len(lines)), 2)[by_bus],
            order=np.arange(len(stores)),
            queue=np.zeros(len(system.buses), dtype=np.intp),
            slack_mw=np.zeros(max(len(system.buses), system.steps // BLOCK_STEPS + 1)),
            work=np.zeros(1, dtype=np.intp),
            step_hours=float(system.step_hours),
            noise_mw=_NOISE_SHARE * (float(np.abs(system.demand_mw).max()) or 1.0),
        )

    def unit_counts(self, sizes: Sizes) -> dict[Item, int]:
        """Count the units of each item that can fail. One of no size has none."""
        counts = {}
        for item in self._chains:
            assert item.outages is not None
            size = size_mw(item, sizes)
            counts[item] = item.outages.units(size) if size > 0 else 0
        if sum(counts.values()) > limits.UNITS:
            most = max(counts, key=counts.__getitem__)
            raise InputError(
                f"'{most.name}' is split into {counts[most]:,} units, and the limit for all is "
                f"{limits.UNITS:,}. Raise its `unit_mw`."
            )
        return counts

    def units(self, sizes: Sizes, seed: int) -> Records:
        """List the units, each with a key from the seed, its item's name and its number."""
        units = []
        for item, count in self.unit_counts(sizes).items():
            if not count:
                continue
            if isinstance(item, Store):
                most_mw = np.inf if item.can_charge else 0.0  # it cannot charge as it would have
            elif isinstance(item, Line) or item in self.reservoirs:
                most_mw = 0.0
            else:
                most_mw = size_mw(item, sizes) * float(availability(item).max()) / count
            shared = {"item": self._item_number[item], "share": 1 / count, "most_mw": most_mw}
            for number in range(count):
                digest = hashlib.blake2b(f"{seed} {number} {item.name}".encode(), digest_size=8)
                key = int.from_bytes(digest.digest(), "little")
                units.append(self._chains[item] | shared | {"key": key})
        return _records(layout.UNIT, units)

    def demand_shares(self) -> Array:
        """Share any further demand out among the buses, as their mean demand is."""
        mean_mw = np.array([max(float(bus.demand_mw.mean()), 0.0) for bus in self.system.buses])
        return mean_mw / mean_mw.sum() if mean_mw.any() else np.full(len(mean_mw), 1 / len(mean_mw))

    def _net_mw(self, sizes: Sizes, more_demand_mw: float) -> Array:
        system = self.system
        net_mw = -np.array([bus.demand_mw for bus in system.buses], dtype=float)
        net_mw -= more_demand_mw * self.demand_shares()[:, None]
        sources: list[Site | Plant | Trade] = [*system.sites, *self.unlimited, *system.trades]
        for source in sources:
            net_mw[self.bus_number[source.bus]] += size_mw(source, sizes) * availability(source)
        return np.ascontiguousarray(net_mw.T)

    def _row(self, values: Array | float) -> int:
        """Find or add a row of the series. Most are constant, and many are alike."""
        row = np.broadcast_to(np.asarray(values, dtype=float), self.system.steps)
        return self._rows.setdefault(row.tobytes(), len(self._rows))

    def _supplier(self, item: Plant | Trade) -> dict[str, Any]:
        return {
            "item": self._item_number[item],
            "bus": self.bus_number[item.bus],
            "availability_row": self._row(availability(item)),
            "most_mw": availability(item).max(),
        }

    def _store(self, item: Store | Plant) -> dict[str, Any]:
        place = {"item": self._item_number[item], "bus": self.bus_number[item.bus]}
        if isinstance(item, Plant):
            return place | {
                "runs_last": True,
                "charge_efficiency": 1.0,
                "discharge_efficiency": 1.0,
                "retention_per_step": 1.0,
                "availability_row": self._row(item.availability),
                "min_soe_row": self._row(0.0),
                "max_soe_row": self._row(1.0),
                "inflow_row": self._row(0.0),
            }
        return place | {
            "charge_efficiency": item.charge_efficiency,
            "discharge_efficiency": item.discharge_efficiency,
            "retention_per_step": item.retention_per_hour**self.system.step_hours,
            "availability_row": self._row(1.0),
            "min_soe_row": self._row(item.min_soe),
            "max_soe_row": self._row(item.max_soe),
            "inflow_row": self._row(0.0 if item.inflow_mw is None else item.inflow_mw),
        }

    def _set_sizes(self, record: Records, item: Store | Plant, sizes: Sizes) -> None:
        record["power_mw"] = size_mw(item, sizes)
        if isinstance(item, Plant):
            full_load_hours = (item.max_capacity_factor or 0.0) * self.system.hours
            record["energy_mwh"] = record["start_mwh"] = full_load_hours * sizes[item.key]
            return
        start_soe = item.max_soe[-1] if item.boundary_soe is None else item.boundary_soe
        record["energy_mwh"] = sizes[item.energy_key]
        record["start_mwh"] = start_soe * sizes[item.energy_key]
        record["charge_power_mw"] = sizes[item.charge_key] if item.can_charge else 0.0

    def _line(self, line: Line) -> dict[str, Any]:
        return {
            "item": self._item_number[line],
            "start": self.bus_number[line.from_bus],
            "end": self.bus_number[line.to_bus],
            "efficiency": line.efficiency,
        }

    def _chain(self, outages: Outages) -> dict[str, Any]:
        """Find the hazards at which a unit is out for its `rate` of the time.

        Where even a certain failure in each step would not reach that, its repairs take longer.
        """
        rate = outages.rate
        repair = np.full(len(rate), min(1.0, self.system.step_hours / outages.repair_hours))
        with np.errstate(divide="ignore"):
            odds = rate / (1 - rate)
            chances = {
                "failure": (repair * odds).clip(max=1),
                "repair": np.minimum(repair, 1 / odds),
            }
            hazards = {
                name: (-np.log1p(-p)).clip(max=_CERTAIN_HAZARD) for name, p in chances.items()
            }
        chain: dict[str, Any] = {"first_rate": rate[0]}
        for name, hazard in hazards.items():
            chain[f"{name}_hazard"] = abs(hazard[0])  # a zero must not be negative
            chain[f"{name}_row"] = self._row(np.cumsum(hazard)) if np.ptp(hazard) else NONE
        return chain


def size_mw(item: Site | Item, sizes: Sizes) -> float:
    """Return the size that an item's units share. A tie's is the most that it ever imports."""
    if isinstance(item, Trade):
        return float(item.import_mw.max())
    return sizes[item.power_key if isinstance(item, Store) else item.key]


def availability(source: Site | Plant | Trade) -> Array:
    """Return what each MW of a source can give in each step, while it is not out."""
    if isinstance(source, Trade):
        return source.import_mw / (source.import_mw.max() or 1.0)
    return source.profile if isinstance(source, Site) else source.availability


def _records(dtype: np.dtype[Any], rows: list[dict[str, Any]]) -> Records:
    """Make an array of records, with zero in each field that a row does not name."""
    return np.array([tuple(row.get(name, 0) for name in dtype.names or ()) for row in rows], dtype)
