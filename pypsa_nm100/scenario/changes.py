"""Changes."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.scenario.schema.keys import Sections, keys_of, sections_in
from pypsa_nm100.scenario.tables.items import Row


def _plain(value: Any, inline: dict[str, bytes]) -> Any:
    """A copy in which YAML aliases are separate objects, and pandas tables are CSV files in `inline`."""
    if isinstance(value, pd.Series | pd.DataFrame):
        table = (
            value.rename("value")
            if isinstance(value, pd.Series) and not isinstance(value.name, str)
            else value
        )
        numbered = isinstance(table, pd.DataFrame) and table.index.dtype.kind == "i"
        label = table.index.name if isinstance(table.index.name, str) else "time"
        data = table.to_csv(
            index=not numbered, index_label=label, date_format="%Y-%m-%dT%H:%M:%S%z"
        ).encode()
        inline[name := f"table-{hashlib.sha256(data).hexdigest()[:12]}"] = data
        return {"file": name}
    if isinstance(value, Mapping):
        found = {key: _plain(item, inline) for key, item in value.items()}
        if isinstance(value, Row):
            return value.holding(found)
        return (
            found | found["file"]
            if isinstance(value.get("file"), pd.Series | pd.DataFrame)
            else found
        )
    if isinstance(value, list | tuple):
        return [_plain(item, inline) for item in value]
    return (
        str(value)
        if isinstance(value, Path)
        else value.item()
        if isinstance(value, np.generic)
        else value
    )


def _set(node: Any, key: str, value: Any, sections: Sections) -> None:
    fields = keys_of(sections)
    head, _, rest = key.partition(".")
    if isinstance(node, list):
        names = [str(item.get("name", "")) if isinstance(item, dict) else "" for item in node]
        # A name may itself hold dots.
        named = [i for i, name in enumerate(names) if name and key.startswith(f"{name}.")]
        if key in names:
            node[names.index(key)] = {"name": key} | value if isinstance(value, dict) else value
            return
        if named:
            chosen, rest = (
                [longest := max(named, key=lambda i: len(names[i]))],
                key[len(names[longest]) + 1 :],
            )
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
            node[head] = [
                {"name": "battery" if head == "storage" else head} | (node.get(head) or {})
            ]
        if not isinstance(node.get(head), dict | list):
            node[head] = {}
        _set(node[head], rest, value, sections_in(fields.get(head)))
