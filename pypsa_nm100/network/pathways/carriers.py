"""The carriers of a pathway's components, and the global constraints that count them.

Components of one kind share a carrier, unless their rates differ or a limit must tell them apart.
A rate that changes by year is told to PyPSA as an efficiency that does.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pypsa_nm100.network.carriers import EMITTING, IS_RENEWABLE, NON_RENEWABLE, RATE, carrier_values
from pypsa_nm100.network.names import Part, helper_name
from pypsa_nm100.network.pathways.draft import OWN_CARRIER, PathwayDraft

# Makes a rate as good as 0, and still lets a share count the output.
_EFFICIENCY_OF_NO_RATE = 1e15


def with_carriers(draft: PathwayDraft) -> list[Part]:
    """Return the carriers, the draft's parts in PyPSA's terms, and then its limits."""
    carriers: dict[str, dict[str, Any]] = {}
    names: dict[Any, str] = {}
    of_owner, translated = {}, []
    # What has no rate comes first, and so keeps the plain name of its kind.
    for part in sorted(draft.parts, key=lambda part: RATE in part.values):
        values = dict(part.values)
        translated.append(part._replace(values=values))
        if values.get("carrier_attribute") in (EMITTING, NON_RENEWABLE):
            values["carrier_attribute"] += f"_{values['investment_period']}"
        if "carrier" not in values:
            continue
        kind, owner = values["carrier"], values.pop(OWN_CARRIER, None)
        rate, counts = _rate_and_counts(draft, values)
        likeness = (kind, owner, rate, *counts.values())
        if likeness not in names:
            is_plain = owner is None and kind not in carriers
            name = names[likeness] = kind if is_plain else helper_name(kind, owner or part.name)
            carriers[name] = carrier_values(name, kind, rate) | counts
        values["carrier"] = of_owner[owner] = names[likeness]
    limits = [
        Part("GlobalConstraint", name, values | {"carrier_attribute": of_owner[owner]})
        for name, owner, values in draft.limits
    ]
    return [Part("Carrier", *each) for each in carriers.items()] + translated + limits


def _rate_and_counts(draft: PathwayDraft, values: dict[str, Any]) -> tuple[float, dict[str, float]]:
    """Replace a generator's rates by its efficiency. Return its carrier's rate and attributes.

    PyPSA divides every attribute by the efficiency, so what counts once has that as its own.
    """
    systems = draft.pathway.systems
    rates = values.pop(RATE, [0.0] * len(systems))
    are_renewable = values.pop(IS_RENEWABLE, [True] * len(systems))
    rate, efficiencies = max(rates, key=abs), [1.0] * len(systems)
    if len(set(rates)) > 1:
        efficiencies = [rate / own if own else _EFFICIENCY_OF_NO_RATE for own in rates]
        values["efficiency"] = np.repeat(efficiencies, [system.steps for system in systems])
    counts = {}
    for number, year in enumerate(draft.pathway.years):
        rules, once = systems[number].emissions, efficiencies[number]
        if rules.clean_fraction is not None:
            counts[f"{EMITTING}_{year}"] = once if rates[number] > 0 else 0.0
        if rules.renewable_fraction is not None:
            counts[f"{NON_RENEWABLE}_{year}"] = 0.0 if are_renewable[number] else once
    return rate, counts
