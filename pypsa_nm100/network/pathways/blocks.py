"""A size as PyPSA has it: in blocks, each of one size through a run of periods.

What exists is cut into *layers*, each of which comes and goes whole; the oldest goes first. A layer
that may be retired has a block for each period until which a part of it could be kept. What may be
added has a block for each vintage.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from pypsa_nm100.model.components import SizeKey
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.pathways.solution import Choices

# A layer below this share of what exists is left over from subtracting.
_ROUNDING_SHARE = 1e-12


class Layer(NamedTuple):
    """So much exists through these periods, unless it is retired."""

    periods: range
    size: float


class Block(NamedTuple):
    """A size from `least` to `most`, which pays `cost_per_year` in each of its periods.

    `label` tells it from the size's other blocks. A vintage has no `layer`.
    """

    label: str
    periods: range
    least: float
    most: float
    cost_per_year: float
    layer: Layer | None

    @property
    def is_kept_part(self) -> bool:
        """Whether it is a part of what exists, and may be any part."""
        return self.layer is not None and self.least < self.most


def blocks_of(pathway: Pathway, key: SizeKey) -> list[Block]:
    """List a size's blocks, the oldest first. One that is always 0 gets a block of 0."""
    layers, blocks = _layers(pathway, key), []
    for count, layer in enumerate(layers, start=1):
        blocks += _blocks_of_layer(pathway, key, layer, f"part {count}" if len(layers) > 1 else "")
    for vintage, year in enumerate(pathway.years):
        if most := pathway.size(key, vintage).most_added:
            cost = pathway.cost_per_year(key, vintage)
            blocks.append(Block(str(year), pathway.life(key, vintage), 0.0, most, cost, None))
    always = range(len(pathway.periods))
    return blocks or [Block("", always, 0.0, 0.0, 0.0, Layer(always, 0.0))]


def mean_per_year(pathway: Pathway, periods: range, over_horizon: list[float]) -> float:
    """Turn a cost for each period's horizon into one cost a year, of the same present value."""
    present_value = sum(pathway.weight(number) * over_horizon[number] for number in periods)
    return present_value / sum(map(pathway.discounted_years, periods))


def sizes_of_blocks(blocks: list[Block], key: SizeKey, choices: Choices) -> list[float]:
    """Share the choices out among a size's blocks. What is retired is always the oldest."""
    layers = list(dict.fromkeys(block.layer for block in blocks if block.layer))

    def kept_of(layer: Layer, number: int) -> float:
        if number not in layer.periods:
            return 0.0
        younger = layers[layers.index(layer) + 1 :]
        of_younger = sum(other.size for other in younger if number in other.periods)
        return min(max(0.0, choices.kept[number][key] - of_younger), layer.size)

    sizes = []
    for block in blocks:
        if block.layer is None:
            sizes.append(choices.added[block.periods.start][key])
        elif block.is_kept_part:
            last = block.periods[-1]
            sizes.append(max(0.0, kept_of(block.layer, last) - kept_of(block.layer, last + 1)))
        else:
            sizes.append(block.most)
    return sizes


def _layers(pathway: Pathway, key: SizeKey) -> list[Layer]:
    existing = [system.capacities[key].existing for system in pathway.systems]
    noise = _ROUNDING_SHARE * max(existing)
    standing: deque[tuple[int, float]] = deque()  # each one's first period and its size
    layers = []
    for number, (before, now) in enumerate(zip([0.0, *existing], [*existing, 0.0], strict=True)):
        if now > before:
            standing.append((number, now - before))
        going = before - now
        while going > noise and standing:
            first, size = standing.popleft()
            layers.append(Layer(range(first, number), min(size, going)))
            if size > going + noise:
                standing.appendleft((first, size - going))
            going -= size
    return layers


def _blocks_of_layer(pathway: Pathway, key: SizeKey, layer: Layer, label: str) -> list[Block]:
    may_go = [number for number in layer.periods if pathway.size(key, number).retirable]
    if not may_go:
        return [Block(label, layer.periods, layer.size, layer.size, 0.0, layer)]
    keep_costs = [system.capacities[key].keep_cost for system in pathway.systems]
    first, blocks = layer.periods.start, []
    for end in range(max(may_go[0], first + 1), layer.periods.stop + 1):
        periods, last = range(first, end), pathway.periods[end - 1]
        name = f"{label} kept to {last.year + last.length_years - 1}".strip()
        cost = mean_per_year(pathway, periods, keep_costs)
        blocks.append(Block(name, periods, 0.0, layer.size, cost, layer))
    return blocks
