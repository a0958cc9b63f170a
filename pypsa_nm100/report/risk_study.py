"""What report.html says about a simulation of outages: how much risk, when, where and why."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.errors import quoted_list
from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.model.system import HOURS_PER_YEAR, System
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.risk import risk_charts
from pypsa_nm100.report.formats import show
from pypsa_nm100.report.pages.page import Fact, Section
from pypsa_nm100.report.pages.risk import risk_facts, with_error, with_unit
from pypsa_nm100.report.study import Study
from pypsa_nm100.studies.findings import Findings

# With fewer samples that lose load, a standard error is itself too rough to go by.
_FEW_LOSSES = 30
# A shorter horizon leaves seasons out.
_LEAST_SHARE_OF_A_YEAR = 0.95
_MOST_NAMED = 4
_HOURS, _MWH = "loss_hours_per_year", "unserved_mwh_per_year"
_WHISKERS = "Whiskers reach one standard error each way."


def risk_warnings(system: System, summary: Mapping[str, Any]) -> list[str]:
    """Say what a reader could take wrongly."""
    found = []
    if not summary["units_that_can_fail"]:
        found.append(
            "Nothing that stands has an `outage_rate`, so nothing fails. This shows only what a "
            "dispatch that knows nothing ahead leaves unserved."
        )
    elif 0 < summary["samples_with_loss"] < _FEW_LOSSES:
        found.append(
            f"Only {summary['samples_with_loss']} of {summary['samples']:,} samples lose load, so "
            "the figures and their errors are rough. Raise --samples."
        )
    if system.hours < _LEAST_SHARE_OF_A_YEAR * HOURS_PER_YEAR:
        found.append(f"The horizon has {system.hours:,g} hours, which are scaled up to a year.")
    for name, credit in summary.get("credits", {}).items():
        if pd.isna(credit["elcc_mw"]):
            found.append(
                f"No load is lost even without '{name}', so it has no credit to measure. "
                "Raise --samples, or the demand."
            )
    return found


def risk_study(findings: Findings, origin: Provenance, system: System, subject: str) -> Study:
    """Make the study of a simulation. `subject` is "The design" or "What exists"."""
    summary, tables = findings.summary, findings.more_tables
    charts = risk_charts(tables, summary, system.step_hours)
    lead = [_how_much(summary, subject)]
    sections = []
    if "worst_event" in summary:
        lead += [
            _when_and_where(tables),
            _worst(summary["worst_event"], tables["worst_event_outages"]),
        ]
        sections = _sections(tables, charts)
    if "credits" in tables:
        text = "The flat demand that each lets the system carry, at the same unserved energy."
        sections.append(Section("Capacity credit", [text], tables=[_merged(tables["credits"])]))
    method = (
        f"{summary['samples']:,} samples of {summary['horizon_hours']:,g} hours, with seed "
        f"{summary['seed']} and {summary['units_that_can_fail']:,} units that can fail. A figure "
        "after ± is one standard error. It covers the sampling of outages, and not the choice of "
        "weather years or rates."
    )
    sections.append(Section("The figures", [method], tables=[findings.table.map(_in_full)]))
    facts = [
        *risk_facts(summary["reliability"]),
        Fact("Samples", f"{summary['samples']:,}", f"seed {summary['seed']}"),
    ]
    findings = replace(findings, summary={"answer": " ".join(lead)} | summary)
    return Study("adequacy", findings, origin, charts, sections, facts, lead)


def _how_much(summary: Mapping[str, Any], subject: str) -> str:
    figures = summary["reliability"]
    days, hours = with_unit(figures, "loss_days_per_year"), with_unit(figures, _HOURS)
    if summary["samples_with_loss"]:
        energy = with_unit(figures, _MWH)
        return f"{subject} loses load on {days}, for {hours}, and leaves {energy} unserved."
    if "chance_of_loss_upper_bound" not in summary:
        return f"{subject} loses no load, and nothing in it can fail."
    return (
        f"{subject} lost no load in {summary['samples']:,} samples. With 95% confidence, the "
        "chance of any loss over the horizon is under "
        f"{summary['chance_of_loss_upper_bound']:.2g}, and the risk is {days}."
    )


def _when_and_where(tables: Mapping[str, pd.DataFrame]) -> str:
    month, month_share = _largest(tables["by_month"], _HOURS)
    hour, _ = _largest(tables["by_hour"], _HOURS)
    text = f"About {month_share:.0%} of the hours of loss are in {month}, the riskiest month."
    if np.count_nonzero(tables["by_month"][_HOURS]) == 1:
        text = f"All loss is in {month}."
    text += f" The riskiest hour starts at {hour:02d}:00."
    if len(tables["by_year"]) > 1:
        year, share = _largest(tables["by_year"], "unserved_mwh")
        text += f" The weather of {year} brings about {share:.0%} of the unserved energy."
    if "by_bus" in tables:
        bus, share = _largest(tables["by_bus"], _MWH)
        text += f" Bus '{bus}' loses the most, about {share:.0%}."
    return text


def _largest(table: pd.DataFrame, column: str) -> tuple[Any, float]:
    """Return the label of the row with the most, and its share of all."""
    row = table[column].idxmax()
    return table.iloc[row, 0], table[column][row] / table[column].sum()


def _worst(event: Mapping[str, Any], outages: pd.DataFrame) -> str:
    during = outages[(outages.out_from < event["end"]) & (outages.out_until > event["start"])]
    names = quoted_list(during.name.unique(), _MOST_NAMED)
    return (
        f"The worst event seen lost {show(event['unserved_mwh'])} MWh in {event['hours']:g} h from "
        f"{event['start']}, with {f'outages of {names}' if names else 'nothing out'}."
    )


def _sections(tables: Mapping[str, pd.DataFrame], charts: Mapping[str, Chart]) -> list[Section]:
    def section(title: str, text: str, names: list[str], table_names: list[str]) -> Section:
        shown = [charts[name] for name in names if name in charts]
        folded = {name: _merged(tables[name]) for name in table_names if name in tables}
        return Section(title, [text], shown, narrow=len(shown) > 1, folded_tables=folded)

    when = ["by_hour", "by_month_and_hour", *(["by_year"] if "by_year" in charts else [])]
    where = (
        f"A bus serves itself first, so a general shortage falls on those that import. {_WHISKERS}"
    )
    events = ["event_lengths", "event_sizes"]
    worst = section(
        "Why: the worst event seen",
        "More samples would find a worse one. The table lists what was out in it, or just before.",
        ["worst_event"],
        ["worst_event"],
    )
    return [
        section("When", _WHISKERS, ["chart", *when], ["by_month", *when]),
        section("Where", where, ["by_bus"], ["by_bus"]),
        section(
            "How long, and how large",
            f"An event is a run of steps with a loss. {_WHISKERS}",
            events,
            events,
        ),
        replace(worst, tables=[tables["worst_event_outages"]]),
    ]


def _merged(table: pd.DataFrame) -> pd.DataFrame:
    """Give each column of errors the same short heading, beside the column that it belongs to."""
    errors = [name for name in table if name.endswith("_error")]
    # Headings must differ, so each has one more space that does not show.
    return table.rename(columns={name: "±" + " " * number for number, name in enumerate(errors)})


def _in_full(value: Any) -> Any:
    """Write a small figure, such as a share of the demand, in a way that does not round it to 0."""
    return with_error(value, None) if isinstance(value, float) and value == value else value
