"""A scenario as the user wrote it: read it, change keys in it, and validate it with every error at once."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.files import decode, read_bytes
from pypsa_nm100.scenario.changes import _plain, _set
from pypsa_nm100.scenario.explain import _explain
from pypsa_nm100.scenario.schema.checks import check_names, cross_check
from pypsa_nm100.scenario.schema.fields import as_list
from pypsa_nm100.scenario.schema.keys import Finding, Place
from pypsa_nm100.scenario.schema.root import Scenario
from pypsa_nm100.scenario.schema.source import TableSpec
from pypsa_nm100.scenario.tables.items import MOST_ROWS, Row, read_items
from pypsa_nm100.scenario.yaml_text import line_of, parse_yaml, tree_of

_MOST_SHOWN = 100


@dataclass(frozen=True)
class Document:
    """`label` names it in messages. Its paths are relative to `folder`, or are keys of `inline`.

    `checksums` are those of the tables that have been read into `content`, and `faults` what was wrong in them.
    """

    content: dict[str, Any]
    label: str = "scenario"
    folder: Path = Path()
    text: str = ""
    inline: Mapping[str, bytes] = field(default_factory=dict)
    checksums: Mapping[str, str] = field(default_factory=dict)
    faults: tuple[str, ...] = ()
    origin: tuple[str, str] | None = (
        None  # the name of its data and their credit, if it brings its own
    )

    @property
    def name(self) -> str:
        return str(self.content.get("name") or Path(self.label).stem)

    def changed(self, changes: Mapping[str, Any]) -> Document:
        """With dotted keys set, as in `sites.mesa.cost`. `*` stands for every item of a list."""
        inline = dict(self.inline)
        found = replace(self, content=_plain(self.content, inline), inline=inline)
        for key, value in changes.items():
            group, _, rest = key.partition(".")
            if (
                group in MOST_ROWS
                and rest in TableSpec.model_fields
                and _is_table(found.content.get(group))
            ):
                found.content[group][rest] = _plain(value, inline)
                continue
            found = found.with_tables(group) if group in MOST_ROWS and rest else found
            try:
                _set(found.content, key, _plain(value, inline), [Scenario])
            except InputError as error:
                raise InputError(f"{self.label}: cannot set '{key}': {error}") from None
        return found

    def with_tables(self, *groups: str) -> Document:
        """With the rows of its tables in place of the references to them."""
        content, checksums, faults = dict(self.content), dict(self.checksums), list(self.faults)
        for group in groups or MOST_ROWS:
            if not any(map(_is_table, listed := as_list(content.get(group)))):
                continue
            content[group] = []
            for i, item in enumerate(listed):
                if not _is_table(item):
                    content[group].append(item)
                    continue
                # A pandas table has become {"file": its name in `inline`}.
                given = {"table": item} if "table" not in item else item
                if isinstance(given["table"], dict) and "file" in given["table"]:
                    given = given | {"table": given["table"]["file"]}
                try:
                    spec = TableSpec.model_validate(given)
                    read = read_items(group, spec, self.folder, self.inline.get(spec.table))
                except ValidationError as error:
                    raise self.error(
                        [_explain(found, (group, i), TableSpec) for found in error.errors()]
                    ) from None
                content[group] += read.rows
                faults += read.faults
                checksums[spec.table] = read.sha256
        return replace(self, content=content, checksums=checksums, faults=tuple(faults))

    def validate(self, check: Callable[[Scenario], list[Finding]] = cross_check) -> Scenario:
        whole = self.with_tables()
        try:
            scenario = Scenario.model_validate(whole.content)
            findings = check(scenario)
        except ValidationError as error:
            findings = [
                *map(_explain, error.errors(include_url=False)),
                *check_names(whole.content),
            ]
        if findings or whole.faults:
            raise whole.error(findings)
        return scenario

    def error(self, findings: list[Finding]) -> InputError:
        tree = tree_of(self.text)
        lines = list(self.faults)
        for place, problem in findings:
            item = self._item(place)
            if isinstance(item, Row):
                key = ".".join(map(str, place[2:]))
                if not (item.refused & {key} if key else item.refused):
                    lines.append(f"{item.place(key)}: {problem}")
                continue
            line = line_of(tree, self._as_written(place))
            key = "".join(
                f"[{part}]" if isinstance(part, int) else f".{part}" for part in place
            ).lstrip(".")
            lines.append(
                f"{self.label}{f', line {line}' if line else ''}: {key or 'top level'}: {problem}"
            )
        more = len(lines) - _MOST_SHOWN
        return InputError("\n".join(lines[:_MOST_SHOWN] + [f"and {more:,} more."] * (more > 0)))

    def _item(self, place: Place) -> Any:
        items = self.content.get(str(place[0])) if len(place) > 1 else None
        return (
            items[place[1]]
            if isinstance(items, list) and isinstance(place[1], int) and place[1] < len(items)
            else None
        )

    def _as_written(self, place: Place) -> Place:
        """The rows of one table stand on one line of the file."""
        if self._item(place) is None:
            return place
        before = self.content[str(place[0])][: place[1]]
        entries = groupby(before, lambda item: id(item.headings if isinstance(item, Row) else item))
        return place[0], len(list(entries)), *place[2:]


def _is_table(item: Any) -> bool:
    return isinstance(item, dict) and ("table" in item or list(item) == ["file"])


def read_document(path: Path) -> Document:
    text = decode(path, read_bytes(path, limits.SCENARIO_FILE_BYTES)).replace("\u00a0", " ")
    content = parse_yaml(text, str(path))
    if not isinstance(content, dict):
        raise InputError(
            f"{path}: this is not a scenario, which has keys such as `demand:`. `nm100 init` writes one."
        )
    return Document(content, str(path), path.parent, text)
