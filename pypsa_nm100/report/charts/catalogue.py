"""The figures of one result, by name. Each gives None where it has nothing to show."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from pypsa_nm100.report.charts import maps, totals
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.timeline import heat_maps, months, prices, weeks
from pypsa_nm100.report.outline.outline import Outline

FIGURES: dict[str, Callable[[Outline], Chart | None]] = {
    "capacity": totals.capacity,
    "sizes": totals.sizes,
    "costs": totals.costs,
    "horizon": months.horizon,
    "winter_week": partial(weeks.week, "winter"),
    "summer_week": partial(weeks.week, "summer"),
    "binding_spell": weeks.binding_spell,
    "second_binding_spell": partial(weeks.binding_spell, rank=1),
    "state_of_energy": heat_maps.state_of_energy,
    "storage_flow": heat_maps.storage_flow,
    "curtailment": heat_maps.curtailment,
    "plants_output": heat_maps.plants_output,
    "emissions": months.emissions,
    "price": prices.price,
    "price_duration": prices.price_duration,
    "firm_capacity": totals.firm_capacity,
    "capacity_factors": totals.capacity_factors,
    "land": totals.land,
    "map": maps.built,
    "price_map": maps.prices,
    "congestion": totals.congestion,
    "sizes_by_bus": totals.sizes_by_bus,
}
