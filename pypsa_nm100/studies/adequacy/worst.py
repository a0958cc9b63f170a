"""The worst event that was seen, step by step, with what was out."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.engines.simulation.fleet import availability, size_mw
from pypsa_nm100.engines.simulation.outages import set_what_is_up
from pypsa_nm100.engines.simulation.passes import run_step
from pypsa_nm100.engines.simulation.simulator import Runner, Simulator
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Line, Plant, Store, Trade
from pypsa_nm100.model.spells import span, stamp
from pypsa_nm100.studies.adequacy.tally import Event

# The stores run down before an event, so the table starts earlier. It goes on a little after it.
_HOURS_BEFORE = 18
_HOURS_AFTER = 6
# Of a longer event, only the start is listed.
_MOST_STEPS = 500
_WORDS = {Plant: "plant", Store: "store", Trade: "tie", Line: "line"}


def replayed(simulator: Simulator, event: Event) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Run the event's sample again. Return its entry for the summary, and its tables."""
    system, runner = simulator.fleet.system, Runner(simulator)
    tape = runner.new_tape()
    losses = runner.losses_of(np.array([event.sample]), tape)
    unserved_mw = np.bincount(losses["step"], losses["mw"], system.steps)
    first = max(0, event.first - int(_HOURS_BEFORE / system.step_hours))
    end = event.end + int(_HOURS_AFTER / system.step_hours)
    end = min(end, event.first + _MOST_STEPS, system.steps)
    rows = [_row(runner, step, tape, unserved_mw[step]) for step in range(first, end)]
    start, stop = span(system, slice(event.first, event.end))
    summary = {
        "sample": event.sample,
        "start": stamp(start),
        "end": stamp(stop),
        "hours": (event.end - event.first) * system.step_hours,
        "unserved_mwh": event.unserved_mwh,
        "peak_mw": float(unserved_mw[event.first : event.end].max()),
    }
    outages = _outages(runner, first, min(event.end, end))
    return summary, {"worst_event": pd.DataFrame(rows), "worst_event_outages": outages}


def _row(runner: Runner, step: int, tape: Array, unserved_mw: float) -> dict[str, Any]:
    """Dispatch one step again. Sites, plants and imports count with all that they could give."""
    grid, fleet, sizes = runner.grid, runner.simulator.fleet, runner.simulator.sizes
    system, stores = fleet.system, runner.grid.stores
    set_what_is_up(grid, runner.draws, step, step + 1)
    stores["soe_mwh"] = tape[step]
    run_step(grid, step)
    up = dict(zip(fleet.items, grid.up, strict=True))

    def available_mw(sources: Any) -> float:
        each_mw = [
            size_mw(item, sizes) * availability(item)[step] * up.get(item, 1.0) for item in sources
        ]
        return float(sum(each_mw))

    is_store, is_out = ~stores["runs_last"], [item for item in fleet.items if up[item] < 1]
    return {
        "time": stamp(system.time[step]),
        "demand_mw": float(system.demand_mw[step]),
        "unserved_mw": float(unserved_mw),
        "sites_mw": available_mw(system.sites),
        "plants_mw": available_mw(fleet.unlimited) + stores["discharge_mw"][~is_store].sum(),
        "imports_mw": available_mw(system.trades),
        "discharge_mw": stores["discharge_mw"][is_store].sum(),
        "charge_mw": stores["charge_mw"].sum(),
        "soe_mwh": stores["soe_mwh"][is_store].sum(),
        "out_mw": sum(
            (1 - up[item]) * size_mw(item, sizes) for item in is_out if not isinstance(item, Line)
        ),
        "out": ", ".join(item.name for item in is_out),
    }


def _outages(runner: Runner, first: int, end: int) -> pd.DataFrame:
    """List each outage that touches these steps, the largest first."""
    fleet, spells, rows = runner.simulator.fleet, runner.draws.spells, []
    for unit in runner.draws.units:
        item, place = fleet.items[unit["item"]], unit["first"]
        while spells["first"][place] < end:
            if spells["end"][place] > first:
                start, stop = span(fleet.system, slice(*spells[place].tolist()))
                unit_mw = unit["share"] * size_mw(item, runner.simulator.sizes)
                rows.append((item.name, _WORDS[type(item)], unit_mw, stamp(start), stamp(stop)))
            place += 1
    table = pd.DataFrame(rows, columns=["name", "what", "unit_mw", "out_from", "out_until"])
    return table.sort_values("unit_mw", ascending=False, kind="stable", ignore_index=True)
