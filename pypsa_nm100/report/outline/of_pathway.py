"""A pathway by year and by kind of technology: all that its figures and its page show."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.pathways.solution import PathwaySolution, as_built
from pypsa_nm100.model.totals import totals
from pypsa_nm100.palette import colours_of
from pypsa_nm100.report.outline.outline import Outline


@dataclass(frozen=True, eq=False)
class PathwayOutline:
    """Tables that each start with the year. `outlines` has each year's own."""

    pathway: Pathway
    solution: PathwaySolution
    outlines: list[Outline]

    @property
    def cost_unit(self) -> str:
        """The unit of its costs."""
        return self.outlines[0].cost_unit

    @cached_property
    def colours(self) -> dict[str, str]:
        """The colour of each kind."""
        return colours_of(kind for outline in self.outlines for kind in outline.colours)

    @cached_property
    def years(self) -> pd.DataFrame:
        """Each year's cost and emissions, beside its limits and their prices."""
        return pd.DataFrame([self._row_of_year(number) for number in range(len(self.outlines))])

    def _row_of_year(self, number: int) -> dict[str, Any]:
        period, solution = self.pathway.periods[number], self.solution.years[number]
        found: dict[str, Any] = totals(
            as_built(self.pathway, self.solution.choices, number), solution
        )
        rules, per_year = period.system.emissions, period.horizons_per_year
        row = {
            "year": period.year,
            "years_stood_for": period.length_years,
            "cost_per_year": per_year * solution.objective,
            "present_value": self.pathway.weight(number) * solution.objective,
            "cost_per_mwh_served": found["cost_per_mwh_served"],
            "demand_mwh_per_year": per_year * found["demand_mwh"],
            "unserved_mwh_per_year": per_year * found["unserved_mwh"],
            "curtailed_fraction": found["curtailed_fraction"],
            "co2_t_per_year": per_year * found["co2_t"],
            "max_t_per_year": rules.max_t_per_year if math.isfinite(rules.max_t_per_year) else None,
            "co2_shadow_price_per_t": found["co2_shadow_price_per_t"],
        }
        for share, target in (
            ("clean", rules.clean_fraction),
            ("renewable", rules.renewable_fraction),
        ):
            row[f"{share}_fraction"] = found.get(f"{share}_fraction")
            row[f"{share}_target"] = target
            row[f"{share}_shadow_price_per_mwh"] = found.get(f"{share}_shadow_price_per_mwh")
        for name in solution.judgement.standard if solution.judgement else ():
            assert solution.judgement is not None
            risk = solution.judgement.reliability[name]
            row |= {name: risk["mean"], f"{name}_error": risk["standard_error"]}
        return {name: math.nan if value is None else value for name, value in row.items()}

    @cached_property
    def items(self) -> pd.DataFrame:
        """What stands of each item, and what is added and retired. `planned_mw` is not chosen."""
        tables = []
        for number, (period, outline) in enumerate(
            zip(self.pathway.periods, self.outlines, strict=True)
        ):
            planned_mw = {
                key.name: self.pathway.planned(key, number) if number else 0.0
                for key in self.pathway.keys
                if key.field in ("capacity_mw", "power_mw")
            }
            built = as_built(self.pathway, self.solution.choices, number)
            retired_mwh = {store.name: store.energy.retired for store in built.stores}
            assets = outline.assets
            columns = {
                "year": period.year,
                **assets[["name", "kind", "role", "capacity_mw", "added_mw", "retired_mw"]],
                "planned_mw": assets.name.map(planned_mw),
                "capacity_mwh": assets.capacity_mwh,
                "added_mwh": (assets.capacity_mwh - assets.existing_mwh).clip(lower=0),
                "retired_mwh": assets.name.map(retired_mwh).astype(float).fillna(0.0),
                "output_mwh_per_year": period.horizons_per_year * assets.output_mwh,
            }
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def by_kind(self) -> pd.DataFrame:
        """The items' totals for each year and kind."""
        groups = self.items.drop(columns="name").groupby(["year", "role", "kind"], sort=False)
        return groups.sum().reset_index()

    @cached_property
    def costs(self) -> pd.DataFrame:
        """Each year's cost by part and kind. The present values add up to the objective."""
        tables = []
        for number, (period, outline) in enumerate(
            zip(self.pathway.periods, self.outlines, strict=True)
        ):
            columns = {
                "year": period.year,
                **outline.costs[["part", "kind"]],
                "cost_per_year": period.horizons_per_year * outline.costs.cost,
                "present_value": self.pathway.weight(number) * outline.costs.cost,
            }
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def energy(self) -> pd.DataFrame:
        """What each kind supplies in a year. What stores give back is left out."""
        rows = []
        for period, outline in zip(self.pathway.periods, self.outlines, strict=True):
            for kind, power_mw in outline.supply_mw.items():
                if kind != "discharge":
                    energy_mwh = period.horizons_per_year * float(outline.hours @ power_mw)
                    rows.append({"year": period.year, "kind": kind, "mwh_per_year": energy_mwh})
        return pd.DataFrame(rows)

    @property
    def total_co2_t(self) -> float:
        """The net tonnes of all the years that it stands for."""
        return float(self.years.co2_t_per_year @ self.years.years_stood_for)

    @property
    def levelised_cost_per_mwh(self) -> float | None:
        """The one price for every MWh served that has the objective as its present value."""
        served_mwh = self.years.demand_mwh_per_year - self.years.unserved_mwh_per_year
        discounted_mwh = sum(
            mwh * self.pathway.discounted_years(n) for n, mwh in enumerate(served_mwh)
        )
        return self.solution.objective / discounted_mwh if discounted_mwh > 0 else None
