"""Where a network came from, and the notes that its result needs."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from pathlib import Path

from pypsa_nm100.errors import listed
from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.network.generic.tables import Tables
from pypsa_nm100.network.names import META_KEY
from pypsa_nm100.report.outline.shedding import shedding
from pypsa_nm100.report.provenance import provenance_of

_BY_PERIOD = (
    "Costs are weighted by each period's `objective`, and emissions by its `years`, as PyPSA's limits count them. "
    "Energy is that of the snapshots."
)


def origin_of(
    tables: Tables, path: Path | None, warnings: list[str], notes: list[str]
) -> Provenance:
    """A network that nm100 built keeps the name of its data."""
    network = tables.network
    files = [] if path is None else sorted(path.glob("*.csv")) if path.is_dir() else [path]
    checksums = {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
    name = (
        network.name
        if network.name not in ("", "Unnamed Network")
        else path.resolve().stem
        if path
        else "network"
    )
    own = Provenance(
        str(name), dataset_note="Your own PyPSA network.", cost_unit="the network's own unit"
    )
    notes = (
        notes
        + ["Series and totals are means over the scenarios, by their probabilities."]
        * network.has_scenarios
    )
    notes += [_BY_PERIOD] * tables.by_period
    if tables.steps is not None:
        notes.append(
            f"Only {len(tables.steps):,} of its {len(network.snapshots):,} snapshots were solved and are shown."
        )
    if len(shed := shedding(tables)):
        notes.append(
            f"Generator {listed(shed)} is taken for load shedding, and not counted as generation."
        )
    origin = provenance_of(network) if META_KEY in network.meta else own
    return replace(origin, scenario={}, input_checksums=checksums, warnings=warnings, notes=notes)
