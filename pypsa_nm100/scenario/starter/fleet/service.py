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
IN_SERVICE = "in service"
_STATUSES = {
    IN_SERVICE: (
        r"^\(?(?:op|sb|oa)(?:\)|$)|^(?:operati(?:ng|onal)|in (?:service|operation|betrieb)|active"
        r"|on-?line|existing|running|stand-?by|commissioned|available|announced withdrawal)"
        r"|^(?:true|yes|y|1)$"
    ),
    RETIRED: (
        r"^\(?ret?(?:\)|$)|retired|decommission|closed|shut|dismantled|demolish|withdrawn|abandon"
        r"|stillgelegt"
    ),
    PLANNED: (
        r"^\(?(?:[pltuv]|ts|ip|cn|ot|pl|co)(?:\)|$)|plann|propos|constr|announc|permit|approv"
        r"|cancel|shelved|postponed|future|candidate|develop|committed|anticipated|queue|geplant"
        r"|im bau"
    ),
    _OUT_OF_SERVICE: (
        r"^\(?os(?:\)|$)|out of service|mothball|inactive|not in |non-?op|off-?line|deactivat"
        r"|suspend|^(?:false|no|n|0)$"
    ),
}
_YES = re.compile(r"(?i)yes|y|true|x|1|ja")


class Rule(NamedTuple):
    """The values that a column must have, and why each other value leaves its unit out."""

    values: list[str]
    reasons: dict[str, str]


def rule_for(key: str, cells: list[str], year: int, decimal: str | None) -> Rule:
    """Make the rule for a column of statuses, of first or last years, or of sizes."""
    distinct = list(dict.fromkeys(cells))
    if key == "status" and any(re.search(r"^\W*\d.*\d\d", cell) for cell in distinct):
        key = "start_year"  # a column headed "In service" may give the year
    if key == "status":
        meanings = {cell: status_of(cell) for cell in distinct}
        reasons = {cell: each for cell, each in meanings.items() if each and each != IN_SERVICE}
        return Rule([cell for cell in distinct if cell not in reasons], reasons)

    if key == "retire_year" and any(map(_YES.fullmatch, distinct)):  # it only says whether
        reasons = {cell: RETIRED for cell in distinct if _YES.fullmatch(cell)}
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


def status_of(cell: str) -> str | None:
    """Say what a status means, or give None if that is not known."""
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
