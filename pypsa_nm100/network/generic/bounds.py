"""Attributes of any PyPSA network that contradict each other, or that are past nm100's limits."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import NOMINAL

_MOST_NAMED = 10


def check_size(network: Network) -> None:
    counts = {kind: len(network.c[kind].static.index.unique("name")) for kind in ("Bus", "Line", "Transformer")}
    for what, count, most in (
        ("buses", counts["Bus"], limits.BUSES),
        ("lines", counts["Line"] + counts["Transformer"], limits.LINES),
        ("snapshots", len(network.snapshots), limits.STEPS),
    ):
        if count > most:
            raise InputError(f"The network has {count:,} {what}, more than the limit of {most:,}. Cluster it.")
    if not counts["Bus"]:
        raise InputError("The network has no buses. Give one that PyPSA exported, as a .nc file or a CSV folder.")


def check_bounds(network: Network, only_sizes: bool = True) -> None:
    """The rest can do no harm where a size may be zero, so they are checked only once there is no solution."""
    if found := [*_sizes(network), *(() if only_sizes else _shares(network))]:
        more = f"; and {len(found) - _MOST_NAMED:,} more" * (len(found) > _MOST_NAMED)
        raise InputError(f"In the network, {'; '.join(found[:_MOST_NAMED])}{more}. Correct that in PyPSA.")


def _sizes(network: Network) -> Iterator[str]:
    for kind, size in NOMINAL.items():
        table = network.c[kind].static
        low, high = table[f"{size}_min"], table[f"{size}_max"]
        for name in table.index[table[f"{size}_extendable"] & table.active & (low > high + 1e-7)]:
            yield f"{kind} {name!r} has {size}_max {high[name]:g}, below its {size}_min of {low[name]:g}"


def _shares(network: Network) -> Iterator[str]:
    for kind, size in NOMINAL.items():
        table = network.c[kind].static
        fixed = table[table.active & ~table[f"{size}_extendable"]]
        for name in fixed.index[fixed[size] < 0]:
            yield f"{kind} {name!r} has a negative {size}, {fixed[size][name]:g}"
        least, most = f"{size[0]}_min_pu", f"{size[0]}_max_pu"
        built = table.index[table.active & (table[size].where(~table[f"{size}_extendable"], table[f"{size}_min"]) > 0)]
        if least in table and len(built):
            low, high = (network.get_switchable_as_dense(kind, name)[built] for name in (least, most))
            crossed = (low > high + 1e-9) & ~np.asarray(table.get("committable", table.active & False)[built])
            for name in built[crossed.any()]:
                yield f"{kind} {name!r} has {least} above {most} at {crossed[name].idxmax()}"
