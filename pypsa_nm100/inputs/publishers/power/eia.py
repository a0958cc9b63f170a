"""The US Energy Information Administration's many forms of hourly demand."""

from __future__ import annotations

from pypsa_nm100.inputs.publishers.clues import has_headings
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.tables.table import Table


def form_930(table: Table) -> Layout | None:
    """Recognise the six-month files of all balancing authorities, or of their subregions."""
    time_column = "utc time at end of hour"
    if not has_headings(table, time_column):
        return None
    return Layout(
        "EIA Form 930",
        time_column=time_column,
        marks="end",
        zone=0,
        date_order="mdy",
        values=(r"demand \(mw\)",),
    )


def grid_monitor(table: Table) -> Layout | None:
    """Recognise the Grid Monitor's workbook of one region, or the export of one of its charts."""
    if has_headings(table, "ba|region", "utc time", "local date", "d|demand"):
        return Layout(
            "EIA Grid Monitor",
            time_column="utc time",
            marks="end",
            zone=0,
            date_order="mdy",
            values=("d", "demand"),
            units={"power": "MW"},
        )
    if has_headings(table, r"timestamp \(hour ending\)"):
        return Layout("EIA Grid Monitor", date_order="mdy", values=(r"(total .* )?demand \(mwh\)",))
    return None


def api_reply(table: Table) -> Layout | None:
    """Recognise the records that the API sends, saved as JSON or as CSV."""
    if not has_headings(table, "period", "value", "respondent|subba"):
        return None
    return Layout(
        "EIA API",
        time_column="period",
        marks="end",
        zone=0,
        values=("value",),
        units={"power": "MW"},
        prepare=_demand_only,
    )


def _demand_only(table: Table) -> Table:
    """Drop the forecasts and generation that a reply may hold beside demand, whose type is D."""
    if "type" not in table.headings:
        return table
    types = table.cells["type"]
    if types.nunique() > 1 and (types == "D").any():
        return table.with_cells(table.cells[types == "D"])
    return table


def single_series(table: Table) -> Layout | None:
    """Recognise the download of one series. An ID that ends in .H is in UTC, and .HL is local."""
    if not has_headings(table, "series id: .*"):
        return None
    in_utc = has_headings(table, r"series id: \S*\.h\b.*")
    return Layout("EIA series", marks="end", zone=0 if in_utc else None, date_order="mdy")


def cleaned_by_ruggles(table: Table) -> Layout | None:
    """Recognise Form 930's demand as Ruggles et al. (2020) screened and filled it."""
    if not has_headings(table, "date_time", r"(raw |cleaned )?demand \(mw\)"):
        return None
    values = (r"cleaned demand \(mw\)", r"demand \(mw\)")
    return Layout("EIA Form 930, Ruggles et al.", marks="end", zone=0, values=values)
