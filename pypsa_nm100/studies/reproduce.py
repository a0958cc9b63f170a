"""The paper's 36 cases beside its published tables, and a test of each of its findings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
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
_NEW_MEXICO_KM2 = 315_200
WHAT_IT_SHOWS = {
    "sample": "The data is synthetic, so this shows that the method runs. It is not a reproduction, and agreement "
    "with the paper means nothing.",
    "public": "Demand is the paper's, but the weather is one typical year from nearby stations. Case 1 is like for "
    "like. Cases 2 to 4 repeat that year, so they lack the rare dark and calm spells that size the paper's systems.",
    "nsrdb": "These are the paper's own sources. Differences remain from NSRDB's version, and from the places of "
    "pv2 and wind2, which are our own choice.",
}


def published() -> pd.DataFrame:
    """Tables 5 to 7 by case, with objective (4) worked out from Table 5."""
    table = pd.read_csv(
        bundled("data") / "paper.csv", comment="#", dtype={"case": str}, index_col="case"
    )
    return table.assign(objective=1000 * (table[SIZES].sum(axis=1) - 0.5 * table.storage_gw))


def ours(solved: Solved) -> pd.DataFrame:
    rows: dict[str, dict[str, Any]] = {}
    for case, (system, solution) in solved.items():
        store, found = system.stores[0], totals(system, solution)
        rows[case] = (
            {"status": solution.status, "objective": solution.objective}
            | {
                "storage_gwh": solution.sizes[store.energy_key] / 1000,
                "storage_gw": solution.sizes[store.power_key] / 1000,
            }
            | {f"{name}_gw": 0.0 for name in PLACES}
            | {f"{site.name}_gw": solution.sizes[site.key] / 1000 for site in system.sites}
            | {f"{kind}_km2": land_km2(system, solution.sizes, kind) for kind in ("solar", "wind")}
            | {
                "generation_mwh": found["generation_mwh"],
                "curtailed_percent": 100 * (found["curtailed_fraction"] or 0),
            }
        )
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")
    return table.assign(
        solar_gw=table.filter(regex=r"pv\d").sum(axis=1),
        wind_gw=table.filter(regex=r"wind\d").sum(axis=1),
    )


def side_by_side(mine: pd.DataFrame) -> dict[str, pd.DataFrame]:
    paper, tables = published(), {}
    for name, columns in TABLES.items():
        theirs = paper[columns].dropna()
        found: dict[str, pd.Series] = {}
        for column in columns:
            found |= {
                column: mine[column],
                f"{column}_paper": theirs[column],
                f"{column}_difference": mine[column] - theirs[column],
            }
        tables[name] = pd.DataFrame(found).loc[theirs.index].reset_index()
    return tables


def check_findings(solved: Solved, mine: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        list(_findings(solved, mine)), columns=["where", "finding", "test", "ours", "holds"]
    )


def _span(values: Any, form: str) -> str:
    return f"{min(values):{form}} to {max(values):{form}}"


def _findings(solved: Solved, mine: pd.DataFrame) -> Iterator[tuple[str, str, str, str, bool]]:
    """The paper states most findings loosely, so each row says what we take it to mean."""

    def ratios(column: str, subcases: str) -> list[float]:
        return [mine[column][f"{c}.{s}"] / mine[column][f"{c}.1"] for c in "1234" for s in subcases]

    total_gw = mine.solar_gw + mine.wind_gw
    system, solution = solved["2.9"]
    mean_gw, peak_gw = system.demand_mw.mean() / 1000, system.demand_mw.max() / 1000
    found = ratios("objective", "789")
    yield (
        "Remark 1",
        "Sizes level off at their no-trade values in subcases 7 to 9",
        "cost within 5% of no trade, all cases",
        _span(found, ".3f"),
        min(found) >= 0.95,
    )
    found = ratios("objective", "8")
    yield (
        "Remark 1; 5(b)",
        "Sizing for about 80% of peak demand meets all demand",
        "trade above 2,100 MW saves under 1%, all cases",
        _span(found, ".3f"),
        min(found) >= 0.99,
    )
    ratio = mine.storage_gwh["3.1"] / mine.storage_gwh["2.1"]
    yield (
        "Remark 2",
        "Solar alone barely changes the storage",
        "Case 3.1 within 20% of 2.1, in GWh",
        f"{ratio:.2f} times",
        abs(ratio - 1) <= 0.2,
    )
    ratio = mine.storage_gwh["4.1"] / mine.storage_gwh["2.1"]
    yield (
        "Remark 2; 5(c)",
        "Wind alone needs about five times the storage",
        "Case 4.1 is 3.5 to 6.5 times 2.1, in GWh",
        f"{ratio:.2f} times",
        3.5 <= ratio <= 6.5,
    )
    ratings = (
        ", ".join(f"{total_gw[f'{case}.1']:.1f}" for case in "234") + " GW in Cases 2.1, 3.1, 4.1"
    )
    yield (
        "Remark 2; 5(c)",
        "Wind alone needs the most generation",
        "Case 4.1 has the largest total rating",
        ratings,
        total_gw["4.1"] > max(total_gw["2.1"], total_gw["3.1"]),
    )
    yield (
        "Remark 2; 5(c)",
        "Solar and wind together need the least generation",
        "Case 2.1 has the smallest total rating",
        ratings,
        total_gw["2.1"] < min(total_gw["3.1"], total_gw["4.1"]),
    )
    row = mine.loc["2.1"]
    near = abs(row.storage_gw / 5 - 1) <= 0.3 and abs(row.storage_gwh / 25 - 1) <= 0.3
    yield (
        "5(a)",
        "Storage of about 5 GW and 25 GWh",
        "Case 2.1 within 30% of both",
        f"{row.storage_gw:.1f} GW, {row.storage_gwh:.1f} GWh",
        near,
    )
    near = abs(row.solar_gw / 20 - 1) <= 0.3 and abs(row.wind_gw / 5 - 1) <= 0.3
    yield (
        "5(a)",
        "About 20 GW of solar and almost 5 GW of wind",
        "Case 2.1 within 30% of both",
        f"{row.solar_gw:.1f} GW, {row.wind_gw:.1f} GW",
        near,
    )
    times = total_gw["2.1"] / mean_gw, total_gw["2.1"] / peak_gw
    yield (
        "5(a)",
        "Generation is over 15 times mean demand, almost 10 times peak",
        "Case 2.1 above 15 and above 9",
        "{:.1f} and {:.1f} times".format(*times),
        times[0] > 15 and times[1] > 9,
    )
    found = ratios("objective", "2")
    yield (
        "5(a)",
        "Trade cuts the sizes significantly",
        "free trade saves over 15%, all cases",
        _span(found, ".3f"),
        max(found) < 0.85,
    )
    covered = totals(system, solution)["generation_covers_fraction"] or 0.0
    yield (
        "5(c)",
        "Generation alone covers demand about half the time",
        "40% to 65% of hours in Case 2.9",
        f"{covered:.0%}",
        0.4 <= covered <= 0.65,
    )
    yearly = {
        kind: np.array(
            [
                [site.profile[system.years == y].mean() for y in np.unique(system.years)]
                for site in system.sites
                if site.kind == kind
            ]
        )
        for kind in ("solar", "wind")
    }
    solar, wind = yearly["solar"].mean(), yearly["wind"].mean()
    yield (
        "5(d)",
        "Wind's capacity factor is above solar's, which is just over 20%",
        "site means in Case 2; solar 20% to 25%",
        f"wind {wind:.1%}, solar {solar:.1%}",
        wind > solar and 0.2 <= solar <= 0.25,
    )
    solar, wind = (np.ptp(yearly[kind], axis=1).mean() for kind in ("solar", "wind"))
    yield (
        "5(d)",
        "Wind varies more from year to year",
        "mean range over the years; a repeated year cannot show it",
        f"wind {100 * wind:.1f}, solar {100 * solar:.1f} points",
        wind > solar + 1e-9,
    )
    area = row.solar_km2 + row.wind_km2
    yield (
        "5(e)",
        "Land is of the order of 1,000 km², about 1% of New Mexico",
        "Case 2.1 from 316 to 3,162 km²",
        f"{area:,.0f} km², {area / _NEW_MEXICO_KM2:.1%}",
        316 <= area <= 3162,
    )
    found = [mine.curtailed_percent[f"{case}.{subcase}"] for case in "1234" for subcase in "12"]
    yield (
        "5(f)",
        "At least 46% of generation is curtailed",
        "all eight cases of Table 7",
        _span(found, ".0f") + "%",
        min(found) >= 46,
    )
