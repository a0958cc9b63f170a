"""Where a network came from, and the notes that its result needs."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from pathlib import Path

from pypsa_nm100.errors import quoted_list
from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.network.generic.tables import Tables
from pypsa_nm100.network.names import META_KEY
from pypsa_nm100.report.outline.shedding import shedding
from pypsa_nm100.report.provenance import provenance_of

_NO_NAMES = ("", "Unnamed Network")  # the second is PyPSA's default


def origin_of(
    tables: Tables, path: Path | None, warnings: list[str], notes: list[str]
) -> Provenance:
    """Describe a solved network, read from `path` if that is given.

    A network that nm100 built keeps its name and that of its data.
    """
    network = tables.network
    if META_KEY in network.meta:
        origin = provenance_of(network)
    else:
        origin = Provenance(
            _name(network.name, path),
            dataset_note="Your own PyPSA network.",
            cost_unit="the network's own unit",
        )
    return replace(
        origin,
        scenario={},
        input_checksums=_checksums(path),
        warnings=warnings,
        notes=notes + _notes_on_reading(tables),
    )


def _name(own_name: str, path: Path | None) -> str:
    if own_name not in _NO_NAMES:
        return str(own_name)
    return path.resolve().stem if path else "network"


def _checksums(path: Path | None) -> dict[str, str]:
    if path is None:
        return {}
    files = sorted(path.glob("*.csv")) if path.is_dir() else [path]
    return {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files}


def _notes_on_reading(tables: Tables) -> list[str]:
    """Say what a reader must know to take the figures rightly."""
    notes = []
    if tables.network.has_scenarios:
        notes.append("Series and totals are means over the scenarios, by their probabilities.")
    if tables.by_period:
        notes.append(
            "Costs are weighted by each period's `objective`, and emissions by its `years`, as "
            "PyPSA's limits count them. Energy is that of the snapshots."
        )
    if tables.steps is not None:
        solved, in_all = len(tables.steps), len(tables.network.snapshots)
        notes.append(f"Only {solved:,} of its {in_all:,} snapshots were solved and are shown.")
    shed = shedding(tables)
    if len(shed):
        notes.append(
            f"Generator {quoted_list(shed)} is taken for load shedding, "
            "and not counted as generation."
        )
    return notes
