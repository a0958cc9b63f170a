"""Runs of consecutive steps in which something happens."""

from __future__ import annotations

import numpy as np

from pypsa_nm100.model.arrays import Array, Mask, Times
from pypsa_nm100.model.system import System


def runs(active: Mask, bridge_steps: int = 0) -> list[slice]:
    """The runs of true steps. Runs at most `bridge_steps` apart count as one."""
    steps = np.flatnonzero(active)
    breaks = np.flatnonzero(np.diff(steps) > bridge_steps + 1)
    firsts, lasts = np.append(steps[:1], steps[breaks + 1]), np.append(steps[breaks], steps[-1:])
    return [slice(int(first), int(last) + 1) for first, last in zip(firsts, lasts, strict=True)]


def stamp(time: np.datetime64 | Times) -> str:
    return str(np.datetime_as_string(time, unit="m")).replace("T", " ")


def span(system: System, steps: slice) -> tuple[np.datetime64, np.datetime64]:
    """The start of a run's first step and the end of its last."""
    return system.time[steps.start], system.time[steps.stop - 1] + np.timedelta64(round(system.step_hours * 3600), "s")


def noticeable(system: System, power_mw: Array) -> Mask:
    """The steps in which a power is more than solver noise."""
    return power_mw > 1e-6 * max(1.0, float(system.demand_mw.max()))


def describe_spells(system: System, power_mw: Array, most: int = 5) -> list[str]:
    """One line for each of the spells with the most energy."""
    spells = sorted(runs(noticeable(system, power_mw)), key=lambda steps: -power_mw[steps].sum())
    lines = [
        f"  {' to '.join(map(stamp, span(system, steps)))}: {power_mw[steps].sum() * system.step_hours:,.1f} MWh, "
        f"up to {power_mw[steps].max():,.1f} MW"
        for steps in spells[:most]
    ]
    return lines + [f"  and {len(spells) - most:,} smaller spells"] * (len(spells) > most)
