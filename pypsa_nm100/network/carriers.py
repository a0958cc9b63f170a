"""Carriers, and how emissions are told to PyPSA through them.

PyPSA gives a rate to a carrier, and divides it by each generator's efficiency. So the plants of one
kind share a carrier, and their efficiencies make up their own rates.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import pandas as pd

from pypsa_nm100.model.system import System
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import CLEAN_SHARE, CO2_CAP, Part, part
from pypsa_nm100.palette import COLOURS, colour_of

RATE = "co2_t_per_mwh"  # of a generator's part, until `with_carriers` has translated it
EMITTING = "emitting"  # of a carrier: 1 if the clean share counts it
_HELPER_COLOURS = dict.fromkeys(("AC", "line losses"), COLOURS["line"])
_HELPER_COLOURS |= dict.fromkeys(("storage power", "charging", "discharging"), COLOURS["storage"])


def with_carriers(network: Network, system: System, parts: list[Part]) -> list[Part]:
    """The parts, and the carriers that the network lacks for them."""
    known = network.c["Carrier"].static.co2_emissions.to_dict()
    least: dict[str, float] = defaultdict(float)
    for _, _, values in parts:
        if rate := values.get(RATE):
            least[values["carrier"]] = min(rate, least[values["carrier"]] or rate, key=abs)
    counts_mwh = system.emissions.clean_fraction is not None
    carriers: dict[str, dict[str, Any]] = {}
    translated: list[Part] = []
    for component, name, values in parts:
        if (kind := values.get("carrier")) is not None:
            values, carrier, base = dict(values), kind, known.get(kind, least[kind])
            if component == "Generator":
                rate = values.pop(RATE, 0.0)
                # The clean share is divided by the efficiency too, so there each rate needs a carrier.
                # So does a rate of the other sign, since an efficiency is above zero.
                if (rate and rate * base <= 0) or (counts_mwh and rate != base):
                    carrier, base = part(kind, f"{rate!r} t/MWh"), rate
                values |= {"carrier": carrier, "efficiency": base / rate if rate else math.inf if base else 1.0}
            carriers[carrier] = {"color": _HELPER_COLOURS.get(kind) or colour_of(kind), "co2_emissions": base}
            carriers[carrier] |= {"nice_name": kind * (carrier != kind)} | (
                {EMITTING: float(base > 0)} if counts_mwh else {}
            )
        translated.append((component, name, values))
    return [("Carrier", name, values) for name, values in carriers.items() if name not in known] + translated


def emission_limits(system: System) -> list[Part]:
    limits = ((CO2_CAP, "co2_emissions", system.max_co2_t), (CLEAN_SHARE, EMITTING, system.max_emitting_mwh))
    common = {"type": "primary_energy", "sense": "<="}
    return [
        ("GlobalConstraint", name, common | {"carrier_attribute": attribute, "constant": most})
        for name, attribute, most in limits
        if math.isfinite(most)
    ]


def per_mwh(network: Network, attribute: str = "co2_emissions") -> pd.Series:
    """What each generator's MWh counts towards a limit on this attribute of the carriers."""
    generators, carriers = network.c["Generator"].static, network.c["Carrier"].static
    of_carrier = carriers.get(attribute, pd.Series(dtype=float))
    return generators.carrier.map(of_carrier).astype(float).fillna(0.0) / generators.efficiency
