"""The paper's 36 cases, which are four scenario files under nine rules for trade, and the worked examples."""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path
from typing import Any

from pypsa_nm100.bundled import bundled
from pypsa_nm100.errors import InputError
from pypsa_nm100.scenario import grid_study
from pypsa_nm100.scenario.document import Document, read_document

CASES = tuple(f"{case}.{subcase}" for case in range(1, 5) for subcase in range(1, 10))
_TRADE_MW = 500
EXAMPLES = ("utility", grid_study.NAME)


def trade_rule(subcase: int) -> dict[str, Any] | None:
    """Subcase 1 never trades, 2 may in any hour, and 3 to 9 while demand exceeds 1,600 to 2,200 MW."""
    rule = {"import_mw": _TRADE_MW, "export_mw": _TRADE_MW}
    return (
        None
        if subcase == 1
        else rule
        if subcase == 2
        else rule | {"above_demand_mw": 1300 + 100 * subcase}
    )


@cache
def _case_file(number: str) -> Document:
    return read_document(bundled("scenarios") / f"case{number}.yaml")


def case_document(case: str, data: Path | None = None) -> Document:
    if case == grid_study.NAME:
        return grid_study.grid_document(data)
    if case in EXAMPLES:
        return read_document(bundled("scenarios") / f"{case}.yaml")
    if case not in CASES:
        raise InputError(
            f"There is no case '{case}'. Give 1.1 to 4.9 (`nm100 cases`), {' or '.join(EXAMPLES)}."
        )
    number, subcase = case.split(".")
    changed = _case_file(number).changed(
        {"name": f"case-{case}", "trade": trade_rule(int(subcase))}
    )
    return Document(changed.content, f"case {case}", changed.folder)


def case_text(case: str) -> str:
    """The case as a scenario file."""
    if case in EXAMPLES:
        return (bundled("scenarios") / f"{case}.yaml").read_text(encoding="utf-8")
    trade = case_document(case).content["trade"]
    lines = (
        _case_file(case[0])
        .text.replace(f"case-{case[0]}.1", f"case-{case}")
        .splitlines(keepends=True)
    )
    return "".join(
        line for line in lines if line[0] != "#"
    ) + f"trade: {json.dumps(trade)}\n" * bool(trade)


def select_cases(text: str) -> list[str]:
    """From `all`, or from a list such as `1,2.5`, where a bare number means its nine subcases."""
    chosen = []
    for item in map(str.strip, text.split(",")):
        chosen += [case for case in CASES if item in ("all", case[0])] or [item]
    if odd := [case for case in chosen if case not in CASES]:
        raise InputError(
            f"There is no case '{odd[0]}' in the paper. They run from 1.1 to 4.9; `nm100 cases` lists them."
        )
    return list(dict.fromkeys(chosen))


def describe_case(case: str) -> dict[str, str]:
    content = case_document(case).content
    rule = content["trade"]
    when = (
        ""
        if not rule
        else f"while demand exceeds {rule['above_demand_mw']:,} MW"
        if len(rule) > 2
        else "in any hour"
    )
    return {
        "case": case,
        "description": content["description"],
        "trade": f"{_TRADE_MW} MW {when}" if rule else "none",
    }
