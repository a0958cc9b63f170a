"""A scenario as the user wrote it: read it, change keys in it, and validate it with every error at once."""

from __future__ import annotations

import hashlib
import re
import typing
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError
from ruamel.yaml import YAML, events, nodes
from ruamel.yaml.error import YAMLError

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.inputs.files import decode, read_bytes
from pypsa_nm100.scenario.schema.checks import Finding, Place, cross_check
from pypsa_nm100.scenario.schema.fields import Source
from pypsa_nm100.scenario.schema.root import Scenario

_MOST_SHOWN = 30


@dataclass(frozen=True)
class Document:
    """`label` names it in messages. Its paths are relative to `folder`, or are keys of `inline`."""

    content: dict[str, Any]
    label: str = "scenario"
    folder: Path = Path()
    text: str = ""
    inline: Mapping[str, bytes] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return str(self.content.get("name") or Path(self.label).stem)

    def changed(self, changes: Mapping[str, Any]) -> Document:
        """With dotted keys set, as in `sites.mesa.cost`. `*` stands for every item of a list."""
        inline = dict(self.inline)
        content = _plain(self.content, inline)
        for key, value in changes.items():
            try:
                _set(content, key, _plain(value, inline), [Scenario])
            except InputError as error:
                raise InputError(f"{self.label}: cannot set '{key}': {error}") from None
        return replace(self, content=content, inline=inline)

    def validate(self, check: Callable[[Scenario], list[Finding]] = cross_check) -> Scenario:
        findings: list[Finding] = []
        try:
            scenario = Scenario.model_validate(self.content)
            findings = check(scenario)
        except ValidationError as error:
            findings = [_explain(found) for found in error.errors(include_url=False)]
        if findings:
            raise self.error(findings)
        return scenario

    def error(self, findings: list[Finding]) -> InputError:
        tree = YAML(typ="safe", pure=True).compose(self.text) if self.text else None
        lines = []
        for place, problem in findings[:_MOST_SHOWN]:
            line = _line_of(tree, place)
            key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
            lines.append(f"{self.label}{f', line {line}' if line else ''}: {key or 'top level'}: {problem}")
        more = len(findings) - _MOST_SHOWN
        return InputError("\n".join(lines + [f"and {more:,} more."] * (more > 0)))


def read_document(path: Path) -> Document:
    text = decode(path, read_bytes(path, limits.SCENARIO_FILE_BYTES)).replace("\u00a0", " ")
    content = parse_yaml(text, str(path))
    if not isinstance(content, dict):
        raise InputError(f"{path}: this is not a scenario, which has keys such as `demand:`. `nm100 init` writes one.")
    return Document(content, str(path), path.parent, text)


def source_hints(hints: Mapping[str, Any]) -> dict[str, Any]:
    """A source's keys, given outside a scenario, checked by the same rules."""
    try:
        source = Source.model_validate({"file": "", **hints})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]}: {_explain(first | {'loc': ('demand', *first['loc'])})[1]}") from None
    return {key: getattr(source, key) for key in hints}


def parse_yaml(text: str, label: str) -> Any:
    """YAML 1.2, in which 1e-5 is a number and `no` is a word."""
    try:
        _check_limits(text, label)
        return YAML(typ="safe", pure=True).load(text)
    except (YAMLError, ValueError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(
            f"{label}{f', line {mark.line + 1}' if mark else ''}: not valid YAML: {problem[:200]}. "
            "Check the brackets, quotes and dates, indent with spaces, and give each key once."
        ) from None


def _check_limits(text: str, label: str) -> None:
    """Count nodes as if aliases were written out, before anything is built."""
    count, open_at, sizes = 0, [], {}
    for event in YAML(typ="safe", pure=True).parse(text):
        if isinstance(event, events.CollectionStartEvent):
            open_at.append((event.anchor, count))
            sizes[event.anchor] = limits.YAML_NODES  # an alias inside its own anchor never ends
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before = open_at.pop()
            sizes[anchor] = count - before
        count += sizes.get(event.anchor, 1) if isinstance(event, events.AliasEvent) else 1
        if len(open_at) > limits.YAML_DEPTH or count > limits.YAML_NODES:
            raise InputError(
                f"{label}, line {event.start_mark.line + 1}: past the limit of {limits.YAML_DEPTH} levels of nesting "
                f"or {limits.YAML_NODES:,} values, aliases included. Flatten it, and keep series in data files."
            )


def _plain(value: Any, inline: dict[str, bytes]) -> Any:
    """A copy in which YAML aliases are separate objects, and pandas tables are CSV files in `inline`."""
    if isinstance(value, pd.Series | pd.DataFrame):
        table = value.rename("value") if isinstance(value, pd.Series) and not isinstance(value.name, str) else value
        numbered = isinstance(table, pd.DataFrame) and table.index.dtype.kind == "i"
        label = table.index.name if isinstance(table.index.name, str) else "time"
        data = table.to_csv(index=not numbered, index_label=label, date_format="%Y-%m-%dT%H:%M:%S%z").encode()
        inline[name := f"table-{hashlib.sha256(data).hexdigest()[:12]}"] = data
        return {"file": name}
    if isinstance(value, Mapping):
        found = {key: _plain(item, inline) for key, item in value.items()}
        return found | found["file"] if isinstance(value.get("file"), pd.Series | pd.DataFrame) else found
    if isinstance(value, list | tuple):
        return [_plain(item, inline) for item in value]
    return str(value) if isinstance(value, Path) else value.item() if isinstance(value, np.generic) else value


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _sections(argument)


def _fields(sections: list[type[BaseModel]]) -> dict[str, Any]:
    return {info.alias or name: info.annotation for s in sections for name, info in s.model_fields.items()}


def _set(node: Any, key: str, value: Any, sections: list[type[BaseModel]]) -> None:
    fields = _fields(sections)
    head, _, rest = key.partition(".")
    if isinstance(node, list):
        names = [str(item.get("name", "")) if isinstance(item, dict) else "" for item in node]
        # A name may itself hold dots.
        named = [i for i, name in enumerate(names) if name and key.startswith(f"{name}.")]
        if key in names:
            node[names.index(key)] = {"name": key} | value if isinstance(value, dict) else value
            return
        if named:
            chosen, rest = ([longest := max(named, key=lambda i: len(names[i]))], key[len(names[longest]) + 1 :])
        elif head == "*" or (head in fields and len(node) == 1):
            chosen, rest = list(range(len(node))), rest if head == "*" else key
        elif head.isdigit() and int(head) < len(node):
            chosen = [int(head)]
        else:
            choices = [*filter(None, names), "*", *(() if rest else fields)]
            raise InputError(f"there is no item or key '{head}'. {suggest(head, choices)}")
        for i in chosen:
            _set(node[i], rest, value, sections)
    elif not isinstance(node, dict) or (fields and head not in fields):
        raise InputError(f"there is no key '{head}'. {suggest(head, fields)}")
    elif not rest:
        node[head] = value
    else:
        if head in ("storage", "trade") and not isinstance(node.get(head), list):
            node[head] = [{"name": "battery" if head == "storage" else head} | (node.get(head) or {})]
        if not isinstance(node.get(head), dict | list):
            node[head] = {}
        _set(node[head], rest, value, list(_sections(fields.get(head))))


def _explain(error: Any) -> Finding:
    place = tuple(
        part for part in error["loc"] if not re.fullmatch(r"\(\w+\)|date|datetime|constrained-\w+", str(part))
    )
    kind, found = error["type"], error.get("input")
    if kind == "extra_forbidden":
        sections: list[type[BaseModel]] = [Scenario]
        for part in place[:-1]:
            sections = sections if isinstance(part, int) else list(_sections(_fields(sections).get(part)))
        return place, f"unknown key. {suggest(place[-1], _fields(sections))}"
    if kind == "missing":
        return place, "this key is missing. Add it."
    if kind == "value_error":
        return place, str(error["ctx"]["error"]).rstrip(".") + "." * (not str(error["ctx"]["error"]).endswith("?"))
    if kind == "too_long":
        return (place, f"{len(found):,} items are more than the limit of {error['ctx']['max_length']:,}. Use fewer.")
    if place == ("format",):
        return place, f"found {found!r}, which this nm100 does not know. Upgrade nm100."
    wanted = "should be a mapping, as in {key: value}" if kind == "model_type" else error["msg"].removeprefix("Input ")
    return place, f"found {'nothing' if found is None else repr(found)[:60]}, but it {wanted}."


def _line_of(node: Any, place: Place) -> int | None:
    line = None
    for part in place:
        if isinstance(node, nodes.SequenceNode) and isinstance(part, int) and part < len(node.value):
            node = node.value[part]
            line = node.start_mark.line + 1
        elif isinstance(node, nodes.MappingNode) and not isinstance(part, int):
            key, node = next((pair for pair in node.value if pair[0].value == part), (None, None))
            line = key.start_mark.line + 1 if key else line
    return line
