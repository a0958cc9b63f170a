"""Pydantic's errors, reworded for a planner: what was found, and what to do."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.scenario.schema.keys import Finding, Place, keys_at, keys_of
from pypsa_nm100.scenario.schema.source import Source

# Where a key takes several types, pydantic puts the one that it tried into the error's place.
_TYPE_TRIED = re.compile(r"\(\w+\)|date|datetime|constrained-\w+")


def explain(
    error: ValidationError, within: Place = (), section: type[BaseModel] | None = None
) -> list[Finding]:
    """Reword each fault that pydantic found.

    For one section that was checked apart from the scenario, give its place and its type.
    """
    findings = []
    for fault in error.errors(include_url=False):
        keys = [part for part in fault["loc"] if not _TYPE_TRIED.fullmatch(str(part))]
        place = (*within, *keys)
        findings.append(Finding(place, _problem(fault, place, section)))
    return findings


def _problem(fault: Mapping[str, Any], place: Place, section: type[BaseModel] | None) -> str:
    kind, found = fault["type"], fault.get("input")
    if kind == "extra_forbidden":
        known = keys_of([section]) if section else keys_at(place[:-1])
        return f"unknown key. {suggest(place[-1], known)}"
    if kind == "missing":
        return "this key is missing. Add it."
    if kind == "value_error":  # worded by nm100's own checks
        text = str(fault["ctx"]["error"])
        return text if text.endswith("?") else f"{text.rstrip('.')}."
    if kind == "too_long":
        count, most = len(fault["input"]), fault["ctx"]["max_length"]
        return f"{count:,} items are more than the limit of {most:,}. Use fewer."
    if kind == "too_short":
        return f"it has too few items. Give at least {fault['ctx']['min_length']}."
    if place == ("format",):
        return f"found {found!r}, which this nm100 does not know. Upgrade nm100."
    shown = "nothing" if found is None else repr(found)[:60]
    if kind == "model_type":
        return f"found {shown}, but it should be a mapping, as in {{key: value}}."
    return f"found {shown}, but it {fault['msg'].removeprefix('Input ')}."


def source_hints(hints: Mapping[str, Any]) -> dict[str, Any]:
    """Check a source's keys that were given outside a scenario, and return their values."""
    try:
        source = Source.model_validate({"file": "", **hints})
    except ValidationError as error:
        first = explain(error, section=Source)[0]
        raise InputError(f"{first.place[0]}: {first.problem}") from None
    return {key: getattr(source, key) for key in hints}
