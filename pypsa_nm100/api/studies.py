"""Studies. Each returns a `Study`, and takes the options of `Scenario.solve`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pypsa_nm100.api.scenario import PathLike, Scenario, as_library, log
from pypsa_nm100.engines.driver.diagnose import solve_or_explain
from pypsa_nm100.engines.runtime.futures import Odds
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.report.charts import studies as study_charts
from pypsa_nm100.report.charts.paper import reproduction
from pypsa_nm100.report.result import Result, load_result, read_summary, sizes_in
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
    for warning in origin.warnings:
        log.warning("%s", warning)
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
    """Solve every combination of the values in `vary`, whose keys are as in `Scenario.changed`.

    With `out`, each run is recorded there as it ends, the same call resumes, and the study is saved.
    `scheduler` is the address of a Dask scheduler; without it, `workers` local processes are used.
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
    """As `sweep`, over the paper's cases: `all`, or a list such as `1,2.5`, where `1` means 1.1 to 1.9."""
    runs: list[sweeping.Variant] = [
        ({"case": case}, case_document(case).changed(changes or {})) for case in select_cases(cases)
    ]
    return _sweep(
        "cases",
        runs,
        as_library(data, dataset),
        out,
        workers,
        scheduler,
        Options.from_keywords(options),
    )


def compare(scenario: Scenario, **options: Any) -> Study:
    """The fast engine, the PyPSA model and the native MILP. `summary["verdict"]` says if they agree."""
    settings, problem = Options.from_keywords(options), scenario._problem
    findings = comparing.compare(problem.system, settings)
    chart = study_charts.bars(
        "Time to the sizes", findings.table.engine, findings.table.solve_seconds, "Time (s)"
    )
    return Study("comparison", findings, problem.provenance, {"chart": replace(chart, log_y=True)})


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
    design: Result | PathLike, scenario: Scenario, *, scale: float = 1.0, **options: Any
) -> Study:
    """The least unserved energy when a result's sizes, times `scale`, face another scenario's years."""
    if not 0 <= scale < math.inf:
        raise InputError(f"The scale is {scale:g}. Give a factor of 0 or more, such as 0.99.")
    summary, sizes = (
        (design.summary, sizes_in(design.summary))
        if isinstance(design, Result)
        else read_summary(Path(design))
    )
    if summary.get("model") == "pypsa":
        raise InputError(
            "This is the result of a network of your own, which no scenario matches. Stress it in PyPSA."
        )
    settings, problem = Options.from_keywords(options), scenario._problem
    findings = stressing.stress(
        problem.system, {key: size * scale for key, size in sizes.items()}, settings
    )
    warnings = ["The design has PyPSA components of your own. The stress test leaves them out."]
    warnings *= bool(summary.get("other_components"))
    limits = problem.system.capacities
    if overruled := [
        str(key) for key, size in sizes.items() if size > limits[key].maximum * (1 + 1e-6) + 1e-6
    ]:
        warnings.append(
            f"The design's {', '.join(overruled[:10])} is more than this scenario allows, and is used all the same. "
            "To take a plant out, set its `availability` to 0."
        )
    for warning in warnings:
        log.warning("%s", warning)
    origin = replace(problem.provenance, warnings=[*problem.provenance.warnings, *warnings])
    if summary.get("dataset") == "sample" != origin.dataset:
        origin = replace(
            origin, dataset_note=f"{origin.dataset_note} The design was sized on SYNTHETIC data."
        )
    return _stress_study(
        "stress test", replace(findings, summary=findings.summary | {"scale": scale}), origin
    )


def leave_one_year_out(scenario: Scenario, **options: Any) -> Study:
    """Size on all years but one, and stress that design on the year left out, for each year in turn."""
    settings, problem = Options.from_keywords(options), scenario._problem
    return _stress_study(
        "leave one year out",
        stressing.leave_one_year_out(problem.system, settings),
        problem.provenance,
    )


def supply_curve(
    scenario: Scenario, targets: Sequence[float] = supply.TARGETS, **options: Any
) -> Study:
    """The cost of meeting each share of the demand, with the rest left to backup."""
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
    """The cost and the sizes at ever stricter targets, and for emissions the cost of the next tonne.

    `walk` is `emissions.clean_fraction`, `emissions.max_t_per_year` or `supply.target_fraction`. By default
    it is the limit on emissions that the scenario has, else the clean fraction if anything emits, else supply.
    """
    settings, problem = Options.from_keywords(options), scenario._problem
    system, keys = (
        problem.system,
        [f"emissions.{emissions.CLEAN}", f"emissions.{emissions.CAP}", _SUPPLY],
    )
    if walk is None:
        only_cap = system.emissions.clean_fraction is None and math.isfinite(system.max_co2_t)
        shares = (
            bool(targets)
            and all(0 <= target <= 1 for target in targets or ())
            and any(targets or ())
        )
        walk = keys[only_cap and not shares] if system.emits else _SUPPLY
    if not (named := [key for key in keys if walk in (key, key.partition(".")[2])]):
        raise InputError(f"A curve cannot walk '{walk}'. {suggest(walk, keys)}")
    if named == [_SUPPLY]:
        return supply_curve(scenario, supply.TARGETS if targets is None else targets, **options)
    findings = emissions.emissions_curve(system, named[0].partition(".")[2], targets, settings)
    charts = study_charts.emissions_curve(findings.table, system, problem.provenance.cost_unit)
    return Study("emissions curve", findings, problem.provenance, charts)


def ranges(scenario: Scenario, slack: float = 0.05, **options: Any) -> Study:
    """The least and the most of each size among designs that cost at most `slack` more than the best."""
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
    """One design for several futures, beside the designs for each alone. Costs are those of one year.

    `years` and `growth` map calendar years and demand factors to probabilities. By default all the
    horizon's years are equally likely, with no growth. `risk_weight` of the running cost is taken as
    its mean over the worst 1 - `risk_level` of outcomes.
    """
    settings, origin = Options.from_keywords(options), scenario._problem.provenance
    futures = hedging.make_futures(
        scenario._document, scenario._library, years, growth or {1.0: 1.0}, unserved_price
    )
    chances = np.array([chance for _, chance in futures.values()])
    odds = Odds(chances / chances.sum(), risk_weight, risk_level)
    findings = hedging.stochastic(
        {name: system for name, (system, _) in futures.items()}, odds, settings
    )
    table = findings.table
    chart = study_charts.bars(
        "Each design's cost across all futures",
        table.design,
        table.objective,
        f"Cost of a year ({origin.cost_unit})",
    )
    return Study("stochastic sizing", findings, origin, {"chart": chart})


def reproduce(*, data: PathLike | None = None, dataset: str | None = None, **options: Any) -> Study:
    """All 36 cases beside the paper's Tables 5 to 7 and Figures 1 to 10, with a test of each finding."""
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
    """Results, or their folders, beside each other. `tables` has their `sizes` and the `inputs` that differ."""
    if not isinstance(results, Mapping):
        names = [
            item.summary["name"] if isinstance(item, Result) else Path(item).resolve().name
            for item in results
        ]
        results = {
            f"{name} ({i + 1})" if names.count(name) > 1 else name: results[i]
            for i, name in enumerate(names)
        }
    if len(results) < 2:
        raise InputError("Give two or more results to set side by side.")
    return beside(
        {
            name: item if isinstance(item, Result) else load_result(item)
            for name, item in results.items()
        }
    )
