"""The paper's 36 cases beside its published tables, and a test of each of its findings.

A case is named as in the paper. In "2.1", the 2 is the mix of sites and years, and the 1 says
what trade is allowed. docs/paper.md lists them.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from pypsa_nm100.bundled import bundled
from pypsa_nm100.inputs.datasets import PLACES
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.system import System
from pypsa_nm100.model.totals import land_km2, totals

Solved = Mapping[str, tuple[System, Solution]]
SIZES = ["storage_gwh", "storage_gw", *(f"{name}_gw" for name in PLACES)]
TABLES = {
    "table5_sizes": ["objective", *SIZES],
    "table6_land": ["solar_km2", "wind_km2"],
    "table7_curtailment": ["generation_mwh", "curtailed_percent"],
}
WHAT_IT_SHOWS = {
    "sample": (
        "The data is synthetic, so this shows that the method runs. It is not a reproduction, and "
        "agreement with the paper means nothing."
    ),
    "public": (
        "Demand is the paper's, but the weather is one typical year from nearby stations. Case 1 "
        "is like for like. Cases 2 to 4 repeat that year, so they lack the rare dark and calm "
        "spells that size the paper's systems."
    ),
    "nsrdb": (
        "These are the paper's own sources. Differences remain from NSRDB's version, and from the "
        "places of pv2 and wind2, which are our own choice."
    ),
}
_MW_PER_GW = 1000
# The paper weighs storage power by this, and every other size by 1.
_POWER_WEIGHT = 0.5
_NEW_MEXICO_KM2 = 315_200


class _Finding(NamedTuple):
    """What the paper says, and where. It says most things loosely, so `test` is our reading."""

    where: str
    finding: str
    test: str
    ours: str
    holds: bool


def published() -> pd.DataFrame:
    """Read Tables 5 to 7 by case, with the objective, (4), worked out from Table 5."""
    path = bundled("data") / "paper.csv"
    table = pd.read_csv(path, comment="#", dtype={"case": str}, index_col="case")
    weighted_gw = table[SIZES].sum(axis=1) - (1 - _POWER_WEIGHT) * table.storage_gw
    return table.assign(objective=_MW_PER_GW * weighted_gw)


def ours(solved: Solved) -> pd.DataFrame:
    """Make the same columns from our own solutions."""
    rows = {case: _row(system, solution) for case, (system, solution) in solved.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")
    return table.assign(
        solar_gw=table.filter(regex=r"pv\d").sum(axis=1),
        wind_gw=table.filter(regex=r"wind\d").sum(axis=1),
    )


def side_by_side(mine: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Set each column of each of the paper's tables beside ours, with the difference."""
    paper, tables = published(), {}
    for name, columns in TABLES.items():
        theirs = paper[columns].dropna()
        found = {}
        for column in columns:
            found[column] = mine[column]
            found[f"{column}_paper"] = theirs[column]
            found[f"{column}_difference"] = mine[column] - theirs[column]
        tables[name] = pd.DataFrame(found).loc[theirs.index].reset_index()
    return tables


def check_findings(solved: Solved, mine: pd.DataFrame) -> pd.DataFrame:
    """Test each of the paper's findings on our solutions, in the paper's order."""
    system, solution = solved["2.9"]
    findings = [
        *_on_limited_trade(mine),
        *_on_the_mix(mine),
        *_on_the_sizes(mine, system),
        *_on_the_weather(system, solution),
        *_on_land_and_curtailment(mine),
    ]
    return pd.DataFrame(findings)


def _row(system: System, solution: Solution) -> dict[str, Any]:
    store, sizes, found = system.stores[0], solution.sizes, totals(system, solution)
    return {
        "status": solution.status,
        "objective": solution.objective,
        "storage_gwh": sizes[store.energy_key] / _MW_PER_GW,
        "storage_gw": sizes[store.power_key] / _MW_PER_GW,
        **{f"{name}_gw": 0.0 for name in PLACES},
        **{f"{site.name}_gw": sizes[site.key] / _MW_PER_GW for site in system.sites},
        "solar_km2": land_km2(system, sizes, "solar"),
        "wind_km2": land_km2(system, sizes, "wind"),
        "generation_mwh": found["generation_mwh"],
        "curtailed_percent": 100 * (found["curtailed_fraction"] or 0),
    }


def _range_of(values: list[float], form: str) -> str:
    return f"{min(values):{form}} to {max(values):{form}}"


def _costs_over_no_trade(mine: pd.DataFrame, subcases: list[int]) -> list[float]:
    cost = mine.objective
    return [cost[f"{case}.{sub}"] / cost[f"{case}.1"] for case in range(1, 5) for sub in subcases]


def _on_limited_trade(mine: pd.DataFrame) -> Iterator[_Finding]:
    ratios = _costs_over_no_trade(mine, [7, 8, 9])
    yield _Finding(
        where="Remark 1",
        finding="Sizes level off at their no-trade values in subcases 7 to 9",
        test="cost within 5% of no trade, all cases",
        ours=_range_of(ratios, ".3f"),
        holds=min(ratios) >= 0.95,
    )
    ratios = _costs_over_no_trade(mine, [8])
    yield _Finding(
        where="Remark 1; 5(b)",
        finding="Sizing for about 80% of peak demand meets all demand",
        test="trade above 2,100 MW saves under 1%, all cases",
        ours=_range_of(ratios, ".3f"),
        holds=min(ratios) >= 0.99,
    )


def _on_the_mix(mine: pd.DataFrame) -> Iterator[_Finding]:
    times = mine.storage_gwh["3.1"] / mine.storage_gwh["2.1"]
    yield _Finding(
        where="Remark 2",
        finding="Solar alone barely changes the storage",
        test="Case 3.1 within 20% of 2.1, in GWh",
        ours=f"{times:.2f} times",
        holds=abs(times - 1) <= 0.2,
    )
    times = mine.storage_gwh["4.1"] / mine.storage_gwh["2.1"]
    yield _Finding(
        where="Remark 2; 5(c)",
        finding="Wind alone needs about five times the storage",
        test="Case 4.1 is 3.5 to 6.5 times 2.1, in GWh",
        ours=f"{times:.2f} times",
        holds=3.5 <= times <= 6.5,
    )
    both_gw, solar_gw, wind_gw = (mine.solar_gw + mine.wind_gw)[["2.1", "3.1", "4.1"]]
    ratings = f"{both_gw:.1f}, {solar_gw:.1f}, {wind_gw:.1f} GW in Cases 2.1, 3.1, 4.1"
    yield _Finding(
        where="Remark 2; 5(c)",
        finding="Wind alone needs the most generation",
        test="Case 4.1 has the largest total rating",
        ours=ratings,
        holds=wind_gw > max(both_gw, solar_gw),
    )
    yield _Finding(
        where="Remark 2; 5(c)",
        finding="Solar and wind together need the least generation",
        test="Case 2.1 has the smallest total rating",
        ours=ratings,
        holds=both_gw < min(solar_gw, wind_gw),
    )


def _on_the_sizes(mine: pd.DataFrame, system: System) -> Iterator[_Finding]:
    row = mine.loc["2.1"]
    yield _Finding(
        where="5(a)",
        finding="Storage of about 5 GW and 25 GWh",
        test="Case 2.1 within 30% of both",
        ours=f"{row.storage_gw:.1f} GW, {row.storage_gwh:.1f} GWh",
        holds=abs(row.storage_gw / 5 - 1) <= 0.3 and abs(row.storage_gwh / 25 - 1) <= 0.3,
    )
    yield _Finding(
        where="5(a)",
        finding="About 20 GW of solar and almost 5 GW of wind",
        test="Case 2.1 within 30% of both",
        ours=f"{row.solar_gw:.1f} GW, {row.wind_gw:.1f} GW",
        holds=abs(row.solar_gw / 20 - 1) <= 0.3 and abs(row.wind_gw / 5 - 1) <= 0.3,
    )
    total_mw = _MW_PER_GW * (row.solar_gw + row.wind_gw)
    times_mean, times_peak = total_mw / system.demand_mw.mean(), total_mw / system.demand_mw.max()
    yield _Finding(
        where="5(a)",
        finding="Generation is over 15 times mean demand, almost 10 times peak",
        test="Case 2.1 above 15 and above 9",
        ours=f"{times_mean:.1f} and {times_peak:.1f} times",
        holds=times_mean > 15 and times_peak > 9,
    )
    ratios = _costs_over_no_trade(mine, [2])
    yield _Finding(
        where="5(a)",
        finding="Trade cuts the sizes significantly",
        test="free trade saves over 15%, all cases",
        ours=_range_of(ratios, ".3f"),
        holds=max(ratios) < 0.85,
    )


def _on_the_weather(system: System, solution: Solution) -> Iterator[_Finding]:
    covered = totals(system, solution)["generation_covers_fraction"] or 0.0
    yield _Finding(
        where="5(c)",
        finding="Generation alone covers demand about half the time",
        test="40% to 65% of hours in Case 2.9",
        ours=f"{covered:.0%}",
        holds=0.4 <= covered <= 0.65,
    )
    kinds = [site.kind for site in system.sites]
    by_year = pd.DataFrame(system.profiles.T).groupby(system.years).mean()  # a column for each site
    mean = by_year.mean().groupby(kinds).mean()
    yield _Finding(
        where="5(d)",
        finding="Wind's capacity factor is above solar's, which is just over 20%",
        test="site means in Case 2; solar 20% to 25%",
        ours=f"wind {mean.wind:.1%}, solar {mean.solar:.1%}",
        holds=mean.wind > mean.solar and 0.2 <= mean.solar <= 0.25,
    )
    spread = (by_year.max() - by_year.min()).groupby(kinds).mean()
    yield _Finding(
        where="5(d)",
        finding="Wind varies more from year to year",
        test="mean range over the years; a repeated year cannot show it",
        ours=f"wind {100 * spread.wind:.1f}, solar {100 * spread.solar:.1f} points",
        holds=spread.wind > spread.solar + 1e-9,
    )


def _on_land_and_curtailment(mine: pd.DataFrame) -> Iterator[_Finding]:
    area_km2 = mine.solar_km2["2.1"] + mine.wind_km2["2.1"]
    yield _Finding(
        where="5(e)",
        finding="Land is of the order of 1,000 km², about 1% of New Mexico",
        test="Case 2.1 from 316 to 3,162 km²",
        ours=f"{area_km2:,.0f} km², {area_km2 / _NEW_MEXICO_KM2:.1%}",
        holds=316 <= area_km2 <= 3162,
    )
    percents = [mine.curtailed_percent[f"{case}.{sub}"] for case in range(1, 5) for sub in (1, 2)]
    yield _Finding(
        where="5(f)",
        finding="At least 46% of generation is curtailed",
        test="all eight cases of Table 7",
        ours=_range_of(percents, ".0f") + "%",
        holds=min(percents) >= 46,
    )
