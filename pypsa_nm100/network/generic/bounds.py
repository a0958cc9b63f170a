"""Attributes of any PyPSA network that contradict each other, or that are past nm100's limits."""

from __future__ import annotations

from collections.abc import Iterator

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import NOMINAL

_MOST_NAMED = 10
# A least size or share may be above the greatest by this much, as a solver would allow too.
_SIZE_TOLERANCE = 1e-7
_SHARE_TOLERANCE = 1e-9


def check_size(network: Network) -> None:
    """Raise an `InputError` if the network has no buses, or more of anything than nm100 takes."""

    def count_of(component: str) -> int:
        return len(network.c[component].static.index.unique("name"))

    for what, count, most in (
        ("buses", count_of("Bus"), limits.BUSES),
        ("lines", count_of("Line") + count_of("Transformer"), limits.LINES),
        ("snapshots", len(network.snapshots), limits.STEPS),
    ):
        if count > most:
            raise InputError(
                f"The network has {count:,} {what}, more than the limit of {most:,}. Cluster it."
            )
    if not count_of("Bus"):
        raise InputError(
            "The network has no buses. Give one that PyPSA exported, as a .nc file or a CSV folder."
        )


def check_bounds(network: Network, only_sizes: bool = True) -> None:
    """Raise an `InputError` that names each least value which is above its greatest.

    Crossed limits per unit do no harm where a size may be zero. So they are checked, without
    `only_sizes`, once the network has turned out to have no solution.
    """
    faults = list(_crossed_sizes(network))
    if not only_sizes:
        for component in NOMINAL:
            faults += [*_negative_sizes(network, component), *_crossed_shares(network, component)]
    if len(faults) > _MOST_NAMED:
        faults = [*faults[:_MOST_NAMED], f"and {len(faults) - _MOST_NAMED:,} more"]
    if faults:
        raise InputError(f"In the network, {'; '.join(faults)}. Correct that in PyPSA.")


def _crossed_sizes(network: Network) -> Iterator[str]:
    for component, size in NOMINAL.items():
        table = network.c[component].static
        least, most = table[f"{size}_min"], table[f"{size}_max"]
        is_crossed = table[f"{size}_extendable"] & table.active & (least > most + _SIZE_TOLERANCE)
        for name in table.index[is_crossed]:
            yield (
                f"{component} {name!r} has {size}_max {most[name]:g}, "
                f"below its {size}_min of {least[name]:g}"
            )


def _negative_sizes(network: Network, component: str) -> Iterator[str]:
    table, size = network.c[component].static, NOMINAL[component]
    for name in table.index[table.active & ~table[f"{size}_extendable"] & (table[size] < 0)]:
        yield f"{component} {name!r} has a negative {size}, {table[size][name]:g}"


def _crossed_shares(network: Network, component: str) -> Iterator[str]:
    table, size = network.c[component].static, NOMINAL[component]
    letter = size.removesuffix("_nom")
    least, most = f"{letter}_min_pu", f"{letter}_max_pu"
    least_size = table[size].where(~table[f"{size}_extendable"], table[f"{size}_min"])
    must_run = table.active & (least_size > 0)
    if "committable" in table:  # such a unit can be off
        must_run &= ~table.committable
    names = table.index[must_run]
    if least not in table or names.empty:
        return
    low = network.get_switchable_as_dense(component, least)[names]
    high = network.get_switchable_as_dense(component, most)[names]
    is_crossed = low > high + _SHARE_TOLERANCE
    for name in names[is_crossed.any()]:
        yield f"{component} {name!r} has {least} above {most} at {is_crossed[name].idxmax()}"
