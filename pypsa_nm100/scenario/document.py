"""A scenario as the user wrote it: read it, change it, and validate it with every error at once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.files import decode, read_bytes
from pypsa_nm100.scenario.changes import plain_copy, set_in_tables, set_key
from pypsa_nm100.scenario.explain import explain
from pypsa_nm100.scenario.schema.checks import check_names, cross_check
from pypsa_nm100.scenario.schema.fields import as_list
from pypsa_nm100.scenario.schema.keys import Finding, Place
from pypsa_nm100.scenario.schema.root import Scenario
from pypsa_nm100.scenario.schema.source import TableSpec
from pypsa_nm100.scenario.tables.items import MOST_ROWS, Row, read_items
from pypsa_nm100.scenario.yaml_text import line_of, parse_yaml, tree_of

_MOST_ERRORS_SHOWN = 100


class Origin(NamedTuple):
    """The name and the credit of data that a scenario brings with it."""

    dataset: str
    note: str


@dataclass(frozen=True)
class Document:
    """A scenario's keys as plain values, and what it takes to say where each one stands.

    Attributes
    ----------
    content
        The keys and their values, not yet validated.
    label
        Names the scenario in messages.
    folder
        Its paths are relative to this.
    text
        The YAML that it was read from, if any.
    inline
        Files that exist only in memory, by the names that `content` gives them.
    checksums, faults, notes, remarks
        What the tables gave that have been read into `content`, as in `Items`.
    origin
        Set for a worked example that has data of its own.
    year
        Set if this is a pathway's scenario with one year's values.
    set_keys
        The dotted keys that have been changed since it was read.
    """

    content: dict[str, Any]
    label: str = "scenario"
    folder: Path = Path()
    text: str = ""
    inline: Mapping[str, bytes] = field(default_factory=dict)
    checksums: Mapping[str, str] = field(default_factory=dict)
    faults: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    origin: Origin | None = None
    year: int | None = None
    set_keys: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The scenario's own name, or else its file's."""
        return str(self.content.get("name") or Path(self.label).stem)

    def changed(self, changes: Mapping[str, Any]) -> Document:
        """Return a copy with dotted keys set, as in `sites.mesa.cost`. `*` means every item."""
        inline = dict(self.inline)
        content, keys = plain_copy(self.content, inline), (*self.set_keys, *changes)
        copy = replace(self, content=content, inline=inline, set_keys=keys)
        # A key that names a row has its table read in, so the table's own keys go before those.
        waiting = list(changes)
        while waiting:
            key = waiting[0]
            if not copy.is_key_of_a_table(key) and "." in key:
                key = next(filter(copy.is_key_of_a_table, waiting), key)
            waiting.remove(key)
            value, copy = plain_copy(changes[key], inline), copy.ready_for(key)
            if problem := copy.set_in_place(key, value):
                raise InputError(f"{self.label}: cannot set '{key}': {problem}")
        return copy

    def is_key_of_a_table(self, key: str) -> bool:
        """Tell whether a key is like `plants.sheet` or `plants.by_kind.Coal.variable_cost`."""
        group, head, *_ = [*key.split("."), ""]
        return group in MOST_ROWS and head in TableSpec.model_fields and bool(self._tables(group))

    def _tables(self, group: str) -> list[dict[str, Any]]:
        return [entry for entry in as_list(self.content.get(group)) if _is_table(entry)]

    def ready_for(self, key: str) -> Document:
        """Read a list's tables in, if the key names one of their rows."""
        group, _, rest = key.partition(".")
        if group in MOST_ROWS and rest and not self.is_key_of_a_table(key):
            return self.with_tables(group)
        return self

    def set_in_place(self, key: str, value: Any) -> str | None:
        """Set a dotted key in a copy that `changed` has made, or say why it cannot be set."""
        group, _, rest = key.partition(".")
        try:
            if self.is_key_of_a_table(key):
                set_in_tables(self._tables(group), rest, plain_copy(value, {}))
            else:
                set_key(self.content, key, plain_copy(value, {}), [Scenario])
        except InputError as error:
            return str(error)
        return None

    def with_tables(self, *groups: str) -> Document:
        """Return a copy in which each table's rows stand in its place, in these lists or in all."""
        content, checksums = dict(self.content), dict(self.checksums)
        faults, notes, remarks = self.faults, self.notes, self.remarks
        for group in groups or MOST_ROWS:
            entries = as_list(content.get(group))
            if not any(_is_table(entry) for entry in entries):
                continue
            content[group] = []
            for i, entry in enumerate(entries):
                if not _is_table(entry):
                    content[group].append(entry)
                    continue
                spec = self.table_spec(entry, (group, i))
                items = read_items((group, i), spec, self.folder, self.inline.get(spec.table))
                content[group] += items.rows
                faults, notes = (*faults, *items.faults), (*notes, *items.notes)
                remarks = (*remarks, *items.remarks)
                checksums[spec.table] = items.sha256
        return replace(
            self, content=content, checksums=checksums, faults=faults, notes=notes, remarks=remarks
        )

    def table_spec(self, entry: dict[str, Any], place: Place) -> TableSpec:
        """Check the keys of an entry that names a table."""
        # A pandas table has become {"file": its name}, as the entry itself or under `table`.
        if "table" not in entry:
            entry = {"table": entry}
        if isinstance(entry["table"], dict) and "file" in entry["table"]:
            entry = entry | {"table": entry["table"]["file"]}
        try:
            return TableSpec.model_validate(entry)
        except ValidationError as error:
            raise self.error(explain(error, place, TableSpec)) from None

    def validate(self, check: Callable[[Scenario], list[Finding]] = cross_check) -> Scenario:
        """Check each key by the schema, and the keys against each other by `check`."""
        whole = self.with_tables()
        try:
            scenario = Scenario.model_validate(whole.content)
            findings = check(scenario)
        except ValidationError as error:
            findings = [*explain(error), *check_names(whole.content)]
        if findings or whole.faults:
            raise whole.error(findings)
        return scenario

    def error(self, findings: list[Finding]) -> InputError:
        """Make one error of the tables' faults and the findings, each with its file and line."""
        tree = tree_of(self.text)
        # By what they say: the first message, and how many rows of a table have it.
        first: dict[object, str] = {fault: fault for fault in self.faults}
        counts: Counter[object] = Counter()
        for place, problem in findings:
            item, key = self._item_at(place), ".".join(str(part) for part in place[2:])
            written = self._as_written(place) if not isinstance(item, Row) else None
            if isinstance(item, Row) and key in item.borrowed:
                place = written = item.borrowed[key]
            if written is not None:
                line = line_of(tree, written)
                where = f"{self.label}, line {line}" if line else self.label
                message = f"{where}: {_key_text(place)}: {problem}"
                first[message] = message
            elif not item.was_refused(key):
                alike = (id(item.headings), key, problem.replace(f"'{item.get('name')}'", ""))
                first.setdefault(alike, f"{item.place(key)}: {problem}")
                counts[alike] += 1
        messages = [
            f"{message} Likewise in {counts[alike] - 1:,} more rows."
            if counts[alike] > 1
            else message
            for alike, message in first.items()
        ]
        shown = messages[:_MOST_ERRORS_SHOWN]
        if len(messages) > len(shown):
            shown.append(f"and {len(messages) - len(shown):,} more.")
        return InputError("\n".join(shown))

    def _item_at(self, place: Place) -> Any:
        """Give the item of a top-level list in which a place lies, or None."""
        if len(place) < 2:
            return None
        group, position = place[:2]
        items = self.content.get(str(group))
        if isinstance(items, list) and isinstance(position, int) and position < len(items):
            return items[position]
        return None

    def _as_written(self, place: Place) -> Place:
        """Give an item's place in the YAML, where all the rows of one table are one entry."""
        if self._item_at(place) is None:
            return place
        group, position, *keys = place
        earlier = self.content[str(group)][:position]
        entry_count = len(list(groupby(earlier, _entry_id)))
        return (group, entry_count, *keys)


def _entry_id(item: Any) -> int:
    # The rows of one table share their headings.
    return id(item.headings) if isinstance(item, Row) else id(item)


def _is_table(entry: Any) -> bool:
    return isinstance(entry, dict) and ("table" in entry or list(entry) == ["file"])


def _key_text(place: Place) -> str:
    """Write a place as in `sites[0].cost`."""
    parts = [f"[{part}]" if isinstance(part, int) else f".{part}" for part in place]
    return "".join(parts).lstrip(".") or "top level"


def read_document(path: Path) -> Document:
    """Read a scenario file."""
    text = decode(path, read_bytes(path, limits.SCENARIO_FILE_BYTES))
    text = text.replace("\u00a0", " ")  # text pasted from a web page has no-break spaces
    content = parse_yaml(text, str(path))
    if not isinstance(content, dict):
        raise InputError(
            f"{path}: this is not a scenario, which has keys such as `demand:`. "
            "`nm100 init` writes one."
        )
    return Document(content, str(path), path.parent, text)
