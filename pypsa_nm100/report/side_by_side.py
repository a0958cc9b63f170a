"""Several results beside each other: sizes, costs, emissions, and the inputs that differ."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.palette import COLOURS, colours_of
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace
from pypsa_nm100.report.formats import label
from pypsa_nm100.report.pages.page import Section
from pypsa_nm100.report.result import Result
from pypsa_nm100.report.study import Study
from pypsa_nm100.studies.findings import Findings

_METRICS = ("cost_per_mwh_served", "co2_t", "clean_fraction", "curtailed_fraction", "demand_mwh")
_NOT_SET = "(not set)"


def side_by_side(results: Mapping[str, Result]) -> Study:
    """`results` go by the names to show."""
    summaries = {name: result.summary for name, result in results.items()}
    table = pd.DataFrame(
        {"result": name}
        | {key: summary[key] for key in ("status", "objective", "cost_unit")}
        | {key: summary["metrics"][key] for key in _METRICS}
        | {"data": summary["dataset"]}
        for name, summary in summaries.items()
    )
    rated = {
        name: result._outline.role("supply", "storage").groupby("kind")
        for name, result in results.items()
    }
    capacity, added = (
        pd.DataFrame({n: kinds[key].sum() for n, kinds in rated.items()})
        for key in ("capacity_mw", "added_mw")
    )
    costs = pd.DataFrame(
        {name: result._outline.costs.groupby("kind").cost.sum() for name, result in results.items()}
    )
    colours, units = colours_of([*capacity.index, *costs.index]), list(table.cost_unit.unique())

    def stacked(title: str, unit: str, by_kind: pd.DataFrame) -> Chart:
        rows = by_kind.fillna(0.0).iterrows()
        traces = [
            Trace(label(kind), list(results), row.to_numpy(), colours[kind], "bar")
            for kind, row in rows
            if row.any()
        ]
        return Chart(title, "", unit, traces, stacked=True)

    charts = {
        "capacity": stacked("All capacity", "Rating (MW)", capacity),
        "added": stacked("New capacity", "Added (MW)", added),
        "costs": stacked("Costs by part", f"Cost ({' or '.join(units)})", costs),
        "emissions": Chart(
            "Emissions",
            "",
            "CO2 (t)",
            [Trace("", list(results), table.co2_t, COLOURS["other"], "bar")]
            * bool(table.co2_t.any()),
        ),
    }
    charts = {name: chart for name, chart in charts.items() if chart.traces or name == "capacity"}
    sizes = pd.DataFrame({name: result.sizes for name, result in results.items()})
    inputs = pd.DataFrame(
        {name: dict(_inputs(result)) for name, result in results.items()}, dtype=object
    ).fillna(_NOT_SET)
    tables = {
        "sizes": _named(sizes, "size"),
        "inputs": _named(inputs[inputs.nunique(axis=1) > 1], "input"),
    }
    warnings = ["The costs are in different units."] * (len(units) > 1)
    warnings += ["The horizons differ in length, so compare costs per MWh."] * (
        len({r._outline.hours.sum() for r in results.values()}) > 1
    )
    notes = dict.fromkeys(summary["dataset_note"] for summary in summaries.values())
    datasets = sorted(set(table.data))
    origin = Provenance(
        ", ".join(results),
        " and ".join(datasets),
        " ".join(notes),
        " or ".join(units),
        warnings=warnings,
    )
    differing = [
        tables["inputs"]
        if len(tables["inputs"])
        else pd.DataFrame({"input": ["No recorded input differs."]})
    ]
    sections = [
        Section(
            "The answers",
            [f"{name}: {result.answer}" for name, result in results.items()],
            tables=[table],
        ),
        Section("What differs in the inputs", tables=differing),
        Section(
            "Sizes, costs and emissions",
            charts=list(charts.values()),
            narrow=True,
            folded_tables={"sizes": tables["sizes"]},
        ),
    ]
    return Study("side by side", Findings(table, {}, tables), origin, charts, sections)


def _named(table: pd.DataFrame, heading: str) -> pd.DataFrame:
    return table.rename_axis(heading + " " * (heading in table)).reset_index()


def _inputs(result: Result) -> Iterator[tuple[str, str]]:
    origin, horizon = result._origin, result.summary["horizon"]
    yield from _flattened(
        {key: value for key, value in origin.scenario.items() if key not in ("name", "description")}
    )
    yield "steps", f"{horizon['steps']:,}, from {horizon['start']}"
    yield "data set", origin.dataset
    yield from (
        (f"checksum of {name}", digest[:12]) for name, digest in origin.input_checksums.items()
    )


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """By dotted keys, as `--set` takes them."""
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = {
            item.get("name", i): {k: v for k, v in item.items() if k != "name"} or "listed"
            for i, item in enumerate(value)
        }
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}" if key else name)
    elif value is not None:
        yield (
            key,
            value
            if isinstance(value, str)
            else json.dumps(value, ensure_ascii=False).removesuffix(".0"),
        )
