"""A `Result` whose figures are read from a solved PyPSA network."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.model.totals import fraction, ratio
from pypsa_nm100.network.generic.tables import Tables
from pypsa_nm100.network.generic.traps import network_traps
from pypsa_nm100.network.names import NOMINAL
from pypsa_nm100.report.formats import plain
from pypsa_nm100.report.outline.of_network import outline_of
from pypsa_nm100.report.outline.outline import SHEDDING, Outline
from pypsa_nm100.report.provenance import RESULT_FORMAT, versions
from pypsa_nm100.report.result import SIZE_GROUPS, Result

# A link that delivers less than this share is a power plant, and no line.
_LEAST_LINE_EFFICIENCY = 0.7
# What dispatch.csv holds for each component, by PyPSA's class and attribute.
_SERIES = (
    ("Generator", "p"),
    ("StorageUnit", "p"),
    ("StorageUnit", "state_of_charge"),
    ("Store", "p"),
    ("Store", "e"),
    ("Link", "p0"),
    ("Line", "p0"),
    ("Transformer", "p0"),
)
_SIZE_COLUMNS = ["existing_mw", "retired_mw", "added_mw", "capacity_mw"]


class NetworkResult(Result):
    """The result of a network that no scenario made. Its figures go by carrier.

    `facts` come from `solver_facts`, and `costs` from `costs_by_kind`. There is no `System`
    behind it, so it replaces every part of `Result` that would read one.
    """

    def __init__(
        self, tables: Tables, origin: Provenance, facts: dict[str, Any], costs: pd.DataFrame
    ) -> None:
        self._tables = tables
        self._origin = origin
        self._facts = facts
        self._costs = costs
        self.network = tables.network
        self.status = facts["status"]
        self.objective = facts["objective"]
        self.lower_bound = -math.inf if facts["lower_bound"] is None else facts["lower_bound"]

    @property
    def sizes(self) -> pd.Series:
        """The sizes, by keys such as `Generator.gas.p_nom`."""
        found = {}
        for component, sizes in self._tables.sizes().items():
            for name, size in sizes.items():
                found[f"{component}.{name}.{NOMINAL[component]}"] = size
        return pd.Series(found, name="size")

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        """The table of dispatch.csv: totals, and then series such as `Generator.gas.p`."""
        outline, snapshots = self._outline, self._tables.snapshots
        zeros = np.zeros(len(snapshots))
        totals = {
            "demand_mw": outline.demand_mw,
            "generation_mw": sum(outline.available_mw.values(), zeros),
            "curtailed_mw": outline.curtailed_mw,
            "trade_mw": zeros,
            "charge_mw": outline.use_mw["charge"],
            "discharge_mw": outline.supply_mw["discharge"],
            "soe_mwh": outline.soe_mwh,
            "plants_mw": outline.plants_mw,
        }
        if SHEDDING in outline.supply_mw:
            totals["unserved_mw"] = outline.supply_mw[SHEDDING]
        parts = [pd.DataFrame(totals, snapshots)]
        for component, attribute in _SERIES:
            series = self._tables.series(component, attribute)
            parts.append(series.add_prefix(f"{component}.").add_suffix(f".{attribute}"))
        labels = snapshots
        if snapshots.nlevels > 1:
            labels = [f"{period} {time}" for period, time in snapshots]
        return pd.concat(parts, axis=1).set_axis(pd.Index(labels, name="time"))

    @cached_property
    def metrics(self) -> dict[str, pd.DataFrame]:
        """The tables of metrics, by name."""
        outline = self._outline
        generators = outline.role("supply")[["name", "kind", "bus", *_SIZE_COLUMNS, "output_mwh"]]
        tonnes = {name: float(series.sum()) for name, series in outline.co2_t.items()}
        generators["co2_t"] = generators.name.map(tonnes).astype(float).fillna(0.0)
        of_stores = ["name", "kind", "bus", *_SIZE_COLUMNS, "capacity_mwh", "output_mwh"]
        of_lines = ["name", "kind", "bus", "to_bus", *_SIZE_COLUMNS, "congested_hours"]
        tables = {
            "generators": generators,
            "storage": outline.role("storage")[of_stores],
            "lines": outline.role("line")[of_lines],
            "buses": outline.buses.rename_axis("bus").reset_index(),
            "costs": outline.costs,
        }
        return {name: table.reset_index(drop=True) for name, table in tables.items()}

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json. All sizes stand under `other_components`."""
        origin, tables, times = self._origin, self._tables, self.dispatch.index
        summary = {
            "format": RESULT_FORMAT,
            "model": "pypsa",
            "name": origin.name,
            **self._facts,
            "cost_unit": origin.cost_unit,
            "dataset": origin.dataset,
            "dataset_note": origin.dataset_note,
            "notes": origin.notes,
            "repairs": origin.repairs,
            "input_checksums": origin.input_checksums,
            "warnings": self.warnings,
            **{group: {} for group in SIZE_GROUPS},
            "other_components": {kind: sizes.to_dict() for kind, sizes in tables.sizes().items()},
            "other_cost": self.objective,
            "one_bus_objective": None,
            "has_prices": self._outline.price is not None,
            "shadow_prices": tables.static("GlobalConstraint").mu.to_dict(),
            "horizon": {"start": str(times[0]), "end": str(times[-1]), "steps": len(times)},
        }
        if tables.steps is not None:
            summary["solved_steps"] = tables.steps
        summary["versions"] = versions()
        summary["metrics"] = self._totals() | self.metrics
        return dict(plain(summary))

    @cached_property
    def _outline(self) -> Outline:
        return outline_of(self._tables, self._origin.cost_unit, self._costs)

    def _traps(self) -> list[str]:
        return [trap for trap in network_traps(self.network) if trap not in self._origin.warnings]

    def _totals(self) -> dict[str, float | None]:
        outline = self._outline
        unserved_mw = outline.supply_mw.get(SHEDDING, 0.0)
        generation_mwh = float(outline.hours @ self.dispatch.generation_mw)
        curtailed_mwh = float(outline.hours @ self.dispatch.curtailed_mw)
        # Weighted as the costs are, so that the cost per MWh does not depend on the weights.
        served_mwh = float(self._tables.cost_weights @ (outline.demand_mw - unserved_mw))
        cost_per_mwh = ratio(self.objective, served_mwh) if self.objective >= 0 else None
        return {
            "demand_mwh": float(outline.hours @ self.dispatch.demand_mw),
            "generation_mwh": generation_mwh,
            "curtailed_mwh": curtailed_mwh,
            "plants_mwh": float(outline.hours @ self.dispatch.plants_mw),
            "unserved_mwh": float(np.sum(outline.hours * unserved_mw)),
            "curtailed_fraction": fraction(curtailed_mwh, generation_mwh) or 0.0,
            "land_km2": None,
            "cost_per_mwh_served": cost_per_mwh,
            "co2_t": float(sum(series.sum() for series in outline.co2_t.values())),
            "clean_fraction": _clean_fraction(self._tables, outline),
            "co2_shadow_price_per_t": _co2_shadow_price(self._tables),
        }


def _clean_fraction(tables: Tables, outline: Outline) -> float | None:
    """Work out the share of the generators' output that does not emit.

    It is None where a store or a generator supplies fuel, whose MWh are not those of the power.
    """
    generators = outline.role("supply")
    emitters = {name for name, tonnes in outline.co2_t.items() if tonnes.sum() > 0}
    stores_of_fuel = outline.co2_t.keys() - set(generators.name)
    if stores_of_fuel or emitters.intersection(_fuel_supplies(tables)):
        return None
    output_mwh = float(generators.output_mwh.sum())
    emitting_mwh = float(generators.output_mwh[generators.name.isin(emitters)].sum())
    return fraction(output_mwh - emitting_mwh, output_mwh)


def _fuel_supplies(tables: Tables) -> pd.Index:
    """Name the generators at a bus that has no load, and feeds a converter.

    A converter is a process, or a link that changes the carrier or loses much.
    """
    links = tables.static("Link")
    carriers = tables.static("Bus").carrier
    changes_carrier = links.bus0.map(carriers) != links.bus1.map(carriers)
    loses_much = tables.series("Link", "efficiency").mean() < _LEAST_LINE_EFFICIENCY
    converters = links[changes_carrier.to_numpy() | loses_much.to_numpy()]
    feeding = set(converters.bus0) | set(tables.static("Process").get("bus0", []))
    fuel_buses = feeding - set(tables.static("Load").bus)
    generators = tables.static("Generator")
    return generators.index[generators.bus.isin(fuel_buses)]


def _co2_shadow_price(tables: Tables) -> float:
    """Return the highest shadow price among the caps on CO2, or zero if there is none."""
    limits = tables.static("GlobalConstraint")
    is_cap = (limits.type == "primary_energy") & (limits.carrier_attribute == "co2_emissions")
    return float(limits.mu[is_cap].abs().max()) if is_cap.any() else 0.0
