"""Carriers, and how emissions are told to PyPSA through them.

PyPSA gives a rate to a carrier, and divides it by each generator's efficiency. So the plants of
one kind share a carrier, and their efficiencies make up their own rates.
"""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from pypsa_nm100.model.system import System
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import Part, helper_name
from pypsa_nm100.palette import COLOURS, colour_of

# An attribute of a carrier, which is 1 if the clean share counts it.
EMITTING = "emitting"
# A generator's own rate. PyPSA has no such attribute, so `with_carriers` replaces it.
_RATE = "co2_t_per_mwh"
_HELPER_COLOURS = {
    "AC": COLOURS["line"],
    "line losses": COLOURS["line"],
    "storage power": COLOURS["storage"],
    "charging": COLOURS["storage"],
    "discharging": COLOURS["storage"],
    "inflow": COLOURS["hydro"],
}


def with_carriers(network: Network, system: System, parts: list[Part]) -> list[Part]:
    """Return the carriers that the network lacks, and then the parts in PyPSA's terms."""
    known_rates = network.c["Carrier"].static.co2_emissions.to_dict()
    rate_of_kind = _least_rates(parts) | known_rates
    has_clean_share = system.emissions.clean_fraction is not None
    carriers: dict[str, dict[str, Any]] = {}
    translated = []
    for part in parts:
        values = dict(part.values)
        translated.append(part._replace(values=values))
        if "carrier" not in values:
            continue
        kind = carrier = values["carrier"]
        carrier_rate = rate_of_kind.get(kind, 0.0)
        if part.component == "Generator":
            rate = values.pop(_RATE, 0.0)
            # No efficiency above zero makes up a rate from one of the other sign, or from none.
            is_out_of_reach = rate != 0 and rate * carrier_rate <= 0
            # The clean share is divided by the efficiency too, so there that must stay 1.
            if is_out_of_reach or (has_clean_share and rate != carrier_rate):
                carrier, carrier_rate = helper_name(kind, f"{rate!r} t/MWh"), rate
            values |= {"carrier": carrier, "efficiency": _efficiency(carrier_rate, rate)}
        carriers[carrier] = {
            "color": _HELPER_COLOURS.get(kind) or colour_of(kind),
            "co2_emissions": carrier_rate,
            "nice_name": "" if carrier == kind else kind,
        }
        if has_clean_share:
            carriers[carrier][EMITTING] = float(carrier_rate > 0)
    new = [Part("Carrier", name, carriers[name]) for name in carriers if name not in known_rates]
    return new + translated


def per_mwh(network: Network, attribute: str = "co2_emissions") -> pd.Series:
    """Return what each generator's MWh counts towards a limit on this attribute of the carriers."""
    generators, carriers = network.c["Generator"].static, network.c["Carrier"].static
    of_carrier = carriers.get(attribute, pd.Series(dtype=float))
    return generators.carrier.map(of_carrier).astype(float).fillna(0.0) / generators.efficiency


def _least_rates(parts: list[Part]) -> dict[str, float]:
    """Find, for each kind that emits, the rate that is nearest to zero without being zero."""
    least: dict[str, float] = {}
    for part in parts:
        rate = part.values.get(_RATE)
        if rate:
            kind = part.values["carrier"]
            least[kind] = min(rate, least.get(kind, rate), key=abs)
    return least


def _efficiency(carrier_rate: float, own_rate: float) -> float:
    """Return the efficiency that turns a carrier's rate into a generator's own."""
    if own_rate:
        return carrier_rate / own_rate
    return math.inf if carrier_rate else 1.0
