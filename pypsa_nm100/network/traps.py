"""What is right by PyPSA's rules in a solved network, but probably not what its author meant."""

from __future__ import annotations

import numpy as np

from pypsa_nm100.errors import listed
from pypsa_nm100.network.library import Network

_NOISE_SHARE = 1e-6  # of the largest flow on any link


def energy_from_nothing(network: Network) -> list[str]:
    """A warning if a lossy link runs backwards: PyPSA then delivers more than the link takes."""
    flows = network.c["Link"].dynamic["p0"]
    backwards = flows.loc[:, (flows < -_NOISE_SHARE * np.abs(flows.fillna(0).to_numpy()).max(initial=0.0)).any()]
    if backwards.empty:
        return []
    taken = network.c["Link"].dynamic["p1"].reindex_like(backwards)
    made_mw = (-backwards - taken).where((backwards < 0) & (taken > 0), 0.0)
    made_mw = made_mw.loc[:, (made_mw > _NOISE_SHARE * backwards.abs()).any()]
    if made_mw.empty:
        return []
    names = listed(made_mw.columns.get_level_values(-1).unique())
    return [
        f"Link {names} runs backwards with an efficiency below 1, and so makes energy: up to "
        f"{made_mw.max().max():,.4g} MW more comes out than goes in. Use one link for each direction."
    ]
