"""Places within a scenario, the keys that each has, and what they take."""

from __future__ import annotations

import typing
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from pydantic import BaseModel

from pypsa_nm100.scenario.schema.root import Scenario

# The keys and positions that lead to a value, such as ("sites", 0, "cost").
Place = tuple[str | int, ...]
# The kinds of section that one key may hold.
Sections = list[type[BaseModel]]


class Finding(NamedTuple):
    """Something that is wrong with a scenario. The problem's text includes its cure."""

    place: Place
    problem: str


def types_in(annotation: Any) -> Iterator[Any]:
    """Yield every type that an annotation mentions, however deep in unions and lists."""
    yield typing.get_origin(annotation) or annotation
    for argument in typing.get_args(annotation):
        yield from types_in(argument)


def sections_in(annotation: Any) -> Sections:
    """List the kinds of section that an annotation allows."""
    classes = [found for found in types_in(annotation) if isinstance(found, type)]
    return [found for found in classes if issubclass(found, BaseModel)]


def keys_of(sections: Sections) -> dict[str, Any]:
    """Give the sections' keys, as a file spells them, each with its annotation."""
    return {
        info.alias or name: info.annotation
        for section in sections
        for name, info in section.model_fields.items()
    }


def keys_at(place: Iterable[str | int]) -> dict[str, Any]:
    """Give the keys that may stand at a place, each with its annotation."""
    sections: Sections = [Scenario]
    for part in place:
        if not isinstance(part, int):
            sections = sections_in(keys_of(sections).get(part))
    return keys_of(sections)


def takes_fractions(dotted_key: str) -> bool:
    """Tell whether a key takes any number, and not only whole ones, text or lists."""
    return dotted_key.rpartition(".")[2] in _names_that_take_fractions(Scenario)


@cache
def _names_that_take_fractions(section: type[BaseModel]) -> frozenset[str]:
    names = set()
    for name, annotation in keys_of([section]).items():
        types = set(types_in(annotation))
        if float in types and tuple not in types:
            names.add(name)
        for inner in sections_in(annotation):
            names |= _names_that_take_fractions(inner)
    return frozenset(names)
