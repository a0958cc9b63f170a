"""Errors."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.scenario.schema.keys import Finding, Place, keys_at, keys_of
from pypsa_nm100.scenario.schema.source import Source


def source_hints(hints: Mapping[str, Any]) -> dict[str, Any]:
    """A source's keys, given outside a scenario, checked by the same rules."""
    try:
        source = Source.model_validate({"file": "", **hints})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]}: {_explain(first, section=Source)[1]}") from None
    return {key: getattr(source, key) for key in hints}


def _explain(error: Any, within: Place = (), section: type[BaseModel] | None = None) -> Finding:
    """`within` and `section` are for an error of one section, checked apart from the scenario."""
    place = within + tuple(
        part
        for part in error["loc"]
        if not re.fullmatch(r"\(\w+\)|date|datetime|constrained-\w+", str(part))
    )
    kind, found = error["type"], error.get("input")
    if kind == "extra_forbidden":
        return (
            place,
            f"unknown key. {suggest(place[-1], keys_of([section]) if section else keys_at(place[:-1]))}",
        )
    if kind == "missing":
        return place, "this key is missing. Add it."
    if kind == "value_error":
        return place, str(error["ctx"]["error"]).rstrip(".") + "." * (
            not str(error["ctx"]["error"]).endswith("?")
        )
    if kind == "too_long":
        return (
            place,
            f"{len(found):,} items are more than the limit of {error['ctx']['max_length']:,}. Use fewer.",
        )
    if place == ("format",):
        return place, f"found {found!r}, which this nm100 does not know. Upgrade nm100."
    wanted = (
        "should be a mapping, as in {key: value}"
        if kind == "model_type"
        else error["msg"].removeprefix("Input ")
    )
    return place, f"found {'nothing' if found is None else repr(found)[:60]}, but it {wanted}."
