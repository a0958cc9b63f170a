"""The table of dispatch.csv."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.inputs.times.zones import parse_zone
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.system import System


def dispatch_table(system: System, solution: Solution) -> pd.DataFrame:
    """System totals, then each component. Their headings start with a fixed word, so none is a formula."""
    ran, available = solution.dispatch, system.available_mw(solution.sizes)
    columns = {"demand_mw": system.demand_mw, "generation_mw": available.sum(axis=0)}
    columns["curtailed_mw"] = (available - ran.output_mw).sum(axis=0).clip(0)
    totals = ["trade_mw", "charge_mw", "discharge_mw", "soe_mwh"]
    totals += ["unserved_mw"] * bool(system.backup) + ["other_mw"] * bool(ran.other_mw.any())
    columns |= {name: getattr(ran, name).sum(axis=0) for name in totals}
    columns |= {"plants_mw": ran.plant_mw.sum(axis=0)} if system.plants else {}
    parts: list[tuple[str, Any, dict[str, Array]]] = [
        ("sites", system.sites, {"generation_mw": available, "output_mw": ran.output_mw}),
        ("plants", system.plants, {"output_mw": ran.plant_mw}),
        (
            "storage",
            system.stores,
            {name: getattr(ran, name) for name in ("charge_mw", "discharge_mw", "soe_mwh")},
        ),
        ("trade", system.trades, {"trade_mw": ran.trade_mw}),
        ("lines", system.lines, {"flow_mw": ran.flow_mw}),
        (
            "buses",
            system.buses[: len(system.buses) * (len(system.buses) > 1)],
            {"demand_mw": np.array([bus.demand_mw for bus in system.buses])},
        ),
    ]
    for group, items, series in parts:
        columns |= {
            f"{group}.{item.name}.{name}": rows[i]
            for i, item in enumerate(items)
            for name, rows in series.items()
        }
    index = pd.DatetimeIndex(system.time, name="time")
    offset = system.utc_offset_hours
    return pd.DataFrame(
        columns, index=index if offset is None else index.tz_localize(parse_zone(offset))
    )
