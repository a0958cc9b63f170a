"""The components of all of a pathway's years together.

Each year is drafted as a system of its own. A component that has a size then becomes its blocks,
side by side, and any other stays one, with a series for what changes by year. Where PyPSA has no
series for that, there is one such component for each year.

Lines side by side would share the flow by their reactances. So the blocks of an AC line are links,
in a row with it, and an empty line beside them carries the angle across:

    from ═ blocks ═ rating ─ the line, unlimited ─ to
    from ─ angle ── rating
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from pypsa_nm100.model.components import SizeKey
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.network.build import drafted
from pypsa_nm100.network.carriers import IS_RENEWABLE, RATE
from pypsa_nm100.network.names import NOMINAL, Part, helper_name, nominals
from pypsa_nm100.network.pathways.blocks import Block, blocks_of, mean_per_year

# The attributes that PyPSA takes as series, each with its value where a year has none.
VARYING = {
    "p_set": 0.0,
    "p_min_pu": 0.0,
    "p_max_pu": 1.0,
    "e_min_pu": 0.0,
    "e_max_pu": 1.0,
    "marginal_cost": 0.0,
    "efficiency": 1.0,
    "standing_loss": 0.0,
    "ramp_limit_up": math.nan,
    "ramp_limit_down": math.nan,
}
# These become lists with an entry for each period, for `carriers` to replace.
_BY_PERIOD = {RATE: 0.0, IS_RENEWABLE: True}
# Marks a component that a limit must be able to tell from all others, by this name.
OWN_CARRIER = "own_carrier"
# The values that one of a year's components has in each period in which it is there.
_ByPeriod = dict[int, dict[str, Any]]


class Placed(NamedTuple):
    """A block, with the component that stands for it."""

    block: Block
    component: str
    name: str


class Limit(NamedTuple):
    """A global constraint on the components that have the `OWN_CARRIER` named `owner`."""

    name: str
    owner: str
    values: dict[str, Any]


class PathwayDraft:
    """A pathway's components, before they get their carriers.

    `years` has each year's own draft. For a period and one of its components, `stand_ins` names
    those here that stand for it; the first has its series, even if it is not there then.
    """

    def __init__(self, pathway: Pathway) -> None:
        self.pathway = pathway
        self._numbers = range(len(pathway.periods))
        self.years = [
            drafted(pathway.within_reach(number).with_capacities(lambda _, size: size.at_cost(0.0)))
            for number in self._numbers
        ]
        self.parts: list[Part] = []
        self.limits: list[Limit] = []
        self.blocks: dict[SizeKey, list[Placed]] = {}
        self.stand_ins: dict[tuple[int, str, str], list[str]] = {}
        # Each link that only joins a bus of blocks to the grid, with those blocks.
        self.feeders: dict[str, list[str]] = {}
        # The sizes whose blocks are in a row with their line.
        self.in_a_row: set[SizeKey] = set()

        self._unplaced: dict[tuple[str, str], _ByPeriod] = defaultdict(dict)
        for number, draft in enumerate(self.years):
            for part in draft.grid + draft.own:
                self._unplaced[part.component, part.name][number] = dict(part.values)
        self._places = [nominals(system) for system in pathway.systems]
        for key in pathway.keys:
            self._add_size(key)
        for (component, name), by_period in self._unplaced.items():
            self._add_unsized(component, name, by_period)

    def _add_size(self, key: SizeKey) -> None:
        blocks, places = blocks_of(self.pathway, key), [each[key] for each in self._places]
        component, name = places[0].component, places[0].name
        if key.group == "lines" and self._needs_a_row(key, blocks):
            component, name, by_period = "Link", helper_name(name, "rating"), self._in_a_row(key)
        else:
            by_period = self._unplaced.pop((component, name))
        # A site's is its charge for curtailment, which all that stands must pay.
        charges = [values.pop("capital_cost", 0.0) for values in by_period.values()]
        for number, values in by_period.items():
            self._limit_energy(name, number, values.pop("e_sum_max", math.inf))
            _drop_size(component, values)
            if places[number].factor != 1:  # so that `p_nom` is the size in all years
                values["p_max_pu"] = 1 / places[number].factor
        common = self._joined(by_period)
        if component == "Store":
            common |= {"e_cyclic": False, "e_cyclic_per_period": True}

        self.blocks[key] = [
            Placed(block, component, helper_name(name, block.label) if block.label else name)
            for block in blocks
        ]
        sizes = [
            _size(component, block, mean_per_year(self.pathway, block.periods, charges))
            for block in blocks
        ]
        self._limit_total(key, name, [size[NOMINAL[component]] for size in sizes])
        bus_of_layer = self._limit_layers(key, name, common)
        if any(limit.owner == name for limit in self.limits):
            common[OWN_CARRIER] = name
        for (block, _, own_name), size in zip(self.blocks[key], sizes, strict=True):
            values = common | self._life(block.periods) | size
            if block.layer in bus_of_layer:
                values["bus"] = bus_of_layer[block.layer]
            self.parts.append(Part(component, own_name, values))
        if key not in self.in_a_row:
            for number in self._numbers:
                self.stand_ins[number, component, name] = [each.name for each in self.blocks[key]]

    def _needs_a_row(self, key: SizeKey, blocks: list[Block]) -> bool:
        """Tell whether a line is an AC line that changes, or changes its wiring by year."""
        lines = [
            next(each for each in system.lines if each.key == key)
            for system in self.pathway.systems
        ]
        if len({(line.reactance, line.efficiency == 1) for line in lines}) > 1:
            return True
        stays = len(blocks) == 1 and blocks[0].periods == self._numbers
        return lines[0].reactance is not None and not stays

    def _in_a_row(self, key: SizeKey) -> _ByPeriod:
        """Start the line at a bus of its own, and return the values of links that lead there."""
        self.in_a_row.add(key)
        bus, links = helper_name(key.name, "rating"), {}
        self.parts.append(Part("Bus", bus, {"carrier": "AC"}))
        for number, places in enumerate(self._places):
            component = places[key].component
            line = self._unplaced[component, key.name][number]
            ends = {"bus0": line["bus0"], "bus1": bus}
            links[number] = ends | {"carrier": "line", "p_min_pu": line.get("p_min_pu", -1.0)}
            if component == "Line":
                angle = ends | {"carrier": "AC", "x": line["x"], "s_nom": 0.0}
                self._unplaced["Line", helper_name(key.name, "angle")][number] = angle
            _drop_size(component, line)
            line |= {"bus0": bus, NOMINAL[component]: math.inf, "capital_cost": 0.0}
        return links

    def _add_unsized(self, component: str, name: str, by_period: _ByPeriod) -> None:
        if component == "GlobalConstraint":
            for number, values in by_period.items():
                period = self.pathway.periods[number]
                constant = values["constant"] * period.horizons
                values = values | {"constant": constant, "investment_period": period.year}
                self.parts.append(Part(component, f"{name}-{period.year}", values))
            return
        constants = [_constants(values) for values in by_period.values()]
        is_lasting = len(by_period) == len(self.years) and all(
            each == constants[0] for each in constants
        )
        if is_lasting or component in ("Bus", "Load"):
            self.parts.append(Part(component, name, self._joined(by_period)))
            self.stand_ins |= {(number, component, name): [name] for number in by_period}
            return
        for number, values in by_period.items():
            own_name = helper_name(name, str(self.pathway.years[number]))
            life = self._life(range(number, number + 1))
            joined = self._joined(
                dict.fromkeys(self._numbers, _without_series(values)) | {number: values}
            )
            self.parts.append(Part(component, own_name, joined | life))
            self.stand_ins[number, component, name] = [own_name]

    def _joined(self, by_period: _ByPeriod) -> dict[str, Any]:
        """Join a component's values in all periods. Its constants are those of the first."""
        joined = _constants(next(iter(by_period.values())))
        for attribute in dict.fromkeys(key for values in by_period.values() for key in values):
            if attribute in joined:
                continue
            usual = (VARYING | _BY_PERIOD)[attribute]
            values = [by_period.get(number, {}).get(attribute, usual) for number in self._numbers]
            if attribute in _BY_PERIOD:
                joined[attribute] = values
            elif all(np.ndim(value) == 0 and value == values[0] for value in values):
                joined[attribute] = values[0]
            else:
                steps = [system.steps for system in self.pathway.systems]
                joined[attribute] = np.concatenate(list(map(np.broadcast_to, values, steps)))
        return joined

    def _life(self, periods: range) -> dict[str, Any]:
        first, last = self.pathway.periods[periods.start], self.pathway.periods[periods[-1]]
        return {
            "build_year": first.year,
            "lifetime": float(last.year + last.length_years - first.year),
        }

    def _limit_energy(self, name: str, number: int, most_mwh: float) -> None:
        """Limit a plant's energy in one period. PyPSA's `e_sum_max` would be for all together."""
        if math.isfinite(most_mwh):
            period = self.pathway.periods[number]
            values = {"type": "operational_limit", "sense": "<=", "investment_period": period.year}
            values["constant"] = most_mwh * period.horizons
            self.limits.append(Limit(f"nm100-energy-{name}-{period.year}", name, values))

    def _limit_total(self, key: SizeKey, name: str, fixed_sizes: list[float]) -> None:
        """Hold all that stands within its limits. PyPSA counts only what is extendable."""
        blocks = [placed.block for placed in self.blocks[key]]
        for number, year in enumerate(self.pathway.years):
            size, reach = self.pathway.size(key, number), self.years[number].system.capacities[key]
            standing = [i for i, block in enumerate(blocks) if number in block.periods]
            fixed = sum(fixed_sizes[i] for i in standing)
            limits = {}
            if size.minimum > size.firm:
                limits["least"] = (">=", size.minimum)
            if reach.maximum == size.maximum and size.maximum < sum(
                blocks[i].most for i in standing
            ):
                limits["most"] = ("<=", size.maximum)
            for end, (sense, limit) in limits.items():
                values = _on_sizes(sense, limit - fixed, year)
                self.limits.append(Limit(f"nm100-{end}-{name}-{year}", name, values))

    def _limit_layers(self, key: SizeKey, name: str, common: dict[str, Any]) -> dict[Any, str]:
        """Let the parts that are kept of a layer add up to no more than it.

        A limit goes by carrier and bus. So beside other blocks, a layer gets a bus of its own.
        """
        kept_parts = defaultdict(list)
        for placed in self.blocks[key]:
            if placed.block.is_kept_part:
                kept_parts[placed.block.layer].append(placed.name)
        bus_of_layer = {}
        for count, (layer, names) in enumerate(kept_parts.items(), start=1):
            assert layer is not None
            first = layer.periods.start
            sense = "<=" if self.pathway.size(key, first).retirable else "=="
            values = _on_sizes(sense, layer.size, self.pathway.years[first])
            if len(names) < len(self.blocks[key]):
                bus = values["bus"] = bus_of_layer[layer] = helper_name(name, f"existing {count}")
                link = {
                    "bus0": bus,
                    "bus1": common["bus"],
                    "carrier": "existing",
                    "p_nom": math.inf,
                }
                self.parts += [Part("Bus", bus, {"carrier": "existing"}), Part("Link", bus, link)]
                self.feeders[bus] = names
            self.limits.append(Limit(f"nm100-existing-{name}-{count}", name, values))
        return bus_of_layer


def _constants(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key not in VARYING | _BY_PERIOD}


def _without_series(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if np.ndim(value) == 0}


def _drop_size(component: str, values: dict[str, Any]) -> None:
    for ending in ("", "_extendable", "_min", "_max"):
        values.pop(NOMINAL[component] + ending, None)


def _size(component: str, block: Block, charge_per_year: float) -> dict[str, Any]:
    """Give a block's size and cost. PyPSA counts a cost only for what is extendable."""
    nominal = NOMINAL[component]
    if block.least == block.most and not charge_per_year:
        return {nominal: block.most}
    return {
        nominal: 0.0,
        f"{nominal}_extendable": True,
        f"{nominal}_min": block.least,
        f"{nominal}_max": block.most,
        "capital_cost": block.cost_per_year + charge_per_year,
    }


def _on_sizes(sense: str, constant: float, year: int) -> dict[str, Any]:
    kind = "tech_capacity_expansion_limit"
    return {"type": kind, "sense": sense, "constant": constant, "investment_period": year}
