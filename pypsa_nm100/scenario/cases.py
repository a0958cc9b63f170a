"""The worked examples, and the paper's 36 cases: four scenario files under nine rules for trade.

Case 2.5 is scenarios/case2.yaml under rule 5.
"""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path
from typing import Any

from pypsa_nm100.bundled import bundled
from pypsa_nm100.errors import InputError
from pypsa_nm100.scenario import grid_study, rts79
from pypsa_nm100.scenario.document import Document, read_document

CASES = tuple(f"{number}.{subcase}" for number in range(1, 5) for subcase in range(1, 10))
EXAMPLES = ("utility", "transition", rts79.NAME, grid_study.NAME)

_TRADE_MW = 500
# Subcase 1 never trades, and 2 may in any hour. The others may while demand exceeds this.
_TRADE_ABOVE_MW = {3: 1600, 4: 1700, 5: 1800, 6: 1900, 7: 2000, 8: 2100, 9: 2200}


def _trade_rule(subcase: int) -> dict[str, Any] | None:
    if subcase == 1:
        return None
    rule = {"import_mw": _TRADE_MW, "export_mw": _TRADE_MW}
    if subcase in _TRADE_ABOVE_MW:
        rule["above_demand_mw"] = _TRADE_ABOVE_MW[subcase]
    return rule


@cache
def _case_file(number: str) -> Document:
    return read_document(bundled("scenarios") / f"case{number}.yaml")


def case_document(case: str, data: Path | None = None) -> Document:
    """Give the scenario of a case or an example. The grid study reads its tables from `data`."""
    if case == grid_study.NAME:
        return grid_study.grid_document(data)
    if case == rts79.NAME:
        return rts79.rts79_document()
    if case in EXAMPLES:
        return read_document(bundled("scenarios") / f"{case}.yaml")
    if case not in CASES:
        raise InputError(
            f"There is no case '{case}'. Give 1.1 to 4.9 (`nm100 cases`), or {', '.join(EXAMPLES)}."
        )
    number, subcase = case.split(".")
    changes = {"name": f"case-{case}", "trade": _trade_rule(int(subcase))}
    changed = _case_file(number).changed(changes)
    return Document(changed.content, f"case {case}", changed.folder)


def case_text(case: str) -> str:
    """Write a case or an example as a scenario file."""
    if case in EXAMPLES:
        return (bundled("scenarios") / f"{case}.yaml").read_text(encoding="utf-8")
    trade = case_document(case).content["trade"]
    number, _ = case.split(".")
    text = _case_file(number).text.replace(f"case-{number}.1", f"case-{case}")
    # The file's comments are about subcase 1.
    lines = [line for line in text.splitlines(keepends=True) if not line.startswith("#")]
    if trade:
        lines.append(f"trade: {json.dumps(trade)}\n")
    return "".join(lines)


def select_cases(text: str) -> list[str]:
    """List the cases in `all`, or in a list such as `1,2.5`. A bare number means all nine."""
    chosen: list[str] = []
    for item in text.split(","):
        item = item.strip()
        matching = [case for case in CASES if item in ("all", case, case.partition(".")[0])]
        if not matching:
            raise InputError(
                f"There is no case '{item}' in the paper. They run from 1.1 to 4.9; `nm100 cases` "
                "lists them."
            )
        chosen += [case for case in matching if case not in chosen]
    return chosen


def describe_case(case: str) -> dict[str, str]:
    """Give one of the paper's cases as a row for `nm100 cases`."""
    content = case_document(case).content
    rule = content["trade"]
    if rule is None:
        trade = "none"
    elif "above_demand_mw" in rule:
        trade = f"{_TRADE_MW} MW while demand exceeds {rule['above_demand_mw']:,} MW"
    else:
        trade = f"{_TRADE_MW} MW in any hour"
    return {"case": case, "description": content["description"], "trade": trade}
