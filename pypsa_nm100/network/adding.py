"""Add many parts to a PyPSA network in few calls, since each call to `Network.add` is slow."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import Part


def add_parts(network: Network, parts: list[Part]) -> None:
    """Add the parts, buses first. All of one class go in together."""
    batches: dict[str, list[Part]] = defaultdict(list)
    for part in sorted(parts, key=lambda part: part.component != "Bus"):
        batches[part.component].append(part)
    for component, batch in batches.items():
        constants: dict[str, dict[str, Any]] = defaultdict(dict)
        varying: dict[str, dict[str, Any]] = defaultdict(dict)
        for part in batch:
            for attribute, given in part.values.items():
                value = constant_or_series(given)
                (varying if np.ndim(value) else constants)[attribute][part.name] = value
        names, defaults = [part.name for part in batch], network.c[component].defaults.default
        columns = {
            attribute: [by_name.get(name, defaults.get(attribute, np.nan)) for name in names]
            for attribute, by_name in constants.items()
        }
        network.add(component, names, **pd.DataFrame(columns, index=names))
        tables = network.c[component].dynamic
        for attribute, by_name in varying.items():
            new = pd.DataFrame(by_name, index=network.snapshots, dtype=float)
            others = tables[attribute].drop(columns=list(by_name), errors="ignore")
            tables[attribute] = pd.concat([others, new], axis=1).rename_axis(columns="name")


def constant_or_series(value: Any) -> Any:
    """Turn an array that never changes into a number, and leave any other value as it is."""
    if isinstance(value, np.ndarray) and not np.ptp(value):
        return float(value[0])
    return value
