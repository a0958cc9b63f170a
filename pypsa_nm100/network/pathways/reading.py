"""From a pathway's network back to the pathway, and to its solution.

Each period is first made into a network of one year, which `network.reading` can read. Its series
come from the components, with any edits to them, and all else from `Network.meta`.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Capacity, Emissions, SizeKey
from pypsa_nm100.model.pathways.pathway import Pathway, Period
from pypsa_nm100.model.pathways.solution import Choices
from pypsa_nm100.model.solution import Dispatch
from pypsa_nm100.network.adding import add_parts
from pypsa_nm100.network.attributes import series
from pypsa_nm100.network.carriers import with_carriers
from pypsa_nm100.network.library import Network, quiet
from pypsa_nm100.network.names import META_KEY, NETWORK_FORMAT, NOMINAL, RESERVE_PRICE, Part
from pypsa_nm100.network.pathways.build import Past, to_network
from pypsa_nm100.network.pathways.draft import PathwayDraft
from pypsa_nm100.network.reading.edits import NOT_IN_THE_MODEL, check_values, same_components
from pypsa_nm100.network.reading.read import to_system
from pypsa_nm100.network.reading.solved import read_dispatch, read_prices

# The results that a year's dispatch and prices are read from.
_RESULTS = {"Generator": "p", "Link": "p0", "Line": "p0", "Store": "e", "Bus": "marginal_price"}


class Unreadable(InputError):
    """The network has lost some of the components or snapshots that nm100 gave it."""


class SolvedYear(NamedTuple):
    """One period's results, as the network holds them."""

    dispatch: Dispatch
    prices: Array
    reserve_prices: Array | None


def is_pathway(network: Network) -> bool:
    """Tell whether nm100 built this network for a pathway."""
    return "pathway" in network.meta.get(META_KEY, {})


class PathwayReader:
    """Reads a network's pathway. `draft` is what nm100 would make of that again."""

    @quiet()
    def __init__(self, network: Network) -> None:
        if network.meta[META_KEY]["format"] > NETWORK_FORMAT:
            raise InputError("The network is from a later nm100. Upgrade nm100.")
        self._network, self._meta = network, network.meta[META_KEY]["pathway"]
        self._keys = [SizeKey(*key) for key in self._meta["keys"]]
        try:
            self._years = [self._year_network(entry) for entry in self._meta["periods"]]
            periods = tuple(map(self._period, self._meta["periods"], self._years))
            max_total_t = _infinite(self._meta["max_total_t"])
            self.pathway = Pathway(
                periods, self._meta["discount_rate"], self._meta["is_myopic"], max_total_t
            )
            self.draft = PathwayDraft(self.pathway)
            for placed in self.draft.blocks.values():
                for _, component, name in placed:
                    network.c[component].static.index.get_loc(name)
        except KeyError as error:
            raise Unreadable(
                f"The network lacks {error}, which nm100 needs to read its pathway. Restore it, "
                "and set its greatest size to 0 instead."
            ) from error

    def _steps(self, year: int) -> Any:
        snapshots = self._network.snapshots
        if not self._network.has_periods or year not in self._network.periods:
            raise KeyError(f"the period {year}")
        return snapshots.get_level_values("period") == year

    def _year_network(self, entry: dict[str, Any]) -> Network:
        network, steps, parts = self._network, self._steps(entry["year"]), []
        for part in entry["parts"]:
            component, stand_ins = part["component"], part["stand_ins"]
            values = {key: _infinite(value) for key, value in part["constants"].items()}
            for attribute in part["series"]:
                values[attribute] = series(network, component, stand_ins[0], attribute)[steps]
            if result := _RESULTS.get(component):
                flows = [series(network, component, name, result)[steps] for name in stand_ins]
                values[result] = np.nansum(flows, axis=0)
            parts.append(Part(component, part["name"], values))
        year = Network(ignore_standard_types=True)
        year.set_snapshots(network.snapshots[steps].get_level_values("timestep"))
        year.snapshot_weightings = year.snapshot_weightings * float(entry["step_hours"])
        add_parts(year, with_carriers(year, Emissions(**entry["emissions"]), parts))
        year.meta = {META_KEY: {"format": NETWORK_FORMAT, "system": entry["system"]}}
        return year

    def _period(self, entry: dict[str, Any], year: Network) -> Period:
        stated = {
            key: Capacity(**size) for key, size in zip(self._keys, entry["sizes"], strict=True)
        }
        system = to_system(year)
        check_values(system)
        if rewired := stated.keys() - system.capacities.keys():
            raise KeyError(f"{min(rewired).name}, as it was built")
        return Period(
            entry["year"], entry["length_years"], system.with_capacities(lambda key, _: stated[key])
        )

    def choices(self) -> Choices:
        """Read what is added and kept, from the optimal sizes of the blocks."""
        added, kept = ([dict.fromkeys(self._keys, 0.0) for _ in self._years] for _ in range(2))
        for key, placed in self.draft.blocks.items():
            for block, component, name in placed:
                size = float(
                    self._network.c[component].static.at[name, f"{NOMINAL[component]}_opt"]
                )
                if block.layer is None:
                    added[block.periods.start][key] = size
                    continue
                for number in block.periods:
                    kept[number][key] += size
        return Choices(added, kept)

    def solved_year(self, number: int) -> SolvedYear:
        """Read one period's dispatch and prices."""
        year, system = self._years[number], self.pathway.systems[number]
        of_reserve = self._network.c["Bus"].dynamic.get(RESERVE_PRICE)
        reserve_prices = None
        if of_reserve is not None and system.reserves:
            reserve_prices = of_reserve.iloc[:, 0].to_numpy()[
                self._steps(self.pathway.years[number])
            ]
        return SolvedYear(read_dispatch(year, system), read_prices(year, system), reserve_prices)

    @quiet()
    def says_only_this(self) -> bool:
        """Tell whether the pathway is the whole of the network's problem.

        It is, if a network that is built from the pathway comes out the same.
        """
        network, rebuilt = self._network, to_network(self.draft, self._past(), for_the_user=False)
        for component in network.all_components - NOT_IN_THE_MODEL:
            ours, theirs = rebuilt.c[component].static, network.c[component].static
            if not same_components(rebuilt, network, component):
                return False
            for label in ours.columns.intersection(["carrier", "type"]):
                if len(ours) and list(ours[label]) != list(theirs.loc[ours.index, label]):
                    return False
        return (
            _same_numbers(rebuilt.c["Carrier"].static, network.c["Carrier"].static)
            and _same_numbers(rebuilt.snapshot_weightings, network.snapshot_weightings)
            and _same_numbers(
                rebuilt.investment_period_weightings, network.investment_period_weightings
            )
        )

    def _past(self) -> Past | None:
        if "past" not in self._meta:
            return None
        past = self._meta["past"]
        added, kept = (
            [dict(zip(self._keys, sizes, strict=True)) for sizes in past[name]]
            for name in ("added", "kept")
        )
        return Past(Choices(added, kept), list(map(_infinite, past["left_t"])))


def _infinite(value: Any) -> Any:
    return math.inf if value is None else value


def _same_numbers(ours: pd.DataFrame, theirs: pd.DataFrame) -> bool:
    numbers = ours.select_dtypes("number")
    found = theirs.reindex(index=numbers.index, columns=numbers.columns).astype(float)
    return bool(np.allclose(numbers, found, rtol=1e-12, atol=0, equal_nan=True))
