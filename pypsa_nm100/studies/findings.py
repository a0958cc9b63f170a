"""What every study returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pypsa_nm100.model.components import Sizes


@dataclass(frozen=True, eq=False)
class Findings:
    """A study's main table, with facts for its summary, any further tables, and any network."""

    table: pd.DataFrame
    summary: dict[str, Any] = field(default_factory=dict)
    more_tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    network: Any = None


def size_columns(sizes: Sizes) -> dict[str, float]:
    """Name each size as its column is named in a table, such as `sites.pv1.capacity_mw`."""
    return {str(key): size for key, size in sizes.items()}
