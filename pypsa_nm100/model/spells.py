"""Spells: runs of consecutive steps in which something happens."""

from __future__ import annotations

import numpy as np

from pypsa_nm100.model.arrays import Array, Mask, Times
from pypsa_nm100.model.system import System

# A power below this share of the peak demand is a solver's noise.
_NOISE_SHARE = 1e-6


def runs(active: Mask, bridge_steps: int = 0) -> list[slice]:
    """Find the runs of true steps. Runs at most `bridge_steps` apart count as one."""
    steps = np.flatnonzero(active)
    if not len(steps):
        return []
    before_gap = np.flatnonzero(np.diff(steps) > bridge_steps + 1)
    firsts = [steps[0], *steps[before_gap + 1]]
    lasts = [*steps[before_gap], steps[-1]]
    return [slice(int(first), int(last) + 1) for first, last in zip(firsts, lasts, strict=True)]


def stamp(time: np.datetime64 | Times) -> str:
    """Write a time to the minute, as in 2019-01-31 17:00."""
    return str(np.datetime_as_string(time, unit="m")).replace("T", " ")


def span(system: System, steps: slice) -> tuple[np.datetime64, np.datetime64]:
    """Return the start of a run's first step and the end of its last."""
    one_step = np.timedelta64(round(system.step_hours * 3600), "s")
    return system.time[steps.start], system.time[steps.stop - 1] + one_step


def noticeable(system: System, power_mw: Array) -> Mask:
    """Mark where a power is more than a solver's noise."""
    return power_mw > _NOISE_SHARE * max(1.0, float(system.demand_mw.max()))


def describe_spells(system: System, power_mw: Array, most: int = 5) -> list[str]:
    """Write a line for each of the spells with the most energy, and count the rest."""
    spells = sorted(runs(noticeable(system, power_mw)), key=lambda steps: -power_mw[steps].sum())
    lines = []
    for steps in spells[:most]:
        start, end = span(system, steps)
        energy_mwh, peak_mw = power_mw[steps].sum() * system.step_hours, power_mw[steps].max()
        lines.append(
            f"  {stamp(start)} to {stamp(end)}: {energy_mwh:,.1f} MWh, up to {peak_mw:,.1f} MW"
        )
    if len(spells) > most:
        lines.append(f"  and {len(spells) - most:,} smaller spells")
    return lines
