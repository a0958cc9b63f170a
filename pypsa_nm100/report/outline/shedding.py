"""Generators of a PyPSA network that are not plants: load shedding, and unlimited supply."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Mask
from pypsa_nm100.network.generic.tables import Tables

_TELLING_WORDS = re.compile(
    r"""
    (?<![a-z])
    ( (load)?shed(ding)? | voll | unserved | unmet | lost[ _-]?load | not[ _-]served )
    (?![a-z])
    """,
    re.IGNORECASE | re.VERBOSE,
)
# A size of this many times the peak demand is there only to be out of reach.
_VAST_TIMES_PEAK = 100.0
# No real plant is as large. A small test network may well have one of a hundred times its demand.
_VAST_MW = 1e6
# With no telling name, shedding must be able to serve this many times the peak demand.
_AMPLE_TIMES_PEAK = 10.0
# It must then cost this much per MWh, which is above real plants and below any value of lost load.
_LEAST_PRICE = 1_000.0
# It must also cost this many times what the dearest real plant does.
_LEAST_MARKUP = 2.0
# At this many times the price of ordinary plants, its size does not matter.
_ABSURD_MARKUP = 1e6


def unlimited(tables: Tables) -> pd.Index:
    """Name the generators of a fixed size that no demand could come near."""
    generators = tables.static("Generator")
    is_vast = _size_mw(generators) >= max(_VAST_TIMES_PEAK * _peak_mw(tables), _VAST_MW)
    return generators.index[~generators.p_nom_extendable & is_vast]


def shedding(tables: Tables) -> pd.Index:
    """Name the generators that stand for unserved demand, told by their names or their price."""
    generators = tables.static("Generator")
    if generators.empty:
        return generators.index
    price = tables.series("Generator", "marginal_cost").min() / generators.sign
    emits = tables.co2_rates("Generator") != 0
    costs_to_build = generators.p_nom_extendable & (generators.capital_cost != 0)
    is_named = _has_telling_name(generators)
    is_large = _size_mw(generators) >= _AMPLE_TIMES_PEAK * _peak_mw(tables)
    is_suspect = is_named | is_large | generators.p_nom_extendable | _is_absurd(price)
    could_be = is_suspect & ~emits & ~costs_to_build

    dearest_plant = price[~could_be].to_numpy().max(initial=0.0)
    by_name = is_named & (price > 0) & (price >= dearest_plant)
    by_price = price >= max(_LEAST_PRICE, _LEAST_MARKUP * dearest_plant)
    return generators.index[could_be & (by_name | by_price)]


def _size_mw(generators: pd.DataFrame) -> pd.Series:
    """PyPSA-Eur gives its shedding in kW, by a `sign` of 0.001."""
    return generators.p_nom * generators.sign.abs()


def _peak_mw(tables: Tables) -> float:
    """Return the peak demand. With no demand it is infinite, so that no size counts as large."""
    peak_mw = float(tables.series("Load", "p_set").abs().sum(axis=1).max())
    return peak_mw or np.inf


def _has_telling_name(generators: pd.DataFrame) -> Mask:
    found = []
    for name, carrier in generators.carrier.astype(str).items():
        # PyPSA's own `add_load_shedding` uses the carrier `load`.
        found.append(carrier.lower() == "load" or bool(_TELLING_WORDS.search(f"{name} {carrier}")))
    return np.array(found)


def _is_absurd(price: pd.Series) -> pd.Series:
    """Mark the prices far above all ordinary ones. If there is no ordinary one, none is."""
    ordinary = price[(price > 0) & (price < _LEAST_PRICE)]
    if ordinary.empty:
        return pd.Series(False, price.index)
    return price >= _ABSURD_MARKUP * max(ordinary.max(), 1.0)
