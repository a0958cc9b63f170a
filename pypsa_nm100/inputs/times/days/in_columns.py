"""A table with a column for each day."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import DATE_IN_PARTS, Table
from pypsa_nm100.inputs.times.dates import is_date
from pypsa_nm100.inputs.times.headings import speaks_of_ends

# A heading such as 2020-01-31, perhaps with a weekday, a spreadsheet's midnight or a unit.
_DATE_HEADING = re.compile(
    rf"(?:[A-Za-z]{{3,9}},? )?(?P<date>{DATE_IN_PARTS})(?: 00:00:00)?[ *†]*(?P<unit>\(.*\))?"
)
_FEWEST_HOURS_A_DAY = 23
_MOST_HOURS_A_DAY = 25


def from_column_for_each_day(table: Table) -> Table | None:
    """Give each step a row, or return None if the headings are no dates."""
    matches = filter(None, map(_DATE_HEADING.fullmatch, table.headings))
    dates = {match[0]: match for match in matches if is_date(match["date"])}
    for heading in table.headings if dates else []:
        if heading not in dates and (by_day := _stacked(table, dates, heading)):
            return by_day
    return None


def _stacked(table: Table, dates: dict[str, re.Match[str]], time_heading: str) -> Table | None:
    """Stack the columns that are headed by dates, if this other gives each row's time of day."""
    texts = table.cells[time_heading].astype("str").str.strip().str.removesuffix(".0")
    steps = texts.str.extract(r"(?i)^(?:he|hour|h)? ?(\d\d?(?::\d\d.*| ?[ap]m)?)$")[0].dropna()
    if len(steps) < _FEWEST_HOURS_A_DAY or steps.duplicated().any():
        return None
    refuse_day_past_midnight(table, steps)
    # A unit stands beside each date, or in the corner.
    units = {match["unit"] or "" for match in dates.values()} - {""}
    units = units or set(re.findall(r"[(\[][^()]*[)\]]$|(?i:^[kmg]wh?$)", time_heading))
    value_heading = f"value ({units.pop().strip('()[]')})" if len(units) == 1 else "value"
    name = "time"
    if steps.str.isdigit().all() and len(steps) > _MOST_HOURS_A_DAY:
        name = "period"
    elif speaks_of_ends(time_heading):
        name = "hour ending"
    cells = pd.DataFrame(
        {
            "date": np.repeat([match["date"] for match in dates.values()], len(steps)),
            name: np.tile(steps, len(dates)),
            value_heading: table.cells.loc[steps.index, list(dates)].to_numpy().ravel(order="F"),
        },
        index=np.tile(steps.index, len(dates)),
    )
    is_unused_25th = (cells[name] == "25") & ~(
        pd.to_numeric(cells[value_heading], errors="coerce") > 0
    )
    return table.with_cells(cells if name == "period" else cells[~is_unused_25th])


def refuse_day_past_midnight(table: Table, times: pd.Series) -> None:
    """Refuse a day whose times start again, as from 06:00 to 05:00. A last 00:00 is its end."""
    if times.str.contains(r"(?i)[ap]m").any():
        return
    hours = times.str.extract(r"^(\d+)")[0].astype(float).to_numpy()
    falls = np.flatnonzero(np.diff(hours[:-1]) < 0)
    if len(falls) == 1 and hours[-1] <= hours[0] + 1:
        raise InputError(
            f"{table.label}: its day runs from '{times.iloc[0]}' past midnight to "
            f"'{times.iloc[-1]}', so the date of some rows is not clear. Give each row its date."
        )
