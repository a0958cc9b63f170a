"""Choose, once and before any of them runs, which engines will solve a system."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from pypsa_nm100.engines.one_bus import branch, cuts
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.system import System

# The engines for one bus, the faster first, each with the function that says why it does not apply.
_ONE_BUS_OBSTACLES = {"cuts": cuts.obstacle, "branch": branch.obstacle}
_WITH_BINARIES = ("pypsa", "native")
# From this many steps, the `pypsa` engine may run out of time before it has any design.
_SLOW_FROM_STEPS = 336


class Reserve(NamedTuple):
    """A simpler system, on which a fast engine can find a design in case time runs out."""

    engine: str
    system: System


class Plan(NamedTuple):
    """The `engines` to try. Each one runs only if the one before it cannot finish the job."""

    engines: tuple[str, ...]
    reserve: Reserve | None = None


def make_plan(system: System, options: Options) -> Plan:
    """Start with the engine asked for, or with the fastest that is exact."""
    engines = [pick(system, options)]
    if options.engine == "auto" and engines[0] in _ONE_BUS_OBSTACLES:
        engines.append("interior")  # their small LP can stall, or fail to resolve the costs
    if engines[-1] == "interior":
        engines.append("pypsa")  # the LP may burn energy, and then binaries must decide
    return Plan(tuple(engines), _reserve(system) if engines[-1] == "pypsa" else None)


def plan_for_extremes(system: System, options: Options) -> Plan:
    """Choose among the two engines that can seek the extreme of a size in any system."""
    if pick(system, options) in ("branch", "interior"):
        return Plan(("interior", "pypsa"))
    return Plan(("pypsa",))


def pick(system: System, options: Options) -> str:
    """Name the first engine, or raise an `InputError` if the one asked for does not apply."""
    if options.engine == "auto":
        if options.own_solver or options.all_binaries:
            return "pypsa"
        return _one_bus_engine(system) or "interior"
    reason = None
    if options.all_binaries and options.engine not in _WITH_BINARIES:
        reason = "it has no binaries to force"
    elif options.engine in _ONE_BUS_OBSTACLES:
        reason = _ONE_BUS_OBSTACLES[options.engine](system)
    if reason:
        raise does_not_apply(options.engine, reason)
    return options.engine


def check_takes_networks(options: Options) -> None:
    """Raise an `InputError` if the engine asked for can solve only what a System says."""
    if options.engine not in ("auto", "interior", "pypsa"):
        reason = "the network has components, edits or constraints that only PyPSA can state"
        raise does_not_apply(options.engine, reason)


def does_not_apply(engine: str, reason: str) -> InputError:
    """Make the error for an engine that was asked for in vain."""
    return InputError(f"The {engine} engine does not apply: {reason}. Use --engine auto.")


def _one_bus_engine(system: System) -> str | None:
    for engine, obstacle in _ONE_BUS_OBSTACLES.items():
        if not obstacle(system):
            return engine
    return None


def _reserve(system: System) -> Reserve | None:
    if system.steps < _SLOW_FROM_STEPS or len(system.buses) > 1:
        return None
    simpler = replace(system.without_prices(), backup=None)
    engine = _one_bus_engine(simpler)
    return Reserve(engine, simpler) if engine else None
