"""The figures of one result. Each returns None where it has nothing to show."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pypsa_nm100.inputs.zones import hours, offset_label
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.spells import span, stamp
from pypsa_nm100.model.system import Array, System
from pypsa_nm100.palette import COLOURS, colour_of
from pypsa_nm100.report import metrics
from pypsa_nm100.report.charts.chart import Chart, Trace

_MOST_POINTS = 50_000
_MOST_BARS = 30
# Longitude and latitude of New Mexico's corners, to a few kilometres.
_NEW_MEXICO = np.array(
    [
        (-109.05, 37),
        (-103, 37),
        (-103.06, 32),
        (-106.62, 32),
        (-106.53, 31.78),
        (-108.21, 31.78),
        (-108.21, 31.33),
        (-109.05, 31.33),
        (-109.05, 37),
    ]
)


def time_label(system: System) -> str:
    return "Time" if system.utc_offset_hours is None else f"Time (UTC{offset_label(system.utc_offset_hours)})"


def over_time(system: System, values: Array) -> tuple[Any, Array]:
    """On an unbroken grid. A long series keeps the lowest and the highest value of each stretch."""
    step = hours(system.step_hours)
    slots = (system.time - system.time[0]) // step
    if (np.diff(slots) < 1).any() or slots[-1] > 2 * len(slots):
        slots, step = np.arange(len(values)), None
    group = -(-2 * (slots[-1] + 1) // _MOST_POINTS) if slots[-1] >= _MOST_POINTS else 1
    grid = np.full(-(-(slots[-1] + 1) // group) * group, np.nan)
    grid[slots] = values
    at = np.arange(0, len(grid), group / 2 if group > 1 else 1)
    if group > 1:
        stretches = grid.reshape(-1, group)
        grid = np.column_stack([np.fmin.reduce(stretches, axis=1), np.fmax.reduce(stretches, axis=1)]).ravel()
    if step is None:
        return system.time[at.astype(int).clip(max=len(values) - 1)], grid
    return system.time[0] + (at * step.astype(np.int64)).astype("timedelta64[s]"), grid


def _shown_sites(system: System, solution: Solution) -> list[Any]:
    """All sites, or of very many the largest."""
    largest = sorted(system.sites, key=lambda site: -solution.sizes[site.key])[:_MOST_BARS]
    return [site for site in system.sites if site in largest]


def _bars(title: str, unit: str, bars: list[tuple[str, str, float]]) -> Chart | None:
    """From (label, technology, height), with one legend entry for each technology."""
    labels = [label for label, _, _ in bars]
    traces = [
        Trace(
            kind.capitalize(),
            labels,
            [height if own == kind else np.nan for _, own, height in bars],
            colour_of(kind),
            "bar",
        )
        for kind in dict.fromkeys(kind for _, kind, _ in bars)
    ]
    return Chart(title, "", unit, traces, stacked=True) if bars else None


def sizes(system: System, solution: Solution) -> Chart | None:
    bars = [(site.name, site.kind, solution.sizes[site.key]) for site in _shown_sites(system, solution)]
    bars += [(plant.name, plant.kind, solution.sizes[plant.key]) for plant in system.plants]
    bars += [(store.name, "storage", solution.sizes[store.power_key]) for store in system.stores]
    bars += [(line.name, "line", solution.sizes[line.key]) for line in system.lines]
    return _bars("Ratings", "Rating (MW)", bars)


def land(system: System, solution: Solution) -> Chart | None:
    bars = [(s.name, s.kind, s.land_km2_per_mw * solution.sizes[s.key]) for s in _shown_sites(system, solution)]
    return _bars("Land by site", "Land (km²)", bars)


def horizon(system: System, solution: Solution) -> Chart:
    ran, available = solution.dispatch, system.available_mw(solution.sizes)
    series = [(kind.capitalize(), kind, metrics.by_kind(system, available, kind)) for kind in ("solar", "wind")]
    series.insert(0, ("Curtailed", "curtailed", np.sum(available - ran.output_mw, axis=0)))
    series += [("Net import", "trade", ran.trade_mw.sum(axis=0)), ("Backup", "backup", ran.unserved_mw.sum(axis=0))]
    series.append(("Demand", "demand", system.demand_mw))
    traces = [Trace(name, *over_time(system, mw), COLOURS[kind], width=0.8) for name, kind, mw in series if mw.any()]
    return Chart("The whole horizon, generation before curtailment", time_label(system), "Power (MW)", traces)


def storage_flow(system: System, solution: Solution) -> Chart | None:
    net_mw = np.sum(solution.dispatch.discharge_mw - solution.dispatch.charge_mw, axis=0)
    traces = [Trace("Discharge less charge", *over_time(system, net_mw), COLOURS["storage"], width=0.8)]
    return Chart("Discharge (+) and charge (-)", time_label(system), "Power (MW)", traces) if system.stores else None


def state_of_energy(system: System, solution: Solution) -> Chart | None:
    soe = solution.dispatch.soe_mwh
    times, total_mwh = over_time(system, soe.sum(axis=0))
    traces = [Trace("All storage", times + hours(system.step_hours), total_mwh, COLOURS["storage"], width=0.8)]
    bands = [span(system, steps) for steps, _ in metrics.binding_steps(system, solution)[:20]]
    title = "State of energy" + ", with the binding spells shaded" * bool(bands)
    return Chart(title, time_label(system), "Stored energy (MWh)", traces, bands=bands) if system.stores else None


def balance(system: System, solution: Solution, steps: slice, title: str, bands: list[Any] | None = None) -> Chart:
    ran = solution.dispatch
    traded, other = ran.trade_mw.sum(axis=0), ran.other_mw.sum(axis=0)
    layers = [
        ("Plants", "other", ran.plant_mw.sum(axis=0), False),
        *(
            (kind.capitalize(), kind, metrics.by_kind(system, ran.output_mw, kind), False)
            for kind in ("hydro", "other")
        ),
        ("Wind", "wind", metrics.by_kind(system, ran.output_mw, "wind"), False),
        ("Solar", "solar", metrics.by_kind(system, ran.output_mw, "solar"), False),
        ("Discharge", "storage", ran.discharge_mw.sum(axis=0), False),
        ("Import", "trade", traded.clip(0), False),
        ("Other supply", "other", other.clip(0), False),
        ("Backup", "backup", ran.unserved_mw.sum(axis=0), False),
        ("Curtailed", "curtailed", np.sum(system.available_mw(solution.sizes) - ran.output_mw, axis=0), True),
        ("Charge", "storage", -ran.charge_mw.sum(axis=0), True),
        ("Export", "trade", traded.clip(max=0), True),
        ("Other use", "other", other.clip(max=0), True),
    ]
    times = system.time[steps]
    traces = [
        Trace(name, times, mw[steps], COLOURS[kind], "area", faint=faint)
        for name, kind, mw, faint in layers
        if np.abs(mw[steps]).max() > 1e-6
    ]
    middles = times + hours(system.step_hours / 2)
    traces.append(Trace("Demand", middles, system.demand_mw[steps], COLOURS["demand"]))
    return Chart(title, time_label(system), "Power (MW)", traces, bands=bands or [])


def _week(season: str, system: System, solution: Solution) -> Chart | None:
    """The paper's weeks, from 1 January and from 19 June. A short horizon is shown whole, once."""
    length = round(168 / system.step_hours)
    if system.steps <= 2 * length:
        return balance(system, solution, slice(0, None), "Dispatch") if season == "winter" else None
    southern = sum(site.latitude or 0.0 for site in system.sites) < 0
    day = "01-01" if (season == "winter") != southern else "06-19"
    for year in np.unique(system.years):
        start = np.datetime64(f"{year}-{day}")
        first = int(system.time.searchsorted(start))
        if first + length <= system.steps and system.time[first] - start < hours(24 * 45):
            return balance(system, solution, slice(first, first + length), f"A {season} week")
    return None


def binding_spell(system: System, solution: Solution, rank: int = 0) -> Chart | None:
    if len(spells := metrics.binding_steps(system, solution)) <= rank:
        return None
    steps, day = spells[rank][0], round(24 / system.step_hours)
    first = max(0, steps.start - day, steps.stop - 30 * day)
    title = "Binding spell: {} to {}".format(*map(stamp, span(system, steps)))
    shaded = span(system, slice(max(first, steps.start), steps.stop))
    return balance(system, solution, slice(first, steps.stop + day), title, [shaded])


def firm_capacity(system: System, solution: Solution) -> Chart:
    table = metrics.firm_capacity(system, solution)
    curves = [
        ("Solar", "solar", "solar"),
        ("Wind", "wind", "wind"),
        ("Solar and wind", "both", "other"),
        ("With storage", "with_storage", "storage"),
        ("Demand", "demand", "demand"),
    ]
    traces = [
        Trace(name, table.percent_of_hours, table[f"{column}_mw"], COLOURS[kind], width=2, dashed=kind == "demand")
        for name, column, kind in curves
    ]
    return Chart("Firm capacity", "Share of hours (%)", "Power reached or exceeded (MW)", traces)


def capacity_factors(system: System, solution: Solution) -> Chart | None:
    if not (shown := _shown_sites(system, solution)):
        return None
    table = metrics.capacity_factors(system, solution).astype({"after_curtailment": float})
    table = table[table.site.isin([site.name for site in shown])]
    if len(table) > _MOST_BARS:
        table = table.groupby("site", sort=False).mean().assign(year="").reset_index()
    labels = [f"{site} {year}".strip() for site, year in zip(table.site, table.year, strict=True)]
    colours = [{site.name: COLOURS[site.kind] for site in shown}[name] for name in table.site]
    used = 100 * table.after_curtailment.fillna(0)
    traces = [Trace("After curtailment", labels, used, colours, "bar")]
    traces.append(
        Trace("Curtailed, or not built", labels, 100 * table.before_curtailment - used, colours, "bar", faint=True)
    )
    return Chart("Capacity factors", "", "Capacity factor (%)", traces, stacked=True)


def _bus_places(system: System) -> tuple[dict[str, tuple[float, float]], bool]:
    """Each bus's own place, else its sites' centre. Failing that for any, a ring, which is no map."""
    places = {}
    for bus in system.buses:
        here: list[Any] = [bus, *(site for site in system.sites if site.bus == bus.name)]
        known = [
            (item.longitude, item.latitude) for item in here if item.longitude is not None and item.latitude is not None
        ]
        if known:
            places[bus.name] = known[0] if bus.longitude is not None else tuple(np.mean(known, axis=0))
    if len(places) == len(system.buses):
        return places, True
    turn = 2 * math.pi / len(system.buses)
    return {bus.name: (math.sin(i * turn), math.cos(i * turn)) for i, bus in enumerate(system.buses)}, False


def site_map(system: System, solution: Solution) -> Chart | None:
    """Drawn without map tiles, so that it needs no network."""
    places, real = _bus_places(system) if len(system.buses) > 1 else ({}, True)
    placed = [site for site in system.sites if real and site.latitude is not None and site.longitude is not None]
    points = np.array([(site.longitude, site.latitude) for site in placed] + list(places.values()), dtype=float)
    if not len(points):
        return None
    traces = []
    if real and (np.abs(points - (-106, 34.2)) < 4).all():
        traces.append(Trace("New Mexico", _NEW_MEXICO[:, 0], _NEW_MEXICO[:, 1], COLOURS["curtailed"]))
    lines = metrics.lines(system, solution)
    for line, row in zip(system.lines, lines.itertuples(), strict=True):
        ends = np.linspace(places[line.from_bus], places[line.to_bus], 3).T
        built = row.capacity_mw > 1e-6
        label = f"{row.capacity_mw:,.0f} MW, {row.mean_loading:.0%}" if built else "not built"
        width = 1 + 6 * row.capacity_mw / max(lines.capacity_mw.max(), 1e-9)
        traces.append(
            Trace("", ends[0], ends[1], COLOURS["line"], width=width, dashed=not built, labels=["", label, ""])
        )
    largest_mw = max([1e-9, *(solution.sizes[site.key] for site in placed)])
    for kind in ("solar", "wind"):
        if group := [site for site in placed if site.kind == kind]:
            marks = [6 + 20 * math.sqrt(max(0.0, solution.sizes[site.key]) / largest_mw) for site in group]
            labels = [site.name for site in group] if len(placed) <= _MOST_BARS else None
            x, y = [site.longitude for site in group], [site.latitude for site in group]
            traces.append(Trace(kind.capitalize(), x, y, COLOURS[kind], "marker", labels=labels, sizes=marks))
    if places:
        at = np.array(list(places.values()))
        traces.append(
            Trace("Bus", at[:, 0], at[:, 1], COLOURS["demand"], "marker", faint=True, labels=list(places), sizes=8.0)
        )
    title = "Sites and lines, with rating and mean loading" if system.lines else "Sites, with marks sized by rating"
    axes = ("Longitude (°)", "Latitude (°)") if real else ("Schematic: the buses have no coordinates", "")
    return Chart(title, *axes, traces, aspect=1 / max(0.2, math.cos(math.radians(points[:, 1].mean()))))


def congestion(system: System, solution: Solution) -> Chart | None:
    bars = [(row.line, "line", row.congested_hours) for row in metrics.lines(system, solution).itertuples()]
    return _bars("Hours at the line's rating", "Congested time (h)", bars)


def sizes_by_bus(system: System, solution: Solution) -> Chart | None:
    table = metrics.buses(system, solution)
    traces = [
        Trace(kind.capitalize(), list(table.bus), table[f"{kind}_mw"], COLOURS[kind], "bar")
        for kind in ("solar", "wind", "storage")
    ]
    return Chart("Ratings by bus", "", "Rating (MW)", traces) if len(table) > 1 else None


FIGURES: dict[str, Callable[[System, Solution], Chart | None]] = {
    "sizes": sizes,
    "horizon": horizon,
    "winter_week": partial(_week, "winter"),
    "summer_week": partial(_week, "summer"),
    "binding_spell": binding_spell,
    "second_binding_spell": partial(binding_spell, rank=1),
    "state_of_energy": state_of_energy,
    "storage_flow": storage_flow,
    "firm_capacity": firm_capacity,
    "capacity_factors": capacity_factors,
    "land": land,
    "map": site_map,
    "congestion": congestion,
    "sizes_by_bus": sizes_by_bus,
}
