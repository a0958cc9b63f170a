"""Change a scenario's content from Python or the command line, before it is validated."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.scenario.schema.fields import FIRST_PLAN_YEAR, LAST_PLAN_YEAR
from pypsa_nm100.scenario.schema.keys import Sections, keys_of, sections_in
from pypsa_nm100.scenario.tables.items import Row

# These may be written as one item, or left out. The item then has this name.
_NAME_OF_ONLY_ITEM = {"storage": "battery", "trade": "trade"}


def plain_copy(value: Any, inline: dict[str, bytes]) -> Any:
    """Copy a value into what a YAML file could hold, with no two parts the same object.

    A pandas table is put into `inline` as a CSV file, and becomes `{"file": its name}`. A Series
    whose index is years becomes a mapping.
    """
    if _is_by_year(value):
        value = {int(year): item for year, item in value.dropna().items()}
    if isinstance(value, pd.Series | pd.DataFrame):
        data = _as_csv(value)
        name = f"table-{hashlib.sha256(data).hexdigest()[:12]}"
        inline[name] = data
        return {"file": name}
    if isinstance(value, Mapping):
        copy = {key: plain_copy(item, inline) for key, item in value.items()}
        if isinstance(value, Row):
            return value.holding(copy)
        if isinstance(value.get("file"), pd.Series | pd.DataFrame):
            copy["file"] = copy["file"]["file"]  # it stood under that key already
        return copy
    if isinstance(value, list | tuple):
        return [plain_copy(item, inline) for item in value]
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, np.generic):
        return value.item()
    return value


def _is_by_year(value: Any) -> bool:
    if not isinstance(value, pd.Series) or value.index.dtype.kind != "i":
        return False
    return bool(value.index.min() >= FIRST_PLAN_YEAR and value.index.max() <= LAST_PLAN_YEAR)


def _as_csv(table: pd.Series | pd.DataFrame) -> bytes:
    if isinstance(table, pd.Series) and not isinstance(table.name, str):
        table = table.rename("value")
    index_only_counts = isinstance(table, pd.DataFrame) and table.index.dtype.kind == "i"
    text: str = table.to_csv(
        index=not index_only_counts,
        index_label=table.index.name if isinstance(table.index.name, str) else "time",
        date_format="%Y-%m-%dT%H:%M:%S%z",
    )
    return text.encode()


def set_key(node: Any, key: str, value: Any, sections: Sections) -> None:
    """Set a dotted key such as `sites.mesa.cost` within `node`, whose schema is `sections`."""
    if isinstance(node, list):
        _set_in_list(node, key, value, sections)
        return
    known = keys_of(sections)
    head, _, rest = key.partition(".")
    if not isinstance(node, dict) or (known and head not in known):
        raise InputError(f"there is no key '{head}'. {suggest(head, known)}")
    if not rest:
        node[head] = value
        return
    if head == "by_year":
        node[head] = _with_values_by_year(node.get(head), rest, value)
        return
    if head in _NAME_OF_ONLY_ITEM and not isinstance(node.get(head), list):
        node[head] = [{"name": _NAME_OF_ONLY_ITEM[head]} | (node.get(head) or {})]
    if not isinstance(node.get(head), dict | list):
        node[head] = {}
    set_key(node[head], rest, value, sections_in(known.get(head)))


def set_in_tables(tables: list[dict[str, Any]], key: str, value: Any) -> None:
    """Set a key such as `sheet`, `where.State` or `by_kind.Coal.variable_cost` in each table."""
    head, _, rest = key.partition(".")
    kinds = [str(kind) for table in tables for kind in table.get("by_kind") or {}]
    for table in tables:
        if not rest:
            table[head] = value
            continue
        if not isinstance(table.get(head), dict):
            table[head] = {}
        section, name = table[head], rest
        if head == "by_kind" and "." in rest and rest not in kinds:
            # A kind may itself hold dots, so the longest one that fits is meant.
            fitting = [kind for kind in kinds if rest.lower().startswith(f"{kind.lower()}.")]
            kind = max(fitting, key=len, default=rest.partition(".")[0])
            if fitting and kind not in section:
                continue  # it is another table's
            section, name = section.setdefault(kind, {}), rest[len(kind) + 1 :]
        section.pop(name, None)  # what is set last counts
        section[name] = value


def _with_values_by_year(before: Any, key: str, value: Any) -> dict[str, Any]:
    """Set all of a dotted key's values, or only one year's, as in `demand.scale.2040`."""
    rows: dict[str, Any] = before if isinstance(before, dict) else {}
    row, _, year = key.rpartition(".")
    if not (row and year.isdigit() and len(year) == 4):
        return rows | {key: value}
    given = rows[row] if isinstance(rows.get(row), dict) else {}
    others = {each: given[each] for each in given if str(each) != year}
    return rows | {row: others | {int(year): value}}


def _set_in_list(items: list[Any], key: str, value: Any, sections: Sections) -> None:
    """Set a key that starts with an item's name, with its number, or with `*` for all items.

    In a list of one, the item need not be named.
    """
    names = [str(item.get("name", "")) if isinstance(item, dict) else "" for item in items]
    if key in names:
        items[names.index(key)] = {"name": key} | value if isinstance(value, dict) else value
        return

    known = keys_of(sections)
    head, _, rest = key.partition(".")
    # A name may itself hold dots, so the longest one that fits is meant.
    fitting = [name for name in names if name and key.startswith(f"{name}.")]
    if fitting:
        name = max(fitting, key=len)
        chosen, rest = [items[names.index(name)]], key.removeprefix(f"{name}.")
    elif head == "*":
        chosen = items
    elif head in known and len(items) == 1:
        chosen, rest = items, key
    elif head.isdigit() and int(head) < len(items):
        chosen = [items[int(head)]]
    else:
        choices = [name for name in names if name] + ["*"]
        if not rest:
            choices += known
        raise InputError(f"there is no item or key '{head}'. {suggest(head, choices)}")
    for item in chosen:
        set_key(item, rest, value, sections)
