"""Carriers, and how emissions are told to PyPSA through them.

PyPSA gives a rate to a carrier, and divides it by each generator's efficiency. So the plants of
one kind share a carrier, and their efficiencies make up their own rates.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import pandas as pd

from pypsa_nm100.model.components import Emissions
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import Part, helper_name
from pypsa_nm100.palette import COLOURS, colour_of

# Attributes of a carrier, which are 1 if the clean share, or the renewable share, limits it.
EMITTING = "emitting"
NON_RENEWABLE = "non_renewable"
# A generator's own facts. PyPSA has no such attributes, so `with_carriers` replaces them.
RATE = "co2_t_per_mwh"
IS_RENEWABLE = "is_renewable"
_HELPER_COLOURS = {
    "AC": COLOURS["line"],
    "line losses": COLOURS["line"],
    "storage power": COLOURS["storage"],
    "charging": COLOURS["storage"],
    "discharging": COLOURS["storage"],
    "inflow": COLOURS["hydro"],
}


def with_carriers(network: Network, rules: Emissions, parts: list[Part]) -> list[Part]:
    """Return the carriers that the network lacks, and then the parts in PyPSA's terms."""
    known_rates = network.c["Carrier"].static.co2_emissions.to_dict()
    rate_of_kind = _least_rates(parts) | known_rates
    mixed_kinds = _partly_renewable(parts)
    carriers: dict[str, dict[str, Any]] = {}
    translated = []
    for part in parts:
        values = dict(part.values)
        translated.append(part._replace(values=values))
        if "carrier" not in values:
            continue
        kind = carrier = values["carrier"]
        carrier_rate = rate_of_kind.get(kind, 0.0)
        is_renewable = values.pop(IS_RENEWABLE, True)
        if part.component == "Generator":
            rate = values.pop(RATE, 0.0)
            # No efficiency above zero makes up a rate from one of the other sign, or from none.
            is_out_of_reach = rate != 0 and rate * carrier_rate <= 0
            # A share is divided by the efficiency too, so there that must stay 1.
            if is_out_of_reach or (rules.has_share and rate != carrier_rate):
                carrier, carrier_rate = helper_name(kind, f"{rate!r} t/MWh"), rate
            if not is_renewable and (kind in mixed_kinds or kind in known_rates):
                carrier = helper_name(carrier, "not renewable")
            values |= {"carrier": carrier, "efficiency": _efficiency(carrier_rate, rate)}
        carriers[carrier] = carrier_values(carrier, kind, carrier_rate)
        if rules.clean_fraction is not None:
            carriers[carrier][EMITTING] = float(carrier_rate > 0)
        if rules.renewable_fraction is not None:
            carriers[carrier][NON_RENEWABLE] = float(not is_renewable)
    new = [Part("Carrier", name, carriers[name]) for name in carriers if name not in known_rates]
    return new + translated


def carrier_values(name: str, kind: str, co2_t_per_mwh: float) -> dict[str, Any]:
    """Describe a carrier that stands for some or all components of a kind."""
    return {
        "color": _HELPER_COLOURS.get(kind) or colour_of(kind),
        "co2_emissions": co2_t_per_mwh,
        "nice_name": "" if name == kind else kind,
    }


def per_mwh(network: Network, attribute: str = "co2_emissions") -> pd.Series:
    """Return what each generator's MWh counts towards a limit on this attribute of the carriers."""
    generators, carriers = network.c["Generator"].static, network.c["Carrier"].static
    of_carrier = carriers.get(attribute, pd.Series(dtype=float))
    return generators.carrier.map(of_carrier).astype(float).fillna(0.0) / generators.efficiency


def _least_rates(parts: list[Part]) -> dict[str, float]:
    """Find, for each kind that emits, the rate that is nearest to zero without being zero."""
    least: dict[str, float] = {}
    for part in parts:
        rate = part.values.get(RATE)
        if rate:
            kind = part.values["carrier"]
            least[kind] = min(rate, least.get(kind, rate), key=abs)
    return least


def _partly_renewable(parts: list[Part]) -> set[str]:
    """Find the kinds of which the renewable share limits some components, but not all."""
    verdicts: dict[str, set[bool]] = defaultdict(set)
    for part in parts:
        if "carrier" in part.values:
            verdicts[part.values["carrier"]].add(part.values.get(IS_RENEWABLE, True))
    return {kind for kind, found in verdicts.items() if len(found) > 1}


def _efficiency(carrier_rate: float, own_rate: float) -> float:
    """Return the efficiency that turns a carrier's rate into a generator's own."""
    if own_rate:
        return carrier_rate / own_rate
    return math.inf if carrier_rate else 1.0
