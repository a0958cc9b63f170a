"""Studies. Each returns a `Study`, and takes the options of `Scenario.solve`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pypsa_nm100.api.designs import design_against
from pypsa_nm100.api.messages import warn
from pypsa_nm100.api.scenario import PathLike, Scenario, as_library
from pypsa_nm100.engines.driver.diagnose import solve_or_explain
from pypsa_nm100.engines.runtime.futures import Odds
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.model.system import System
from pypsa_nm100.report.charts import studies as study_charts
from pypsa_nm100.report.opening import load_result
from pypsa_nm100.report.reproduction import reproduction
from pypsa_nm100.report.result import Result
from pypsa_nm100.report.side_by_side import side_by_side as beside
from pypsa_nm100.report.study import Study, check_study_folder
from pypsa_nm100.scenario.assemble import assemble
from pypsa_nm100.scenario.cases import CASES, case_document, select_cases
from pypsa_nm100.scenario.sources import Library
from pypsa_nm100.studies import compare as comparing
from pypsa_nm100.studies import emissions, supply
from pypsa_nm100.studies import ranges as ranging
from pypsa_nm100.studies import stochastic as hedging
from pypsa_nm100.studies import stress as stressing
from pypsa_nm100.studies import sweep as sweeping
from pypsa_nm100.studies.findings import Findings

_CLEAN = f"emissions.{emissions.CLEAN}"
_CAP = f"emissions.{emissions.CAP}"
_SUPPLY = "supply.target_fraction"


def _sweep(
    name: str,
    runs: list[sweeping.Variant],
    library: Library,
    out: PathLike | None,
    workers: int | None,
    scheduler: str | None,
    options: Options,
) -> Study:
    folder = None if out is None else Path(out)
    if folder:
        check_study_folder(folder)
    findings, origin = sweeping.sweep(runs, library, options, folder, workers, scheduler)
    warn(origin.warnings)
    chart = study_charts.sweep(findings.table, findings.summary["varied"], origin.cost_unit)
    study = Study("sweep", findings, replace(origin, name=name, scenario={}), {"chart": chart})
    if folder:
        study.save(folder)
    return study


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Sequence[Any]],
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Study:
    """Solve every combination of some keys' values.

    Parameters
    ----------
    scenario : Scenario
        What to size.
    vary : mapping
        A list of values for each dotted key, as in `Scenario.changed`.
    out : str or pathlib.Path, optional
        A folder in which each run is recorded as it ends. The same call then resumes, and the
        study is saved there.
    workers : int, optional
        The number of local processes. By default there is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, to use in their place.
    **options
        Those of `Scenario.solve`.

    Returns
    -------
    Study
        Its table has a row for each run. One that failed has its `status` and `reason` there.

    Raises
    ------
    InputError
        If there are no runs or too many, none can be read, or the scheduler does not answer.

    Examples
    --------
    >>> import pypsa_nm100 as nm100
    >>> scenario = nm100.load_case("1.1", dataset="sample")
    >>> study = nm100.sweep(scenario, {"storage.energy_cost": [0.5, 2]}, workers=1)
    >>> study.table.status.tolist(), study.table.objective.is_monotonic_increasing
    (['optimal', 'optimal'], True)
    """
    runs = sweeping.variants(scenario._document, vary)
    return _sweep(
        scenario.name,
        runs,
        scenario._library,
        out,
        workers,
        scheduler,
        Options.from_keywords(options),
    )


def sweep_cases(
    cases: str = "all",
    *,
    changes: Mapping[str, Any] | None = None,
    data: PathLike | None = None,
    dataset: str | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Study:
    """Solve some or all of the paper's cases.

    Parameters
    ----------
    cases : str, default "all"
        A list such as "1,2.5", where "1" means 1.1 to 1.9.
    changes : mapping, optional
        Keys to set in every case, as in `Scenario.changed`.
    data, dataset : optional
        As for `load_scenario`.
    out, workers, scheduler : optional
        As for `sweep`.
    **options
        Those of `Scenario.solve`.

    Returns
    -------
    Study
        Its table has a row for each case.

    Raises
    ------
    InputError
        If there is no such case, or as for `sweep`.
    """
    runs = [
        sweeping.Variant({"case": case}, case_document(case).changed(changes or {}))
        for case in select_cases(cases)
    ]
    library, settings = as_library(data, dataset), Options.from_keywords(options)
    return _sweep("cases", runs, library, out, workers, scheduler, settings)


def compare(scenario: Scenario, **options: Any) -> Study:
    """Solve with the fast engine, the PyPSA model and the native MILP, to check them.

    Parameters
    ----------
    scenario : Scenario
        What to size.
    **options
        Those of `Scenario.solve`. Each engine gets the whole time limit.

    Returns
    -------
    Study
        Its table has a row for each engine. `summary["verdict"]` is "agree" or "disagree", or
        "undecided" if one ran out of time. A pathway is compared with perfect foresight.

    Raises
    ------
    InputError
        If the scenario cannot be used.
    InfeasibleError
        If all three find that no design exists.
    """
    settings = Options.from_keywords(options)
    if scenario._is_pathway:
        origin = scenario._pathway_problem.provenance
        findings = comparing.compare_pathway(scenario._pathway_problem.pathway, settings)
    else:
        origin = scenario._problem.provenance
        findings = comparing.compare(scenario._problem.system, settings)
    chart = study_charts.bars(
        "Time to the sizes", findings.table.engine, findings.table.solve_seconds, "Time (s)"
    )
    return Study("comparison", findings, origin, {"chart": replace(chart, log_y=True)})


def _stress_study(kind: str, findings: Findings, origin: Provenance) -> Study:
    table = findings.table
    chart = study_charts.bars(
        "Least unserved energy, by year",
        table.year,
        table.unserved_mwh,
        "Unserved energy (MWh)",
        "backup",
    )
    return Study(kind, findings, origin, {"chart": chart})


def stress(
    design: Result | PathLike,
    scenario: Scenario,
    *,
    scale: float = 1.0,
    year: int | None = None,
    **options: Any,
) -> Study:
    """Find the least that a design must leave unserved in other weather or demand.

    Parameters
    ----------
    design : Result, str or pathlib.Path
        A result, or its folder, of which only summary.json is read.
    scenario : Scenario
        What it faces. It must have the same sites, plants, storage and lines, by name.
    scale : float, default 1
        A factor on all of the design's sizes.
    year : int, optional
        Which year of a pathway, in the design and in the scenario. By default it is the last.
    **options
        Those of `Scenario.solve`.

    Returns
    -------
    Study
        Its table has the unserved MWh and hours in each year, and `tables["events"]` each spell.

    Raises
    ------
    InputError
        If the two do not match, or the design is of a network that nm100 did not build.
    """
    if not 0 <= scale < math.inf:
        raise InputError(f"The scale is {scale:g}. Give a factor of 0 or more, such as 0.99.")
    settings = Options.from_keywords(options)
    problem, sizes = design_against(design, scenario, "stress test", year)
    scaled = {key: size * scale for key, size in sizes.items()}
    findings = stressing.stress(problem.system, scaled, settings)
    findings = replace(findings, summary=findings.summary | {"scale": scale})
    return _stress_study("stress test", findings, problem.provenance)


def _refuse_a_standard(scenario: Scenario, study: str) -> None:
    if scenario._problem.system.standard:
        raise InputError(
            f"{study} takes no `reliability`. Leave it out, with --set reliability=null."
        )


def leave_one_year_out(scenario: Scenario, **options: Any) -> Study:
    """Size without each year in turn, and stress that design on the year left out.

    Parameters
    ----------
    scenario : Scenario
        What to size.
    **options
        Those of `Scenario.solve`.

    Returns
    -------
    Study
        Its table has, for each year, the unserved MWh and hours, and the sizes found without it.

    Raises
    ------
    InputError
        If the horizon has fewer than two calendar years.
    InfeasibleError, TimeLimitError
        As for `Scenario.solve`.
    """
    settings, problem = Options.from_keywords(options), scenario._problem
    _refuse_a_standard(scenario, "Leaving one year out")
    return _stress_study(
        "leave one year out",
        stressing.leave_one_year_out(problem.system, settings),
        problem.provenance,
    )


def supply_curve(
    scenario: Scenario, targets: Sequence[float] = supply.TARGETS, **options: Any
) -> Study:
    """Find the cost of meeting each share of the demand, with the rest left to backup.

    Parameters
    ----------
    scenario : Scenario
        What to size.
    targets : sequence of float
        Shares of the demand's energy, from 0 to 1. By default there are eight, from 0.8.
    **options
        Those of `Scenario.solve`.

    Returns
    -------
    Study
        Its table has the cost and the sizes for each target, or the `reason` why there are none.

    Raises
    ------
    InputError
        If the scenario cannot be used, or a target is not a share.
    """
    settings, problem = Options.from_keywords(options), scenario._problem
    findings = supply.supply_curve(
        problem.system, targets, scenario._document.validate().supply.backup_price, settings
    )
    chart = study_charts.supply_curve(findings.table, problem.provenance.cost_unit)
    return Study("supply curve", findings, problem.provenance, {"chart": chart})


def curve(
    scenario: Scenario,
    targets: Sequence[float] | None = None,
    *,
    walk: str | None = None,
    **options: Any,
) -> Study:
    """Find the cost and the sizes at ever stricter targets.

    Parameters
    ----------
    scenario : Scenario
        What to size.
    targets : sequence of float, optional
        Shares from 0 to 1, or for a cap, tonnes a year. By default there are about eight.
    walk : str, optional
        "emissions.clean_fraction", "emissions.max_t_per_year" or "supply.target_fraction". By
        default it is the limit on emissions that the scenario has, else the clean fraction if
        anything emits, and else the supply.
    **options
        Those of `Scenario.solve`.

    Returns
    -------
    Study
        Its table has a row for each target. For emissions, that has the `cost_of_next_t`.

    Raises
    ------
    InputError
        If the key cannot be walked, or the targets do not suit it.
    """
    settings, problem = Options.from_keywords(options), scenario._problem
    system = problem.system
    key = _usual_walk(system, targets) if walk is None else _named_walk(walk)
    if key == _SUPPLY:
        return supply_curve(scenario, supply.TARGETS if targets is None else targets, **options)
    findings = emissions.emissions_curve(system, key.removeprefix("emissions."), targets, settings)
    charts = study_charts.emissions_curve(findings.table, system, problem.provenance.cost_unit)
    return Study("emissions curve", findings, problem.provenance, charts)


def _usual_walk(system: System, targets: Sequence[float] | None) -> str:
    if not system.emits:
        return _SUPPLY
    has_only_a_cap = system.emissions.clean_fraction is None and math.isfinite(system.max_co2_t)
    given = targets or ()
    look_like_shares = any(given) and all(0 <= target <= 1 for target in given)
    return _CAP if has_only_a_cap and not look_like_shares else _CLEAN


def _named_walk(walk: str) -> str:
    """Find the key that is meant, which may be given without the part before its dot."""
    keys = (_CLEAN, _CAP, _SUPPLY)
    for key in keys:
        if walk in (key, key.partition(".")[2]):
            return key
    raise InputError(f"A curve cannot walk '{walk}'. {suggest(walk, keys)}")


def ranges(scenario: Scenario, slack: float = 0.05, **options: Any) -> Study:
    """Find the least and the most of each size, among designs that are nearly as cheap.

    Parameters
    ----------
    scenario : Scenario
        What to size.
    slack : float, default 0.05
        How much more than the best they may cost, as a share.
    **options
        Those of `Scenario.solve`.

    Returns
    -------
    Study
        Its table has each size's `least`, `optimal` and `most`, in MW or MWh.
        `tables["designs"]` has the whole design at each extreme.

    Raises
    ------
    InputError
        If the scenario cannot be used, or the slack is below 0.
    InfeasibleError, TimeLimitError
        As for `Scenario.solve`.
    """
    settings, problem = Options.from_keywords(options), scenario._problem
    findings = ranging.ranges(problem.system, slack, settings)
    chart = study_charts.ranges(findings.table, problem.system, slack)
    return Study("near-optimal ranges", findings, problem.provenance, {"chart": chart})


def stochastic(
    scenario: Scenario,
    *,
    unserved_price: float,
    years: Mapping[int, float] | None = None,
    growth: Mapping[float, float] | None = None,
    risk_weight: float = 0.0,
    risk_level: float = 0.9,
    **options: Any,
) -> Study:
    """Find one design for several futures, and set it beside the design for each alone.

    Parameters
    ----------
    scenario : Scenario
        What to size.
    unserved_price : float
        The cost of each MWh left unserved, in the unit of the scenario's costs.
    years : mapping, optional
        The probability of each calendar year. By default all in the horizon are equally likely.
    growth : mapping, optional
        The probability of each factor on the demand. By default there is no growth.
    risk_weight : float, default 0
        The share of the running cost that is taken as its mean over the worst outcomes (CVaR).
    risk_level : float, default 0.9
        The worst outcomes are those beyond this probability.
    **options
        Those of `Scenario.solve`.

    Returns
    -------
    Study
        Its table has a row for each design, with the costs of one year. Its `network` has a PyPSA
        scenario for each future.

    Raises
    ------
    InputError
        If the probabilities do not add up to 1, or the years are missing or differ in length.
    InfeasibleError, TimeLimitError
        As for `Scenario.solve`.
    """
    settings, origin = Options.from_keywords(options), scenario._problem.provenance
    _refuse_a_standard(scenario, "Stochastic sizing")
    if not all(isinstance(given, Mapping | None) for given in (years, growth)):
        raise InputError("Give `years` and `growth` with probabilities, as in {1: 0.7, 1.2: 0.3}.")
    futures = hedging.make_futures(
        scenario._document, scenario._library, years, growth or {1.0: 1.0}, unserved_price
    )
    probabilities = np.array([future.probability for future in futures.values()])
    odds = Odds(probabilities / probabilities.sum(), risk_weight, risk_level)
    systems = {name: future.system for name, future in futures.items()}
    findings = hedging.stochastic(systems, odds, settings)
    table = findings.table
    chart = study_charts.bars(
        "Each design's cost across all futures",
        table.design,
        table.objective,
        f"Cost of a year ({origin.cost_unit})",
    )
    return Study("stochastic sizing", findings, origin, {"chart": chart})


def reproduce(*, data: PathLike | None = None, dataset: str | None = None, **options: Any) -> Study:
    """Set all 36 cases beside the paper's Tables 5 to 7 and Figures 1 to 10.

    Parameters
    ----------
    data, dataset : optional
        As for `load_scenario`.
    **options
        Those of `Scenario.solve`.

    Returns
    -------
    Study
        With the paper's tables and figures, and a test of each of its findings.

    Raises
    ------
    InputError
        If the data set is not there.
    """
    settings, library = Options.from_keywords(options), as_library(data, dataset)
    solved = {}
    checksums: dict[str, str] = {}
    for count, case in enumerate(CASES, start=1):
        progress.info("Solving Case %s (%d of %d)", case, count, len(CASES))
        problem = assemble(case_document(case), library)
        solved[case] = problem.system, solve_or_explain(problem.system, settings)
        checksums |= problem.provenance.input_checksums
    return reproduction(solved, replace(problem.provenance, input_checksums=checksums))


def side_by_side(results: Sequence[Result | PathLike] | Mapping[str, Result | PathLike]) -> Study:
    """Compare two or more results.

    Parameters
    ----------
    results : sequence or mapping
        Results, or their folders. In a mapping, the keys are their names.

    Returns
    -------
    Study
        Its table has a row for each. `tables` has their `sizes`, and the `inputs` that differ.

    Raises
    ------
    InputError
        If there are fewer than two, or a folder holds no result.
    """
    if not isinstance(results, Mapping):
        results = _by_name(results)
    if len(results) < 2:
        raise InputError("Give two or more results to set side by side.")
    opened = {
        name: item if isinstance(item, Result) else load_result(item)
        for name, item in results.items()
    }
    study = beside(opened)
    warn(study.summary["warnings"])
    return study


def _by_name(results: Sequence[Result | PathLike]) -> dict[str, Result | PathLike]:
    """Name each result, or its folder. Those with one name also get their numbers."""
    names = [
        item.summary["name"] if isinstance(item, Result) else Path(item).resolve().name
        for item in results
    ]
    named = {}
    for number, (name, item) in enumerate(zip(names, results, strict=True), start=1):
        named[f"{name} ({number})" if names.count(name) > 1 else name] = item
    return named
