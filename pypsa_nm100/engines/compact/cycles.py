"""A cycle basis of a grid: independent loops, around which Kirchhoff's voltage law holds.

Each is as short as it can be when it closes, because short cycles keep the Cholesky factor sparse.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pypsa_nm100.model.components import Line


class _Hop(NamedTuple):
    """A move along a line. `reactance` is negative if that is against the line's direction."""

    start: str
    end: str
    line_number: int
    reactance: float


# The hops that start at each bus.
_Grid = dict[str, list[_Hop]]


def cycles(lines: Sequence[Line]) -> Iterator[dict[int, float]]:
    """Yield each cycle, as the signed reactances of its lines, by their numbers.

    The AC lines join a grid one by one, outwards from one bus. A line whose buses are both in the
    grid already closes a cycle, with the shortest path between them.
    """
    hops = [
        _Hop(line.from_bus, line.to_bus, number, line.reactance)
        for number, line in enumerate(lines)
        if line.reactance is not None
    ]
    rank = _ranks_outwards(hops)
    grid: _Grid = defaultdict(list)
    for hop in sorted(hops, key=lambda hop: max(rank[hop.start], rank[hop.end])):
        if hop.start in grid and hop.end in grid:
            way_back = _shortest_path(grid, hop.end, hop.start)
            yield {each.line_number: each.reactance for each in (hop, *way_back)}
        _join(grid, hop)


def _join(grid: _Grid, hop: _Hop) -> None:
    grid[hop.start].append(hop)
    grid[hop.end].append(_Hop(hop.end, hop.start, hop.line_number, -hop.reactance))


def _ranks_outwards(hops: list[_Hop]) -> dict[str, int]:
    """Give each bus a number, island by island, with those nearest to its first bus first."""
    grid: _Grid = defaultdict(list)
    for hop in hops:
        _join(grid, hop)
    rank: dict[str, int] = {}
    for first in grid:
        if first not in rank:
            rank[first] = len(rank)
            for hop in _breadth_first(grid, first):
                rank[hop.end] = len(rank)
    return rank


def _shortest_path(grid: _Grid, start: str, end: str) -> list[_Hop]:
    """Return the fewest hops that lead from one bus to another, the last hop first."""
    hop_into = {}
    for hop in _breadth_first(grid, start):
        hop_into[hop.end] = hop
        if hop.end == end:
            break
    path = []
    while end != start:
        path.append(hop_into[end])
        end = hop_into[end].start
    return path


def _breadth_first(grid: _Grid, start: str) -> Iterator[_Hop]:
    """Yield the hop by which each other bus is first reached, the nearest buses first."""
    seen, queue = {start}, deque([start])
    while queue:
        for hop in grid[queue.popleft()]:
            if hop.end not in seen:
                seen.add(hop.end)
                queue.append(hop.end)
                yield hop
