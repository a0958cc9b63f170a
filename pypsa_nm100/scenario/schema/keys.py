"""Which keys a section has, and what they take."""

from __future__ import annotations

import typing
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic import BaseModel

from pypsa_nm100.scenario.schema.root import Scenario

Sections = list[type[BaseModel]]


def types_in(annotation: Any) -> Iterator[Any]:
    yield typing.get_origin(annotation) or annotation
    for argument in typing.get_args(annotation):
        yield from types_in(argument)


def sections_in(annotation: Any) -> Sections:
    return [
        found
        for found in types_in(annotation)
        if isinstance(found, type) and issubclass(found, BaseModel)
    ]


def keys_of(sections: Sections) -> dict[str, Any]:
    """Each key with its annotation."""
    return {
        info.alias or name: info.annotation
        for s in sections
        for name, info in s.model_fields.items()
    }


def keys_at(place: Iterable[str | int]) -> dict[str, Any]:
    sections: Sections = [Scenario]
    for part in place:
        sections = sections if isinstance(part, int) else sections_in(keys_of(sections).get(part))
    return keys_of(sections)


Place = tuple[str | int, ...]
Finding = tuple[Place, str]
