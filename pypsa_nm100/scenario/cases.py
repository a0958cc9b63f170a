"""The paper's 36 cases: four scenario files, each under nine rules for trade."""

from __future__ import annotations

from functools import cache
from typing import Any

from pypsa_nm100.bundled import bundled
from pypsa_nm100.errors import InputError
from pypsa_nm100.scenario.document import Document, read_document

CASES = tuple(f"{case}.{subcase}" for case in range(1, 5) for subcase in range(1, 10))
_TRADE_MW = 500


def trade_rule(subcase: int) -> dict[str, Any] | None:
    """Subcase 1 never trades, 2 may in any hour, and 3 to 9 while demand exceeds 1,600 to 2,200 MW."""
    rule = {"import_mw": _TRADE_MW, "export_mw": _TRADE_MW}
    return None if subcase == 1 else rule if subcase == 2 else rule | {"above_demand_mw": 1300 + 100 * subcase}


@cache
def _case_file(number: str) -> Document:
    return read_document(bundled("scenarios") / f"case{number}.yaml")


def case_document(case: str) -> Document:
    if case not in CASES:
        raise InputError(f"There is no case '{case}'. Cases run from 1.1 to 4.9; `nm100 cases` lists them.")
    number, subcase = case.split(".")
    changed = _case_file(number).changed({"name": f"case-{case}", "trade": trade_rule(int(subcase))})
    return Document(changed.content, f"case {case}", changed.folder)


def select_cases(text: str) -> list[str]:
    """From `all`, or from a list such as `1,2.5`, where a bare number means its nine subcases."""
    chosen = []
    for item in map(str.strip, text.split(",")):
        chosen += [case for case in CASES if item in ("all", case[0])] or [item]
    for case in chosen:
        case_document(case)
    return list(dict.fromkeys(chosen))


def describe_case(case: str) -> dict[str, str]:
    content = case_document(case).content
    rule = content["trade"]
    when = (
        "" if not rule else f"while demand exceeds {rule['above_demand_mw']:,} MW" if len(rule) > 2 else "in any hour"
    )
    return {"case": case, "description": content["description"], "trade": f"{_TRADE_MW} MW {when}" if rule else "none"}
