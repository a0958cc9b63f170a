"""The loops of a grid, around which Kirchhoff's voltage law holds."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence

from pypsa_nm100.model.components import Line

_Neighbours = dict[str, list[tuple[str, int, float]]]


def loops(lines: Sequence[Line]) -> Iterator[dict[int, float]]:
    """Independent loops, each as its lines' numbers with their reactances, signed by direction.

    Lines join the grid outwards from one bus, and each closes the shortest loop that it can. Short loops
    keep the factor sparse.
    """
    whole: _Neighbours = defaultdict(list)
    for i, line in enumerate(lines):
        if line.reactance is not None:
            _join(whole, i, line)
    depth: dict[str, int] = {}
    for bus in list(whole):
        if bus not in depth:
            depth |= {found: len(depth) + order for order, (found, _) in enumerate(_outwards(whole, bus))}
    grown: _Neighbours = defaultdict(list)
    alternating = [(i, line) for i, line in enumerate(lines) if line.reactance is not None]
    for i, line in sorted(alternating, key=lambda pair: max(depth[pair[1].from_bus], depth[pair[1].to_bus])):
        if line.from_bus in grown and line.to_bus in grown:
            came = {}
            for bus, step in _outwards(grown, line.to_bus):
                came[bus] = step
                if bus == line.from_bus:
                    break
            loop = {i: line.reactance or 0.0}
            while bus != line.to_bus:
                bus, number, drop = came[bus]
                loop[number] = drop
            yield loop
        _join(grown, i, line)


def _join(neighbours: _Neighbours, number: int, line: Line) -> None:
    neighbours[line.from_bus].append((line.to_bus, number, line.reactance or 0.0))
    neighbours[line.to_bus].append((line.from_bus, number, -(line.reactance or 0.0)))


def _outwards(neighbours: _Neighbours, start: str) -> Iterator[tuple[str, tuple[str, int, float]]]:
    """Buses by their distance from the start, each with the bus and the line by which it was reached."""
    seen, queue = {start}, deque([(start, (start, -1, 0.0))])
    while queue:
        yield (found := queue.popleft())
        for bus, number, drop in neighbours[found[0]]:
            if bus not in seen:
                seen.add(bus)
                queue.append((bus, (found[0], number, drop)))
