"""Generators of a PyPSA network that are not plants: load shedding, and supply that is as good as unlimited."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pypsa_nm100.network.generic.tables import Tables

_WORDS = re.compile(
    r"(?i)(?<![a-z])(?:(?:load)?shed(?:ding)?|voll|unserved|unmet|lost[ _-]?load|not[ _-]served)(?![a-z])"
)
# A size this many times the peak demand is there only to be out of reach.
_VAST = 100.0
# With no telling name, shedding can serve this many times the peak demand.
_AMPLE = 10.0
# It then costs at least this per MWh, and this many times what any real plant does.
_LEAST_PRICE, _LEAST_MARKUP = 1_000.0, 2.0
# At this many times what any real plant does, its size does not matter.
_ABSURD_MARKUP = 1e6


def _peak_mw(tables: Tables) -> float:
    return float(tables.series("Load", "p_set").abs().sum(axis=1).max()) or np.inf


def unlimited(tables: Tables) -> pd.Index:
    """The generators of a fixed size that no demand could come near."""
    generators = tables.static("Generator")
    size_mw = generators.p_nom * generators.sign.abs()
    return generators.index[
        ~generators.p_nom_extendable & (size_mw >= max(_VAST * _peak_mw(tables), 1e6))
    ]


def shedding(tables: Tables) -> pd.Index:
    """The generators that stand for demand left unserved, told by their names or by their price."""
    generators = tables.static("Generator")
    if generators.empty:
        return generators.index
    # PyPSA's own `add_load_shedding` uses the carrier `load`.
    labels = zip(generators.index, generators.carrier.astype(str), strict=True)
    named = np.array(
        [
            bool(_WORDS.search(f"{name} {carrier}")) or carrier.lower() == "load"
            for name, carrier in labels
        ]
    )
    price = tables.series("Generator", "marginal_cost").min() / generators.sign
    emits = tables.co2_rates("Generator") != 0
    is_real = emits | (generators.p_nom_extendable & (generators.capital_cost != 0))
    ample = generators.p_nom_extendable | (
        generators.p_nom * generators.sign.abs() >= _AMPLE * _peak_mw(tables)
    )
    cheap = price[price < _LEAST_PRICE].to_numpy().max(initial=1.0)
    absurd = (
        ~is_real & (price >= _ABSURD_MARKUP * cheap) & (price < _LEAST_PRICE).mul(price > 0).any()
    )
    could_be = ~is_real & (named | ample | absurd)
    dearest_plant = price[~could_be].to_numpy().max(initial=0.0)
    by_name = named & (price > 0) & (price >= dearest_plant)
    by_price = price >= max(_LEAST_PRICE, _LEAST_MARKUP * dearest_plant)
    return generators.index[could_be & (by_name | by_price)]
