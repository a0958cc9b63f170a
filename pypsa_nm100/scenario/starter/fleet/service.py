"""Which units are in service, as conditions for a table's `where`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from pypsa_nm100.inputs.tables.numbers import means_missing
from pypsa_nm100.scenario.tables.selection import Condition, year_of

RETIRED = "retired"
PLANNED = "planned"
_OUT_OF_SERVICE = "out of service"
_NO_SIZE = "no size"
# The short codes are EIA's, which may stand in brackets before their meaning. A unit that is on
# standby (SB), or is expected back within a year (OA), counts as in service.
_STATUSES = {
    None: r"^\(?(?:op|sb|oa)(?:\)|$)",
    RETIRED: r"^\(?re(?:\)|$)|retired|decommission|closed|shut|dismantled|stillgelegt",
    PLANNED: (
        r"^\(?(?:[pltuv]|ts|ip|cn|ot|pl|co)(?:\)|$)|plann|propos|constr|announc|permit|approv"
        r"|cancel|shelved|postponed|future|candidate|develop|geplant|im bau"
    ),
    _OUT_OF_SERVICE: r"^\(?os(?:\)|$)|out of service|mothball|inactive|^(?:false|no|n|0)$",
}


class Rule(NamedTuple):
    """The values that a column must have, and why each other value leaves its unit out."""

    values: list[str]
    reasons: dict[str, str]


def rule_for(key: str, cells: list[str], year: int, decimal: str | None) -> Rule:
    """Make the rule for a column of statuses, of first or last years, or of sizes."""
    distinct = list(dict.fromkeys(cells))
    if key == "status":
        reasons = {cell: reason for cell in distinct if (reason := _reason_of_status(cell))}
        return Rule([cell for cell in distinct if cell not in reasons], reasons)

    comparison, reason = {
        "start_year": (f"<= {year}", PLANNED),
        "retire_year": (f"> {year}", RETIRED),
        "existing_mw": ("> 0", _NO_SIZE),
    }[key]
    values = [comparison]
    if key != "existing_mw":
        values += dict.fromkeys(_without_a_year(distinct))
    condition = Condition(key, values, decimal)
    return Rule(values, {cell: reason for cell in distinct if not condition.allows(cell)})


def _reason_of_status(cell: str) -> str | None:
    for reason, pattern in _STATUSES.items():
        if re.search(pattern, cell, re.IGNORECASE):
            return reason
    return None


def _without_a_year(cells: list[str]) -> Iterator[str]:
    """Yield the cells that name no year, such as TBD or 0. Their units stay."""
    yield ""
    for cell in cells:
        if not means_missing(cell) and not year_of(cell):
            yield cell
