"""Several results beside each other: sizes, costs, emissions, and the inputs that differ."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace
from pypsa_nm100.report.charts.studies import stacked_by_kind
from pypsa_nm100.report.pages.page import Section
from pypsa_nm100.report.pathways import comparison
from pypsa_nm100.report.pathways.result import PathwayResult
from pypsa_nm100.report.result import Result
from pypsa_nm100.report.study import Study
from pypsa_nm100.studies.findings import Findings

_METRICS = ("cost_per_mwh_served", "co2_t", "clean_fraction", "curtailed_fraction", "demand_mwh")
# Enough to tell two files apart.
_CHECKSUM_LETTERS = 12


def side_by_side(results: Mapping[str, Result]) -> Study:
    """Compare results, which are given by the names to show."""
    pathways = {name: each for name, each in results.items() if isinstance(each, PathwayResult)}
    if len(pathways) == len(results):
        cautions = comparison.cautions(pathways)
    else:
        results = {name: _last_year(result) for name, result in results.items()}
        cautions = [f"'{name}' is a pathway, so only its last year is shown." for name in pathways]
        cautions, pathways = cautions + _of_horizons(results), {}
    table = pd.DataFrame([_headline(name, result.summary) for name, result in results.items()])
    origin = _origin(results, table, cautions)
    unit = origin.cost_unit
    drawn = comparison.charts(pathways, unit) if pathways else _charts(results, table, unit)
    # A study needs one chart, even if there is nothing in it.
    charts = {name: chart for name, chart in drawn.items() if chart.traces or name == "capacity"}
    sizes = pd.DataFrame({name: result.sizes for name, result in results.items()})
    inputs = pd.DataFrame({name: _inputs(result) for name, result in results.items()}, dtype=object)
    inputs = inputs.fillna("(not set)")
    tables = {
        "sizes": _with_first_column(sizes, "size"),
        "inputs": _with_first_column(inputs[inputs.nunique(axis=1) > 1], "input"),
    }
    if pathways:
        tables["years"] = comparison.by_year(pathways)
    differences = tables["inputs"]
    if differences.empty:
        differences = pd.DataFrame({"input": ["No recorded input differs."]})
    answers = [f"{name}: {result.answer}" for name, result in results.items()]
    sections = [
        Section("The answers", answers, tables=[table]),
        Section("What differs in the inputs", tables=[differences]),
        Section(
            "Sizes, costs and emissions",
            charts=list(charts.values()),
            narrow=True,
            folded_tables={name: tables[name] for name in ("years", "sizes") if name in tables},
        ),
    ]
    return Study("side by side", Findings(table, {}, tables), origin, charts, sections)


def _last_year(result: Result) -> Result:
    return result.years[max(result.years)] if result.years else result


def _of_horizons(results: Mapping[str, Result]) -> list[str]:
    if len({result._outline.hours.sum() for result in results.values()}) == 1:
        return []
    return ["The horizons differ in length, so compare costs per MWh."]


def _headline(name: str, summary: Mapping[str, Any]) -> dict[str, Any]:
    if "years" in summary:
        figures = comparison.headline(summary)
    else:
        figures = {key: summary["metrics"][key] for key in _METRICS}
    return {
        "result": name,
        "status": summary["status"],
        "objective": summary["objective"],
        "cost_unit": summary["cost_unit"],
        **figures,
        "data": summary["dataset"],
    }


def _origin(results: Mapping[str, Result], table: pd.DataFrame, cautions: list[str]) -> Provenance:
    """Name all the results' data, and warn of what makes them hard to compare."""
    units = list(table.cost_unit.unique())
    warnings = ["The costs are in different units."] if len(units) > 1 else []
    distinct_notes = dict.fromkeys(result.summary["dataset_note"] for result in results.values())
    return Provenance(
        name=", ".join(results),
        dataset=" and ".join(sorted(set(table.data))),
        dataset_note=" ".join(distinct_notes),
        cost_unit=" or ".join(units),
        warnings=warnings + cautions,
    )


def _charts(results: Mapping[str, Result], table: pd.DataFrame, unit: str) -> dict[str, Chart]:
    """Draw a bar for each result."""
    capacity_mw, added_mw, cost = {}, {}, {}
    for name, result in results.items():
        kinds = result._outline.role("supply", "storage").groupby("kind")
        capacity_mw[name] = kinds.capacity_mw.sum()
        added_mw[name] = kinds.added_mw.sum()
        cost[name] = result._outline.costs.groupby("kind").cost.sum()
    charts = {
        "capacity": stacked_by_kind("All capacity", "Rating (MW)", capacity_mw),
        "added": stacked_by_kind("New capacity", "Added (MW)", added_mw),
        "costs": stacked_by_kind("Costs by part", f"Cost ({unit})", cost),
    }
    if table.co2_t.any():
        tonnes = Trace("", list(results), table.co2_t, COLOURS["other"], "bar")
        charts["emissions"] = Chart("Emissions", "", "CO2 (t)", [tonnes])
    return charts


def _with_first_column(table: pd.DataFrame, heading: str) -> pd.DataFrame:
    """Turn the index into a column. A space keeps it apart from a result of the same name."""
    if heading in table:
        heading += " "
    return table.rename_axis(heading).reset_index()


def _inputs(result: Result) -> dict[str, str]:
    """List all that a result records of its inputs, as text."""
    origin, horizon = result._origin, result.summary["horizon"]
    found: dict[str, str] = {}
    for key, value in origin.scenario.items():
        if key not in ("name", "description"):
            found |= _flattened(key, value)
    if "year" in result.summary:  # the record has the first year's values for these
        for key in origin.scenario.get("pathway", {}).get("by_year", {}):
            found[key] = "(by year)"
    found["steps"] = f"{horizon['steps']:,}, from {horizon['start']}"
    found["data set"] = origin.dataset
    for name, digest in origin.input_checksums.items():
        found[f"checksum of {name}"] = digest[:_CHECKSUM_LETTERS]
    return found


def _flattened(key: str, value: Any) -> dict[str, str]:
    """Write nested values by dotted keys, as `--set` takes them."""
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = _by_name(value)
    if isinstance(value, dict):
        found: dict[str, str] = {}
        for name, item in value.items():
            found |= _flattened(f"{key}.{name}", item)
        return found
    if value is None:
        return {}
    if isinstance(value, str):
        return {key: value}
    return {key: json.dumps(value, ensure_ascii=False).removesuffix(".0")}


def _by_name(items: list[dict[str, Any]]) -> dict[Any, Any]:
    """Key a list's items by name, or else by place. One with only a name still shows."""
    found = {}
    for place, item in enumerate(items):
        keys = {key: value for key, value in item.items() if key != "name"}
        found[item.get("name", place)] = keys or "listed"
    return found
