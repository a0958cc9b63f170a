"""Figures of the marginal price."""

from __future__ import annotations

import numpy as np

from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import WARM, Trace
from pypsa_nm100.report.charts.timeline.heat_maps import by_hour
from pypsa_nm100.report.charts.timeline.lines import _line
from pypsa_nm100.report.outline.outline import Outline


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
