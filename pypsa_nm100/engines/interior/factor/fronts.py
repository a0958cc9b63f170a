"""The order in which the arrow's unknowns are eliminated.

A state at a cut concerns two chains, and a period's size only that period's. So the chains are
joined in pairs, then pairs of pairs, and each unknown is eliminated as soon as all that touch it
have been joined. This is the multifrontal method (Duff and Reid, ACM TOMS 9 (1983) 302). Each join
has a dense *front*, and those of one level are independent.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pypsa_nm100.model.arrays import Array, Index, Mask

# An arrow no wider than this is one front, as more would cost more to manage than they save.
_ONE_FRONT_WIDTH = 150


@dataclass(eq=False)
class Front:
    """A dense matrix over some `unknowns`, of which it eliminates the first `pivots`.

    Of those, the first `column_pivots` are columns. It is the sum of some chains' shares, of what
    earlier fronts left over, and of some single entries. Each comes with its places in the front.
    """

    unknowns: Index
    pivots: int
    column_pivots: int
    chains: list[tuple[int, Index]]
    children: list[tuple[Front, Index]]
    entries: Index
    entry_places: Index
    matrix: Array = field(init=False)

    @property
    def left_over(self) -> Index:
        """The unknowns that it passes on."""
        return self.unknowns[self.pivots :]


class _Waiting(NamedTuple):
    """The chains and fronts that are still to be added into a front, which will have this level."""

    chains: list[int]
    fronts: list[Front]
    level: int


class FrontPlan:
    """Finds the `levels` of fronts, from the first to the last. `Arrow` explains the arguments."""

    def __init__(self, width: int, columns: int, used: Sequence[Index], entries: Index) -> None:
        self._columns, self._used, self._entries = columns, used, entries
        self._first_chain, self._last_chain = _chains_that_touch(width, used, entries)
        self._is_eliminated = np.zeros(width, dtype=bool)
        self._is_placed = np.zeros(entries.shape[1], dtype=bool)
        self.levels: list[list[Front]] = []
        self._join(0, len(used))

    def _join(self, first: int, end: int) -> _Waiting:
        """Plan the fronts for the chains from `first` to `end`."""
        waiting = _Waiting([first], [], 0)
        if end - first > 1:
            middle = (first + end) // 2
            early, late = self._join(first, middle), self._join(middle, end)
            level = max(early.level, late.level)
            waiting = _Waiting(early.chains + late.chains, early.fronts + late.fronts, level)
        is_ready = (self._first_chain >= first) & (self._last_chain < end) & ~self._is_eliminated
        is_last = end - first == len(self._used)
        if not is_ready.any() or (len(is_ready) <= _ONE_FRONT_WIDTH and not is_last):
            return waiting
        self._is_eliminated |= is_ready
        front = self._front(is_ready, waiting.chains, waiting.fronts)
        if waiting.level == len(self.levels):
            self.levels.append([])
        self.levels[waiting.level].append(front)
        return _Waiting([], [front], waiting.level + 1)

    def _front(self, is_pivot: Mask, chains: list[int], children: list[Front]) -> Front:
        entries = np.flatnonzero(is_pivot[self._entries].any(axis=0) & ~self._is_placed)
        self._is_placed[entries] = True
        parts = [self._used[chain] for chain in chains] + [child.left_over for child in children]
        touched = np.unique(np.concatenate([*parts, self._entries[:, entries].ravel()]))
        pivots = np.flatnonzero(is_pivot)
        unknowns = np.append(pivots, touched[~is_pivot[touched]])
        place = np.zeros(len(is_pivot), dtype=np.intp)
        place[unknowns] = np.arange(len(unknowns))
        return Front(
            unknowns,
            pivots=len(pivots),
            column_pivots=int(is_pivot[: self._columns].sum()),
            chains=[(chain, place[self._used[chain]]) for chain in chains],
            children=[(child, place[child.left_over]) for child in children],
            entries=entries,
            entry_places=np.sort(place[self._entries[:, entries]], axis=0),
        )


def _chains_that_touch(width: int, used: Sequence[Index], entries: Index) -> tuple[Index, Index]:
    """Give each unknown the first and the last chain that must be joined before it can go.

    The two unknowns of a single entry must meet in a front. So the later one, which is a row if
    either is, waits for the earlier one's chains too. An unknown that is in no chain, such as a
    slack, waits for the others in its entries.
    """
    first, last = np.full(width, len(used)), np.full(width, -1)
    for chain, unknowns in enumerate(used):
        first[unknowns] = np.minimum(first[unknowns], chain)
        last[unknowns] = chain

    def wait(waiting: Index, awaited: Index) -> None:
        np.minimum.at(first, waiting, first[awaited])
        np.maximum.at(last, waiting, last[awaited])

    def wait_for_all_if_for_none(unknowns: Index) -> None:
        unknowns = unknowns[last[unknowns] < 0]
        first[unknowns], last[unknowns] = 0, len(used) - 1

    later, earlier = entries[:, entries[0] != entries[1]]
    is_in_no_chain = last[earlier] < 0
    wait(later, earlier)
    wait_for_all_if_for_none(later)
    wait(earlier[is_in_no_chain], later[is_in_no_chain])
    wait_for_all_if_for_none(np.arange(width))
    return first, last
