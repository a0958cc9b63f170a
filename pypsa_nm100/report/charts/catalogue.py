"""The figures of one result, by name. Each gives None where it has nothing to show."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from pypsa_nm100.report.charts import maps, timeline, totals
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.outline.outline import Outline

FIGURES: dict[str, Callable[[Outline], Chart | None]] = {
    "capacity": totals.capacity,
    "sizes": totals.sizes,
    "costs": totals.costs,
    "horizon": timeline.horizon,
    "winter_week": partial(timeline.week, "winter"),
    "summer_week": partial(timeline.week, "summer"),
    "binding_spell": timeline.binding_spell,
    "second_binding_spell": partial(timeline.binding_spell, rank=1),
    "state_of_energy": timeline.state_of_energy,
    "storage_flow": timeline.storage_flow,
    "curtailment": timeline.curtailment,
    "plants_output": timeline.plants_output,
    "emissions": timeline.emissions,
    "price": timeline.price,
    "price_duration": timeline.price_duration,
    "firm_capacity": totals.firm_capacity,
    "capacity_factors": totals.capacity_factors,
    "land": totals.land,
    "map": maps.built,
    "price_map": maps.prices,
    "congestion": totals.congestion,
    "sizes_by_bus": totals.sizes_by_bus,
}
