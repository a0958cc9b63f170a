"""Figures of the marginal price."""

from __future__ import annotations

from typing import Any

import numpy as np

from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import WARM, Trace
from pypsa_nm100.report.charts.timeline.heat_maps import heat_map
from pypsa_nm100.report.charts.timeline.lines import line
from pypsa_nm100.report.outline.outline import Outline

# A price below this share of the others is a solver's zero.
_NOISE_SHARE = 1e-9
# The scale ends at this quantile, or a few scarce hours would leave all the others white.
_TOP_QUANTILE = 0.98
# The title says so once the highest price is this many times the end of the scale.
_NOTABLY_ABOVE = 1.01
# The typical price is this quantile, since the median is zero where much is curtailed.
_TYPICAL_QUANTILE = 0.75
# A peak of this many times the typical price calls for a logarithmic axis.
_SPIKE_TIMES_TYPICAL = 20
# That axis ends at this share of the typical price.
_LOG_FLOOR_SHARE = 1e-3
# If a smaller share of the hours has a price, the curve shows only those.
_FEW_HOURS_SHARE = 0.1


def price(outline: Outline) -> Chart | None:
    """Draw the price over time: as a heat map if the horizon is long, and else as a line."""
    prices = outline.price
    if prices is None or not prices.any():
        return None
    title = "Marginal price"
    unit = f"{outline.cost_unit} per MWh" if outline.has_short_cost_unit else "Cost per MWh"
    if not outline.is_long:
        trace = line(outline, "Price", prices, COLOURS["line"])
        return Chart(title, outline.time_label, unit, [trace])
    has_price = np.abs(prices) > _NOISE_SHARE * np.abs(prices).max()
    high = float(np.quantile(prices[has_price], _TOP_QUANTILE))
    if prices.max() > _NOTABLY_ABOVE * high:
        title += f", with the dearest {1 - _TOP_QUANTILE:.0%} in one colour"
    return heat_map(outline, title, unit, prices, WARM, limits=(min(0.0, prices.min()), high))


def price_duration(outline: Outline) -> Chart | None:
    """Draw the prices in falling order, against the share of the hours that reach each."""
    prices = outline.price
    if prices is None or not prices.any() or len(prices) < 2:
        return None
    order = np.argsort(-prices)
    ranks = _ranks_to_draw(len(order))
    percent = (100 * np.cumsum(outline.hours[order]) / outline.hours.sum())[ranks]
    curve = prices[order[ranks]]

    highest, lowest, typical = curve[0], curve[-1], np.quantile(prices, _TYPICAL_QUANTILE)
    has_spike = typical > 0 and highest > _SPIKE_TIMES_TYPICAL * typical
    log_y = bool(has_spike and lowest > -_NOISE_SHARE * typical)
    # Where nothing is paid for by the MWh, only the few hours that size the system have a price.
    noise = _NOISE_SHARE * abs(highest)
    is_mostly_zero = np.mean(np.abs(prices) > noise) < _FEW_HOURS_SHARE
    if log_y:
        is_shown = curve > _LOG_FLOOR_SHARE * typical
    elif is_mostly_zero:
        is_shown = np.abs(curve) > noise
    else:
        is_shown = np.full(len(curve), True)

    title = "Price duration curve"
    if is_mostly_zero:
        title += "; zero in all other hours"
    x, y = percent[is_shown], curve[is_shown]
    trace = Trace("", x, y, COLOURS["line"], "line" if len(y) > 1 else "line_and_markers", width=2)
    return Chart(title, "Share of hours (%)", "Marginal price per MWh", [trace], log_y=log_y)


def _ranks_to_draw(steps: int) -> Any:
    """Pick a few hundred ranks, closer together at the dear end, where the curve is steep."""
    from_one = np.append(np.geomspace(1, steps, 300), np.linspace(1, steps, 400))
    return np.unique(from_one.round().astype(int)) - 1
