"""Where a result came from: its scenario and data, kept in its network, and its software."""

from __future__ import annotations

import platform
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.network.names import META_KEY
from pypsa_nm100.report.formats import plain

RESULT_FORMAT = 1


def versions() -> dict[str, str]:
    names = (
        "pypsa-nm100",
        "pypsa",
        "linopy",
        "highspy",
        "numpy",
        "pandas",
        "pvlib",
        "windpowerlib",
    )
    return {"python": platform.python_version()} | {name: version(name) for name in names}


def label_network(network: Any, origin: Provenance) -> Any:
    """Put the scenario and the data set into the network's metadata."""
    network.name = origin.name
    network.meta = network.meta | {META_KEY: network.meta.get(META_KEY, {}) | plain(asdict(origin))}
    return network


def provenance_of(network: Any) -> Provenance:
    meta = {"name": "network"} | network.meta.get(META_KEY, {})
    return Provenance(**{key: meta[key] for key in Provenance.__annotations__ if key in meta})
