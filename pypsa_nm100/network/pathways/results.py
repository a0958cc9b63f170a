"""A pathway's solution into its network's result tables, as `Network.optimize` would leave them."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.pathways.solution import PathwaySolution, total_co2_t
from pypsa_nm100.network.library import Network, mark_formulation, mark_solved, quiet
from pypsa_nm100.network.names import CO2_BUDGET, CO2_CAP, NOMINAL, RESERVE_PRICE, helper_name
from pypsa_nm100.network.pathways.blocks import sizes_of_blocks
from pypsa_nm100.network.pathways.build import Past, steps_of, to_network
from pypsa_nm100.network.pathways.draft import PathwayDraft
from pypsa_nm100.network.results import own_series, prices_of_limits


@quiet()
def solved_network(pathway: Pathway, solution: PathwaySolution) -> Network:
    """Build the network, with the sizes, series and prices of a solution in it."""
    past = None
    if solution.is_myopic:
        spent_t = [total_co2_t(pathway, solution.years[:n]) for n in range(len(solution.years))]
        past = Past(solution.choices, [pathway.max_total_t - tonnes for tonnes in spent_t])
    draft = PathwayDraft(pathway)
    network = to_network(draft, past)
    shares = _write_sizes(network, draft, solution)
    _write_series(network, draft, solution, shares)
    _write_shadow_prices(network, pathway, solution)
    mark_formulation(network, multi_investment_periods=True, linearized_unit_commitment=False)
    mark_solved(network, solution.objective, 0.0)
    return network


def _write_sizes(
    network: Network, draft: PathwayDraft, solution: PathwaySolution
) -> dict[tuple[str, str], Array]:
    """Write each block's size. Return its share, in each period, of all that stands of its kind."""
    numbers = range(len(solution.years))
    optimal: dict[str, dict[str, float]] = defaultdict(dict)
    shares = {}
    for key, placed in draft.blocks.items():
        sizes = sizes_of_blocks([each.block for each in placed], key, solution.choices)
        stands = np.array([[number in each.block.periods for number in numbers] for each in placed])
        standing = stands * np.array(sizes)[:, None]
        # Where nothing stands, the first block takes what rounding has left of a flow.
        standing[0, standing.sum(axis=0) == 0] = 1.0
        for each, size, share in zip(placed, sizes, standing / standing.sum(axis=0), strict=True):
            optimal[each.component][each.name] = size
            shares[each.component, each.name] = share
    for component in ("Generator", "Link", "Store", "Line"):
        table, nominal = network.c[component].static, NOMINAL[component]
        chosen = pd.Series(optimal[component], dtype=float).reindex(table.index)
        table[f"{nominal}_opt"] = chosen.fillna(table[nominal])
    return shares


def _write_series(
    network: Network,
    draft: PathwayDraft,
    solution: PathwaySolution,
    shares: dict[tuple[str, str], Array],
) -> None:
    """Share each year's series out among the components that stand for it, by their sizes."""
    tables: dict[tuple[str, str], dict[str, Array]] = defaultdict(
        lambda: defaultdict(lambda: np.zeros(len(network.snapshots)))
    )
    for number, year in enumerate(solution.years):
        system, steps = draft.years[number].system, steps_of(draft.pathway, number)
        of_year = own_series(system, year)
        of_year["Load", "p"] = {
            helper_name(bus.name, "demand"): bus.demand_mw for bus in system.buses
        }
        if year.prices is not None and year.shadow_prices.reserve_per_mw_hour is not None:
            price = year.shadow_prices.reserve_per_mw_hour
            of_year["Bus", RESERVE_PRICE] = {bus.name: price for bus in system.buses}
        for (component, attribute), columns in of_year.items():
            for name, values in columns.items():
                for stand_in in draft.stand_ins.get((number, component, name), []):
                    share = (
                        shares[component, stand_in][number]
                        if (component, stand_in) in shares
                        else 1
                    )
                    tables[component, attribute][stand_in][steps] = share * values
        for key in draft.in_a_row:
            flow_mw = (of_year["Link", "p0"] | of_year["Line", "p0"])[key.name]
            for placed in draft.blocks[key]:
                tables["Link", "p0"][placed.name][steps] = (
                    shares["Link", placed.name][number] * flow_mw
                )
    for feeder, names in draft.feeders.items():
        tables["Link", "p0"][feeder] += sum(tables["Generator", "p"][name] for name in names)
    for name in tables["Link", "p0"].keys() - tables["Link", "p1"].keys():  # they have no losses
        tables["Link", "p"][name] = tables["Link", "p0"][name]
        tables["Link", "p1"][name] = -tables["Link", "p0"][name]
    for (component, attribute), columns in tables.items():
        table = pd.DataFrame(dict(sorted(columns.items())), index=network.snapshots)
        network.c[component].dynamic[attribute] = table.rename_axis(columns="name")


def _write_shadow_prices(network: Network, pathway: Pathway, solution: PathwaySolution) -> None:
    """Write them as PyPSA would: below zero, and as present values for a unit of each constant."""
    of_budget = solution.budget_price_per_t
    duals = {CO2_BUDGET: math.nan if of_budget is None else -of_budget}
    for number, (period, year) in enumerate(zip(pathway.periods, solution.years, strict=True)):
        if year.prices is not None:
            factor = pathway.discounted_years(number) / period.length_years
            for name, price in prices_of_limits(year.shadow_prices).items():
                included = (of_budget or 0.0) if name == CO2_CAP else 0.0
                duals[f"{name}-{period.year}"] = min(0.0, included - factor * price)
    table = network.c["GlobalConstraint"].static
    table["mu"] = pd.Series(duals).reindex(table.index)
