"""Where a result came from: its scenario and data, kept in its network, and its software."""

from __future__ import annotations

import math
from dataclasses import asdict, fields
from importlib.metadata import version
from platform import python_version
from typing import Any

from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.model.standard import Judgement
from pypsa_nm100.network.names import META_KEY
from pypsa_nm100.report.formats import plain

# The version of a result folder's format.
RESULT_FORMAT = 1
_PACKAGES = (
    "pypsa-nm100",
    "pypsa",
    "linopy",
    "highspy",
    "numpy",
    "pandas",
    "pvlib",
    "windpowerlib",
)


def versions() -> dict[str, str]:
    """List the versions of the software that a result can depend on."""
    return {"python": python_version()} | {name: version(name) for name in _PACKAGES}


def label_network(network: Any, origin: Provenance) -> Any:
    """Put the scenario and the data set into a network's metadata, and return the network."""
    network.name = origin.name
    own = network.meta.get(META_KEY, {}) | plain(asdict(origin))
    network.meta = network.meta | {META_KEY: own}
    return network


def provenance_of(network: Any) -> Provenance:
    """Read back what `label_network` wrote."""
    meta = {"name": "network"} | network.meta.get(META_KEY, {})
    names = [each.name for each in fields(Provenance)]
    return Provenance(**{name: meta[name] for name in names if name in meta})


def stored_bound(summary: dict[str, Any]) -> float:
    """Read a lower bound, which JSON has as null if nothing is known."""
    return -math.inf if summary["lower_bound"] is None else float(summary["lower_bound"])


def stored_judgement(summary: dict[str, Any]) -> Judgement | None:
    """Read a design's risk, if it was sized to a standard."""
    if "reliability" not in summary:
        return None
    return Judgement(**{each.name: summary[each.name] for each in fields(Judgement)})
