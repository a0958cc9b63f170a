"""The costs of a first scenario: plain weights, or real money if it has a fleet."""

from __future__ import annotations

from pypsa_nm100.scenario.starter.fleet.fleet import Fleet
from pypsa_nm100.scenario.starter.fleet.typical import COSTS_OF_BUILDING, COSTS_OF_BUILDING_SOURCE
from pypsa_nm100.scenario.starter.snippets import Draft

IN_WEIGHTS = """\
# Costs are weights for the whole horizon. For real money, give each cost as
# {overnight: 1300000, fixed_per_year: 20000, lifetime_years: 30} and set `discount_rate`."""
IN_MONEY = """\
# Costs are in money: per MWh to run, and per MW or MWh to build.
description: Its costs and rates are TYPICAL ones, and not the utility's own."""
OFFER_OF_TRADE = "# trade: {import_mw: 500, export_mw: 500, price: 0}"
TAIL_IN_WEIGHTS = f"""\
storage:
  - name: battery
    energy_cost: 1               # per MWh
    power_cost: 0.5              # per MW, one rating for both directions
    round_trip_efficiency: 0.85
    boundary_soe: 0.5            # the state at the start and the end; or `cyclic`
    # duration_hours: 4          # fixes energy / power
# plants: [{{name: gas, kind: gas, existing_mw: 200, variable_cost: 0.001, co2_t_per_mwh: 0.45}}]
# emissions: {{clean_fraction: 0.8}}
{OFFER_OF_TRADE}
# curtailment: {{max_fraction: 0.8}}
# supply: {{target_fraction: 0.8}} # leave 20% of the demand to backup
"""
_NEW_BATTERY = f"""\
  - name: battery to build
    energy_cost: {COSTS_OF_BUILDING["energy"]}  # CHECK
    power_cost: {COSTS_OF_BUILDING["power"]}  # CHECK
    round_trip_efficiency: 0.85
    boundary_soe: cyclic"""
_BACKUP_PRICE_PER_MWH = 10_000


def size_lines(kind: str, name: str, fleet: Fleet | None) -> list[str]:
    """Write a site's cost, and what exists there."""
    if fleet is None:
        return ["    cost: 1                      # per MW", "    # max_mw: 1000"]
    lines = [f"    cost: {COSTS_OF_BUILDING[kind]}  # CHECK"]
    if existing_mw := fleet.take_for_site(kind, name):
        lines.append(f"    existing_mw: {existing_mw}  # all the {kind} in the table of plants")
    return lines


def tail_in_money(fleet: Fleet, draft: Draft, has_sites: bool) -> str:
    """Write all that follows the sites, and note what was assumed in it."""
    draft.assumed.extend(fleet.notes())
    draft.assumed.append(
        "The values marked CHECK are typical ones, and not yours. Costs of building are from "
        f"{COSTS_OF_BUILDING_SOURCE}. No unit has outages unless the table gives their rate."
    )
    lines = []
    if fleet.has_plants:
        lines += ["plants:", *fleet.plant_lines(draft.target)]
    lines += ["storage:", *fleet.store_lines(draft.target), _NEW_BATTERY]
    lines += ["currency: USD  # CHECK", "discount_rate: 0.06  # CHECK: our own round figure"]
    if not has_sites:
        lines.append(f"supply: {{backup_price: {_BACKUP_PRICE_PER_MWH}}}  # CHECK")
        draft.assumed.append(
            "With no sites to build, what the fleet cannot serve is left to backup, at an ASSUMED "
            f"{_BACKUP_PRICE_PER_MWH:,} per MWh. Add files of weather, or --site."
        )
    return "\n".join([*lines, "# emissions: {clean_fraction: 0.8}", OFFER_OF_TRADE, ""])
