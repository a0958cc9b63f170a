"""The result of a network that is PyPSA's alone."""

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
from pypsa_nm100.report.result import Result

# A link that delivers less than this is a power plant, and no line.
_LEAST_LINE_EFFICIENCY = 0.7
_SERIES = [
    ("Generator", "p"),
    ("StorageUnit", "p"),
    ("StorageUnit", "state_of_charge"),
    ("Store", "p"),
    ("Store", "e"),
]
_SERIES += [("Link", "p0"), ("Line", "p0"), ("Transformer", "p0")]


class NetworkResult(Result):
    """Its sizes go by keys such as `Generator.gas.p_nom`, and its figures by carrier."""

    def __init__(
        self, tables: Tables, origin: Provenance, facts: dict[str, Any], costs: pd.DataFrame
    ) -> None:
        self._costs = costs
        self.network, self._tables, self._origin, self._facts = (
            tables.network,
            tables,
            origin,
            facts,
        )
        self.status, self.objective = facts["status"], facts["objective"]
        self.lower_bound = -math.inf if facts["lower_bound"] is None else facts["lower_bound"]

    def _traps(self) -> list[str]:
        return [trap for trap in network_traps(self.network) if trap not in self._origin.warnings]

    @property
    def sizes(self) -> pd.Series:
        found = self._tables.sizes().items()
        return pd.Series(
            {
                f"{kind}.{name}.{NOMINAL[kind]}": size
                for kind, sizes in found
                for name, size in sizes.items()
            },
            name="size",
        )

    @cached_property
    def _outline(self) -> Outline:
        return outline_of(self._tables, self._origin.cost_unit, self._costs)

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        outline, snapshots = self._outline, self._tables.snapshots
        nothing = np.zeros(len(snapshots))
        totals = {
            "demand_mw": outline.demand_mw,
            "generation_mw": sum(outline.available_mw.values(), nothing),
        }
        totals |= {
            "curtailed_mw": outline.curtailed_mw,
            "trade_mw": nothing,
            "charge_mw": outline.use_mw["charge"],
        }
        totals |= {
            "discharge_mw": outline.supply_mw["discharge"],
            "soe_mwh": outline.soe_mwh,
            "plants_mw": outline.plants_mw,
        }
        if SHEDDING in outline.supply_mw:
            totals["unserved_mw"] = outline.supply_mw[SHEDDING]
        parts = [
            self._tables.series(kind, key).add_prefix(f"{kind}.").add_suffix(f".{key}")
            for kind, key in _SERIES
        ]
        table = pd.concat([pd.DataFrame(totals, snapshots), *parts], axis=1)
        flat = (
            [" ".join(map(str, label)) for label in snapshots]
            if snapshots.nlevels > 1
            else snapshots
        )
        return table.set_axis(pd.Index(flat, name="time"))

    @cached_property
    def metrics(self) -> dict[str, pd.DataFrame]:
        outline, sized = self._outline, ["existing_mw", "retired_mw", "added_mw", "capacity_mw"]
        generators = outline.role("supply")[["name", "kind", "bus", *sized, "output_mwh"]]
        tonnes = {name: float(series.sum()) for name, series in outline.co2_t.items()}
        tables = {
            "generators": generators.assign(
                co2_t=generators.name.map(tonnes).astype(float).fillna(0.0)
            ),
            "storage": outline.role("storage")[
                ["name", "kind", "bus", *sized, "capacity_mwh", "output_mwh"]
            ],
            "lines": outline.role("line")[
                ["name", "kind", "bus", "to_bus", *sized, "congested_hours"]
            ],
            "buses": outline.buses.rename_axis("bus").reset_index(),
            "costs": outline.costs,
        }
        return {name: table.reset_index(drop=True) for name, table in tables.items()}

    def _totals(self) -> dict[str, float | None]:
        outline, generators = self._outline, self._outline.role("supply")
        names = ("demand", "generation", "curtailed", "plants")
        found = {
            f"{name}_mwh": float(outline.hours @ self.dispatch[f"{name}_mw"]) for name in names
        }
        found["unserved_mwh"] = float(np.sum(outline.hours * outline.supply_mw.get(SHEDDING, 0.0)))
        emitters = [name for name, tonnes in outline.co2_t.items() if tonnes.sum() > 0]
        emitting_mwh = float(generators.output_mwh[generators.name.isin(emitters)].sum())
        made_mwh = float(generators.output_mwh.sum())
        paid_for_mwh = float(
            self._tables.cost_weights @ (outline.demand_mw - outline.supply_mw.get(SHEDDING, 0.0))
        )
        # The MWh of a fuel are not those of the power that is made from it.
        from_fuel = outline.co2_t.keys() - set(generators.name) or set(emitters) & set(
            _fuel_supplies(self._tables)
        )
        limits = self._tables.static("GlobalConstraint")
        caps = limits.mu[
            (limits.type == "primary_energy") & (limits.carrier_attribute == "co2_emissions")
        ]
        return found | {
            "curtailed_fraction": fraction(found["curtailed_mwh"], found["generation_mwh"]) or 0.0,
            "land_km2": None,
            "cost_per_mwh_served": ratio(self.objective, paid_for_mwh)
            if self.objective >= 0
            else None,
            "co2_t": float(sum(series.sum() for series in outline.co2_t.values())),
            "clean_fraction": None if from_fuel else fraction(made_mwh - emitting_mwh, made_mwh),
            "co2_shadow_price_per_t": float(caps.abs().max()) if len(caps) else 0.0,
        }

    @cached_property
    def summary(self) -> dict[str, Any]:
        origin, index = self._origin, self.dispatch.index
        described = ("cost_unit", "dataset", "dataset_note", "notes", "repairs", "input_checksums")
        summary: dict[str, Any] = plain(
            {"format": RESULT_FORMAT, "model": "pypsa", "name": origin.name}
            | self._facts
            | {key: getattr(origin, key) for key in described}
            | {"warnings": self.warnings}
            | {group: {} for group in ("sites", "plants", "storage", "lines")}
            | {
                "other_components": {
                    kind: sizes.to_dict() for kind, sizes in self._tables.sizes().items()
                }
            }
            | {
                "other_cost": self.objective,
                "one_bus_objective": None,
                "has_prices": self._outline.price is not None,
            }
            | {"shadow_prices": self._tables.static("GlobalConstraint").mu.to_dict()}
            | {"horizon": {"start": str(index[0]), "end": str(index[-1]), "steps": len(index)}}
            | ({} if self._tables.steps is None else {"solved_steps": self._tables.steps})
            | {"versions": versions(), "metrics": self._totals() | self.metrics}
        )
        return summary


def _fuel_supplies(tables: Tables) -> pd.Index:
    """The generators at a bus with no load, from which a link leads to a bus of another carrier or loses much."""
    links, generators, carriers = (
        tables.static("Link"),
        tables.static("Generator"),
        tables.static("Bus").carrier,
    )
    changes_carrier = links.bus0.map(carriers) != links.bus1.map(carriers)
    loses_much = tables.series("Link", "efficiency").mean() < _LEAST_LINE_EFFICIENCY
    converters = links[changes_carrier.to_numpy() | loses_much.to_numpy()]
    fuel_buses = set(converters.bus0) | set(tables.static("Process").get("bus0", []))
    return generators.index[generators.bus.isin(fuel_buses - set(tables.static("Load").bus))]
