"""The risk of losing load. The simulation is compiled, so the call imports it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path

from pypsa_nm100 import limits
from pypsa_nm100.api.designs import chosen_year, design_against
from pypsa_nm100.api.messages import warn
from pypsa_nm100.api.scenario import PathLike, Scenario, load_scenario
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.components import Sizes
from pypsa_nm100.model.problem import Problem
from pypsa_nm100.report.opening import load_result
from pypsa_nm100.report.result import Result
from pypsa_nm100.report.risk_study import risk_study, risk_warnings
from pypsa_nm100.report.study import Study

_JOB = "simulation"


def adequacy(
    design: Result | Scenario | PathLike,
    scenario: Scenario | PathLike | None = None,
    *,
    samples: int | None = None,
    seed: int = 0,
    credit: str | Sequence[str] = (),
    threads: int | None = None,
    memory_gb: float | None = None,
    year: int | None = None,
) -> Study:
    """Simulate outages, to find how often a design loses load, and how much.

    docs/adequacy.md has the rules of the simulation.

    Parameters
    ----------
    design : Result, Scenario, str or pathlib.Path
        A result or its folder. Or a scenario or its file, for what exists, with nothing added.
    scenario : Scenario, str or pathlib.Path, optional
        The weather, demand and outage rates to try a result on, if not its own. It must have the
        same sites, plants, storage and lines, by name.
    samples : int, optional
        The number of passes over the horizon. By default, enough for errors of 1%, unless that
        takes over a million, or more than about half a minute of one core.
    seed : int, default 0
        With one seed, the answer is the same on any number of threads, and all designs see the same
        outages.
    credit : str or sequence of str, optional
        The sites, plants, stores, ties or lines whose capacity credit to find.
    threads, memory_gb : optional
        As for `Scenario.solve`.
    year : int, optional
        Which year of a pathway. By default it is the last.

    Returns
    -------
    Study
        `summary["reliability"]` has each figure's `mean` and `standard_error`, and
        `summary["credits"]` each item's `elcc_mw`. Its `tables` say when, where and why.

    Raises
    ------
    InputError
        If the design or the scenario cannot be used, they do not match, or no item has that name.

    Examples
    --------
    The published figure for this test system is 9.4 hours a year:

    >>> import pypsa_nm100 as nm100
    >>> study = nm100.adequacy(nm100.load_case("rts79"))
    >>> round(study.summary["reliability"]["loss_hours_per_year"]["mean"])
    9
    """
    machine = Options(threads=threads, memory_gb=memory_gb).machine
    if samples is not None and not (
        isinstance(samples, Integral) and 0 < samples <= limits.SAMPLES
    ):
        raise InputError(
            f"The number of samples is {samples!r}. "
            f"Give a whole number from 1 to {limits.SAMPLES:,}."
        )
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"The seed is {seed!r}. Give a whole number of 0 or more.")
    problem, sizes, subject = _what_to_simulate(design, scenario, year)
    from pypsa_nm100.studies.adequacy.assess import assess

    credited = [credit] if isinstance(credit, str) else list(credit)
    count = None if samples is None else int(samples)
    findings = assess(problem.system, sizes, count, int(seed), credited, machine)
    cautions = risk_warnings(problem.system, findings.summary)
    warn(cautions)
    origin = replace(problem.provenance, warnings=[*problem.provenance.warnings, *cautions])
    return risk_study(findings, origin, problem.system, subject)


def _what_to_simulate(
    design: Result | Scenario | PathLike, scenario: Scenario | PathLike | None, year: int | None
) -> tuple[Problem, Sizes, str]:
    """Return the problem, its sizes, and what to call them."""
    if isinstance(design, str | Path) and Path(design).suffix == ".nc":
        raise InputError(f"{design}: give the folder of its result, and not the network.")
    if isinstance(design, str | Path) and not Path(design).is_dir():
        design = load_scenario(design)
    if isinstance(design, Scenario):
        if scenario is not None:
            raise InputError("Give one scenario, or a result and then the scenario to try it on.")
        if chosen := chosen_year(design.years, year):
            design = design.in_year(chosen)
        try:
            problem = design._problem
        except InputError:
            # Demand that no supply can reach is refused unless there is backup, which is set aside.
            problem = design.changed({"supply.backup_price": 0})._problem
        existing = {key: size.existing for key, size in problem.system.capacities.items()}
        return problem, existing, "What exists"
    if scenario is None:
        result = design if isinstance(design, Result) else load_result(design)
        return *design_against(result, None, _JOB, year), "The design"
    faced = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    return *design_against(design, faced, _JOB, year), "The design"
