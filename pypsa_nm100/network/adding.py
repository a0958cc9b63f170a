"""Add many parts to a PyPSA network in few calls, since each call to `Network.add` is slow."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import Part


def add_parts(network: Network, parts: list[Part]) -> None:
    """Add the parts, buses first. Those with the same class and attributes go in together."""
    batches: dict[tuple[Any, ...], list[Part]] = defaultdict(list)
    for part in sorted(parts, key=lambda part: part.component != "Bus"):
        values = {key: constant_or_series(value) for key, value in part.values.items()}
        shape = tuple((key, np.ndim(value)) for key, value in values.items())
        batches[part.component, shape].append(part._replace(values=values))
    for (component, shape), batch in batches.items():
        attributes = {}
        for key, varies in shape:
            by_name = {part.name: part.values[key] for part in batch}
            if varies:
                attributes[key] = pd.DataFrame(by_name, index=network.snapshots)
            else:
                attributes[key] = pd.Series(by_name)
        network.add(component, [part.name for part in batch], **attributes)


def constant_or_series(value: Any) -> Any:
    """Turn an array that never changes into a number, and leave any other value as it is."""
    if isinstance(value, np.ndarray) and not np.ptp(value):
        return float(value[0])
    return value
