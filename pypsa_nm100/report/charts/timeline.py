"""Figures over time: every step where that can be read, and months and heat maps where it cannot."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.spells import stamp
from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import BLUE_TO_RED, GREEN, WARM, Trace
from pypsa_nm100.report.formats import label
from pypsa_nm100.report.outline.outline import Outline

_MOST_POINTS, _MOST_DAYS, _MOST_MONTHS = 50_000, 1_500, 72
_EMITTERS = ("#6B4A2B", "#D9A441", "#8C2D2D", "#E8B89B", "#3B3B3B", "#B5793A", "#C96A5B")
_DAY, _HOUR = np.timedelta64(86400, "s"), np.timedelta64(3600, "s")


def over_time(time: Any, step: Any, values: Array) -> tuple[Any, Array]:
    """On an unbroken grid, if the steps lie on one. A long series keeps the lowest and highest of each stretch."""
    slots, rest = np.divmod(time - time[0], step)
    regular = not (rest.any() or (np.diff(slots) < 1).any() or slots[-1] > 2 * len(slots))
    slots = slots if regular else np.arange(len(values))
    group = -(-2 * (slots[-1] + 1) // _MOST_POINTS) if slots[-1] >= _MOST_POINTS else 1
    grid = np.full(-(-(slots[-1] + 1) // group) * group, np.nan)
    grid[slots] = values
    at = np.arange(0, len(grid), group / 2 if group > 1 else 1)
    if group > 1:
        stretches = grid.reshape(-1, group)
        grid = np.column_stack(
            [np.fmin.reduce(stretches, axis=1), np.fmax.reduce(stretches, axis=1)]
        ).ravel()
    return (
        time[0] + at * step if regular else time[at.astype(int).clip(max=len(values) - 1)]
    ), grid


def _line(outline: Outline, name: str, values: Array, colour: str) -> Trace:
    kind: Any = "line" if len(values) > 1 else "points"
    return Trace(
        name,
        *over_time(outline.time, outline.step, values),
        colour,
        kind,
        width=0.8 if outline.long else 1.5,
    )


def every_step(outline: Outline) -> Chart:
    series = [
        ("curtailed", outline.curtailed_mw),
        *outline.available_mw.items(),
        ("plants", outline.plants_mw),
    ]
    series += [
        (kind, outline.supply_mw[kind])
        for kind in ("import", "backup")
        if kind in outline.supply_mw
    ]
    colours = COLOURS | {"plants": COLOURS["other"]} | outline.colours
    traces = [
        _line(outline, label(kind), mw, colours[kind])
        for kind, mw in [*series, ("demand", outline.demand_mw)]
        if mw.any()
    ]
    return Chart(
        "The whole horizon, generation before curtailment", outline.time_label, "Power (MW)", traces
    )


def _periods(outline: Outline) -> tuple[list[str], Any, str]:
    """The months, or of very many the years, with each step's place among them."""
    if not outline.dated:
        return ["The horizon"], np.zeros(len(outline.time), dtype=int), "source"
    periods, at = np.unique(outline.time.astype("datetime64[M]"), return_inverse=True)
    if len(periods) > _MOST_MONTHS:
        periods, at = np.unique(outline.time.astype("datetime64[Y]"), return_inverse=True)
        return [str(year) for year in periods], at, "year"
    return list(pd.DatetimeIndex(periods).strftime("%b %Y")), at, "month"


def _layers(outline: Outline) -> list[tuple[str, Array, str, bool]]:
    """Each one's name, power, colour, and whether it is faint."""
    layers = [(kind, mw, outline.colours[kind], False) for kind, mw in outline.supply_mw.items()]
    layers.append(("curtailed", outline.curtailed_mw, COLOURS["curtailed"], True))
    return layers + [
        (kind, -mw, outline.colours[kind], True) for kind, mw in outline.use_mw.items()
    ]


def horizon(outline: Outline) -> Chart | None:
    if not outline.long:
        return every_step(outline) if outline.demand_mw.any() else None
    names, at, period = _periods(outline)
    unit, size = ("GWh", 1e3) if outline.demand_mw.mean() > 10 else ("MWh", 1.0)
    traces = [
        Trace(
            label(kind),
            names,
            np.bincount(at, mw * outline.hours) / size,
            colour,
            "bar",
            faint=faint,
        )
        for kind, mw, colour, faint in _layers(outline)
        if np.abs(mw).max() > outline.noise_mw
    ]
    traces.append(
        Trace(
            "Demand",
            names,
            np.bincount(at, outline.demand_mw * outline.hours) / size,
            COLOURS["demand"],
        )
    )
    return Chart(f"Energy by {period} and source", "", f"Energy ({unit})", traces, stacked=True)


def emissions(outline: Outline) -> Chart | None:
    emitters = [
        (name, tonnes) for name, tonnes in outline.co2_t.items() if abs(tonnes.sum()) > 1e-9
    ]
    ranked = sorted(emitters, key=lambda pair: -abs(pair[1].sum()))
    if not ranked:
        return None
    if not outline.dated or outline.time[-1] - outline.time[0] < 32 * _DAY:
        shown = ranked[:15] + [(f"{len(ranked) - 15} others", sum(t for _, t in ranked[15:]))] * (
            len(ranked) > 15
        )
        bars = Trace(
            "", [name for name, _ in shown], [np.sum(t) for _, t in shown], COLOURS["other"], "bar"
        )
        return Chart("Emissions by plant", "", "CO2 (t)", [bars])
    names, at, period = _periods(outline)
    rest = ranked[len(_EMITTERS) :]
    layers = [(name, t, colour) for (name, t), colour in zip(ranked, _EMITTERS, strict=False)]
    layers += [(f"{len(rest)} others", np.sum([t for _, t in rest], axis=0), "#9AA5B1")] * bool(
        rest
    )
    traces = [Trace(name, names, np.bincount(at, t), colour, "bar") for name, t, colour in layers]
    return Chart(f"Emissions by plant and {period}", "", "CO2 (t)", traces, stacked=True)


def by_hour(
    outline: Outline, title: str, unit: str, values: Array, scale: tuple[str, ...], **more: Any
) -> Chart:
    """Days across and hours up. Over decades, a column is the mean of several days."""
    days = outline.time.astype("datetime64[D]")
    number = (days - days[0]).astype(int)
    group, tall = number[-1] // _MOST_DAYS + 1, max(outline.step, _HOUR)
    shape = int(-(-_DAY // tall)), number[-1] // group + 1
    cells = np.ravel_multi_index(((outline.time - days) // tall, number // group), shape)
    sums, counts = (np.bincount(cells, weights, shape[0] * shape[1]) for weights in (values, None))
    grid = (sums / np.where(counts, counts, np.nan)).reshape(shape)
    low, high = more.pop("limits", None) or (min(0.0, np.nanmin(grid)), np.nanmax(grid))
    x = days[0] + ((np.arange(shape[1]) + 0.5) * group * _DAY).astype("timedelta64[s]")
    y = (np.arange(shape[0]) + 0.5) * (tall / _HOUR)
    trace = Trace(
        unit,
        x,
        y,
        scale,
        "heat",
        values=grid,
        limits=(float(low), float(high if high > low else low + 1)),
    )
    return Chart(
        title + f" (means of {group} days)" * int(group > 1), "", "Hour of the day", [trace], **more
    )


def storage_lines(outline: Outline, state: bool) -> Chart:
    if not state:
        trace = _line(outline, "Discharge less charge", outline.storage_mw, COLOURS["storage"])
        return Chart("Discharge (+) and charge (-)", outline.time_label, "Power (MW)", [trace])
    times, mwh = over_time(outline.time, outline.step, outline.soe_mwh)
    trace = Trace(
        "All storage",
        times + outline.step,
        mwh,
        COLOURS["storage"],
        "line" if len(mwh) > 1 else "points",
        0.8,
    )
    title = "State of energy" + ", with the binding spells shaded" * bool(outline.spells)
    bands = [outline.span(steps) for steps in outline.spells[:20]]
    return Chart(title, outline.time_label, "Stored energy (MWh)", [trace], bands=bands)


def state_of_energy(outline: Outline) -> Chart | None:
    if outline.role("storage").empty:
        return None
    if not outline.long:
        return storage_lines(outline, state=True)
    title = "State of energy" + ", with the dearest spells marked" * bool(outline.spells)
    return by_hour(
        outline,
        title,
        "MWh",
        outline.soe_mwh,
        GREEN,
        bands=[outline.span(s) for s in outline.spells[:3]],
    )


def storage_flow(outline: Outline) -> Chart | None:
    if outline.role("storage").empty:
        return None
    if not outline.long:
        return storage_lines(outline, state=False)
    most = float(np.abs(outline.storage_mw).max())
    return by_hour(
        outline,
        "Discharge (+) and charge (-)",
        "MW",
        outline.storage_mw,
        BLUE_TO_RED,
        limits=(-most, most),
    )


def curtailment(outline: Outline) -> Chart | None:
    shown = outline.long and outline.curtailed_mw.max() > outline.noise_mw
    return by_hour(outline, "Curtailment", "MW", outline.curtailed_mw, WARM) if shown else None


def plants_output(outline: Outline) -> Chart | None:
    return (
        by_hour(outline, "Plants' output", "MW", outline.plants_mw, WARM)
        if outline.long and outline.plants_mw.any()
        else None
    )


def price(outline: Outline) -> Chart | None:
    if outline.price is None or not outline.price.any():
        return None
    unit = f"{outline.cost_unit} per MWh" if len(outline.cost_unit) < 10 else "Cost per MWh"
    if not outline.long:
        return Chart(
            "Marginal price",
            outline.time_label,
            unit,
            [_line(outline, "Price", outline.price, COLOURS["line"])],
        )
    # A few scarce hours would leave all the others white.
    high = float(
        np.quantile(outline.price[np.abs(outline.price) > 1e-9 * np.abs(outline.price).max()], 0.98)
    )
    title = "Marginal price" + ", with the dearest 2% in one colour" * int(
        outline.price.max() > 1.01 * high
    )
    return by_hour(
        outline, title, unit, outline.price, WARM, limits=(min(0.0, outline.price.min()), high)
    )


def price_duration(outline: Outline) -> Chart | None:
    if outline.price is None or not outline.price.any() or len(outline.price) < 2:
        return None
    order = np.argsort(-outline.price)
    share = 100 * np.cumsum(outline.hours[order]) / outline.hours.sum()
    # Closer together at the dear end, where the curve is steep.
    at = (
        np.unique(
            np.append(np.geomspace(1, len(order), 300), np.linspace(1, len(order), 400))
            .round()
            .astype(int)
        )
        - 1
    )
    prices, typical = outline.price[order[at]], np.quantile(outline.price, 0.75)
    spiky = typical > 0 and prices[0] > 20 * typical and prices[-1] > -1e-9 * typical
    # Where nothing is paid for by the MWh, only the few hours that size the system have a price.
    scarce = np.mean(np.abs(outline.price) > 1e-9 * abs(prices[0])) < 0.1
    shown = (
        prices > 1e-3 * typical
        if spiky
        else np.abs(prices) > 1e-9 * abs(prices[0])
        if scarce
        else np.full(len(at), True)
    )
    trace = Trace(
        "",
        share[at][shown],
        prices[shown],
        COLOURS["line"],
        "line" if shown.sum() > 1 else "points",
        width=2,
    )
    return Chart(
        "Price duration curve" + "; zero in all other hours" * int(scarce),
        "Share of hours (%)",
        "Marginal price per MWh",
        [trace],
        log_y=bool(spiky),
    )


def balance(outline: Outline, steps: slice, title: str, bands: list[Any] | None = None) -> Chart:
    # Each step is drawn to its end, so the last one shows too.
    times = np.append(outline.time[steps], outline.span(steps)[1])
    traces = [
        Trace(label(kind), times, np.append(mw[steps], mw[steps][-1]), colour, "area", faint=faint)
        for kind, mw, colour, faint in _layers(outline)
        if np.abs(mw[steps]).max() > outline.noise_mw
    ]
    traces.append(
        Trace("Demand", times[:-1] + outline.step / 2, outline.demand_mw[steps], COLOURS["demand"])
    )
    return Chart(title, outline.time_label, "Power (MW)", traces, bands=bands or [])


def week(season: str, outline: Outline) -> Chart | None:
    """The paper's weeks, from 1 January and from 19 June. A short horizon is shown whole, once."""
    length, time = int(7 * _DAY // outline.step) if outline.dated else 168, outline.time
    if len(time) <= max(2 * length, 336):
        return balance(outline, slice(0, None), "Dispatch") if season == "winter" else None
    southern = np.nansum([*outline.assets.latitude, *outline.buses.latitude]) < 0
    starts = {}
    for each in ("winter", "summer") if outline.dated and length > 1 else ():
        for year in np.unique(time.astype("datetime64[Y]"))[::-1]:
            start = np.datetime64(
                f"{year}-{'01-01' if (each == 'winter') != southern else '06-19'}"
            )
            if (first := int(time.searchsorted(start))) + length <= len(time) and time[
                first
            ] - start < 45 * _DAY:
                starts[each] = first
    if season in starts:
        return balance(outline, slice(starts[season], starts[season] + length), f"A {season} week")
    return (
        None
        if starts or season == "summer"
        else balance(outline, slice(0, max(length, 168)), "The first steps")
    )


def binding_spell(outline: Outline, rank: int = 0) -> Chart | None:
    if len(outline.spells) <= rank:
        return None
    steps, day = outline.spells[rank], int(_DAY // outline.step)
    first = max(0, steps.start - day, steps.stop - 30 * day)
    title = "Binding spell: {} to {}".format(*map(stamp, outline.span(steps)))
    return balance(
        outline,
        slice(first, steps.stop + day),
        title,
        [outline.span(slice(max(first, steps.start), steps.stop))],
    )
