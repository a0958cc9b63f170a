"""A pathway as a PyPSA network with investment periods.

A period's snapshots are weighted to a year, its `years` are those that it stands for, and its
`objective` is their present value. So each `capital_cost` is for one year.
"""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.pathways.solution import Choices
from pypsa_nm100.network.adding import add_parts
from pypsa_nm100.network.build import plain_capacity
from pypsa_nm100.network.library import Network, quiet
from pypsa_nm100.network.names import CO2_BUDGET, META_KEY, NETWORK_FORMAT, NOMINAL, Part
from pypsa_nm100.network.pathways.blocks import sizes_of_blocks
from pypsa_nm100.network.pathways.carriers import with_carriers
from pypsa_nm100.network.pathways.draft import VARYING, PathwayDraft

# A size that is held may move by this share, so that rounding cannot make the network infeasible.
_HELD_WITHIN = 1e-9


class Past(NamedTuple):
    """What a myopic pathway chose, and how much of the budget was left for each period.

    PyPSA knows all periods ahead. It finds the myopic pathway only if it is held to these.
    """

    choices: Choices
    left_t: list[float]


@quiet()
def to_network(draft: PathwayDraft, past: Past | None = None, for_the_user: bool = True) -> Network:
    """Build the unsolved network. Only the user needs PyPSA's types of line, which load slowly."""
    network = Network(ignore_standard_types=not for_the_user)
    _set_periods(network, draft.pathway)
    add_parts(network, with_carriers(draft) + _budgets(draft.pathway, past))
    if past:
        _hold(network, draft, past.choices)
    network.meta = {META_KEY: {"format": NETWORK_FORMAT, "pathway": _described(draft, past)}}
    return network


def steps_of(pathway: Pathway, number: int) -> slice:
    """Find a period's steps among the network's snapshots."""
    first = sum(system.steps for system in pathway.systems[:number])
    return slice(first, first + pathway.systems[number].steps)


def _set_periods(network: Network, pathway: Pathway) -> None:
    systems, periods = pathway.systems, pathway.periods
    steps = [system.steps for system in systems]
    times = pd.DatetimeIndex(np.concatenate([system.time for system in systems]))
    levels = [np.repeat(pathway.years, steps), times]
    network.set_snapshots(pd.MultiIndex.from_arrays(levels, names=["period", "timestep"]))
    step_hours = np.repeat([float(system.step_hours) for system in systems], steps)
    hours_a_year = step_hours * np.repeat([period.horizons_per_year for period in periods], steps)
    weights = {"objective": hours_a_year, "stores": step_hours, "generators": hours_a_year}
    network.snapshot_weightings = pd.DataFrame(weights, network.snapshots)
    weights = {
        "objective": np.array([pathway.discounted_years(i) for i in range(len(periods))]),
        "years": np.array([float(period.length_years) for period in periods]),
    }
    network.investment_period_weightings = pd.DataFrame(weights, network.periods)


def _budgets(pathway: Pathway, past: Past | None) -> list[Part]:
    if not math.isfinite(pathway.max_total_t):
        return []
    values = {"type": "primary_energy", "carrier_attribute": "co2_emissions", "sense": "<="}
    if past is None:
        return [Part("GlobalConstraint", CO2_BUDGET, values | {"constant": pathway.max_total_t})]
    return [
        Part(
            "GlobalConstraint",
            f"{CO2_BUDGET}-{year}",
            values | {"constant": left_t, "investment_period": year},
        )
        for year, left_t in zip(pathway.years, past.left_t, strict=True)
    ]


def _hold(network: Network, draft: PathwayDraft, choices: Choices) -> None:
    """Narrow the limits of each block to its size. The last vintage has no future to know."""
    last = len(draft.years) - 1
    for key, placed in draft.blocks.items():
        sizes = sizes_of_blocks([each.block for each in placed], key, choices)
        for (block, component, name), size in zip(placed, sizes, strict=True):
            if block.least < block.most and block.periods.start < last:
                table, nominal = network.c[component].static, NOMINAL[component]
                table.at[name, f"{nominal}_min"] = size * (1 - _HELD_WITHIN)
                table.at[name, f"{nominal}_max"] = min(block.most, (size + 1) * _HELD_WITHIN + size)


def _described(draft: PathwayDraft, past: Past | None) -> dict[str, Any]:
    """Put into plain data all that `reading` needs, but for the series."""
    pathway = draft.pathway
    described = {
        "discount_rate": pathway.discount_rate,
        "is_myopic": pathway.is_myopic,
        "max_total_t": _finite(pathway.max_total_t),
        "keys": [list(key) for key in pathway.keys],
        "periods": [_described_period(draft, number) for number in range(len(draft.years))],
    }
    if past:
        added, kept = (
            [[each[key] for key in pathway.keys] for each in by_period]
            for by_period in past.choices
        )
        described["past"] = {
            "added": added,
            "kept": kept,
            "left_t": list(map(_finite, past.left_t)),
        }
    return described


def _described_period(draft: PathwayDraft, number: int) -> dict[str, Any]:
    period, of_year = draft.pathway.periods[number], draft.years[number]
    parts = [
        {
            "component": component,
            "name": name,
            "constants": {
                key: _finite(value) for key, value in values.items() if key not in VARYING
            },
            "series": [key for key in values if key in VARYING],
            "stand_ins": draft.stand_ins.get((number, component, name), []),
        }
        for component, name, values in of_year.grid + of_year.own
    ]
    return {
        "year": period.year,
        "length_years": period.length_years,
        "step_hours": period.system.step_hours,
        "emissions": {
            key: _finite(value) for key, value in asdict(period.system.emissions).items()
        },
        "sizes": [plain_capacity(period.system.capacities[key]) for key in draft.pathway.keys],
        "system": of_year.meta,
        "parts": parts,
    }


def _finite(value: Any) -> Any:
    """Write infinity, for which JSON has no number, as None."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if value == math.inf else value
