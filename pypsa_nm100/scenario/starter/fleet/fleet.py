"""The units of all the user's tables: their MW by kind, and what the planner should check."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import Path

import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError, quoted_list
from pypsa_nm100.scenario.starter.fleet import entries, formats, service
from pypsa_nm100.scenario.starter.fleet.survey import (
    PLANT,
    STORE,
    UNKNOWN,
    Request,
    Survey,
    Unit,
    survey,
)
from pypsa_nm100.scenario.starter.snippets import relative_name
from pypsa_nm100.scenario.tables.kinds import FOLLOW_THE_WEATHER

_MOST_UNITS = {PLANT: limits.PLANTS, STORE: limits.STORES - 1}  # one more store may be built
_IN_ANOTHER_TABLE = "in another table"


class Fleet:
    """What exists today, by the tables. `take_for_site` gives its wind and solar their places."""

    def __init__(
        self,
        paths: Sequence[Path],
        where: Mapping[str, list[str]],
        sheet: str | None,
        columns: formats.Proposal,
    ) -> None:
        formats.check_given(columns)
        self._year = datetime.date.today().year
        self._surveys = [survey(path, Request(where, sheet, columns, self._year)) for path in paths]
        self._site_of_kind: dict[str, str] = {}
        _leave_out_repeats(self._surveys)
        self._units = [unit for each in self._surveys for unit in each.units]
        for use, most in _MOST_UNITS.items():
            if len(self._used_as(use)) > most:
                raise InputError(
                    f"{paths[0]}: it has more {use}s than the limit of {most:,}. Keep fewer with "
                    "--plants-where COLUMN=VALUE."
                )

    @property
    def has_plants(self) -> bool:
        """Whether any unit can run at will."""
        return bool(self._used_as(PLANT))

    @property
    def names(self) -> list[str]:
        """The names of the plants and stores, as far as their first columns give them."""
        return [unit.cells["name"] for unit in self._units if unit.use in (PLANT, STORE)]

    def take_for_site(self, kind: str, name: str) -> float:
        """Give all solar or wind that exists to the first site of its kind, and 0 MW to others."""
        if kind in self._site_of_kind:
            return 0.0
        self._site_of_kind[kind] = name
        return round(sum(unit.mw for unit in self._used_as(kind)), 6)

    def plant_lines(self, target: Path) -> list[str]:
        """Write the entries of `plants`, for a scenario at `target`."""
        lines = []
        for each in self._surveys:
            lines += entries.plant_entry(each, relative_name(each.path, target))
        return lines

    def store_lines(self, target: Path) -> list[str]:
        """Write the entries of `storage`."""
        lines = []
        for each in self._surveys:
            lines += entries.store_entries(each, relative_name(each.path, target))
        return lines

    def by_kind(self) -> pd.DataFrame:
        """Count the units and their MW, by kind and by what has become of them."""
        table = pd.DataFrame(
            [(unit.label or "(none)", 1, unit.mw, self._fate(unit)) for unit in self._units],
            columns=["kind", "units", "mw", "use"],
        )
        table = table.groupby(["kind", "use"], as_index=False).sum()
        table["is_left_out"] = table.use.str.startswith("left out")
        table = table.sort_values(["is_left_out", "use", "mw"], ascending=[True, True, False])
        return table[["kind", "units", "mw", "use"]].reset_index(drop=True)

    def notes(self) -> Iterator[str]:
        """Yield what was assumed or left out."""
        for each in self._surveys:
            yield from each.notes
            yield from _notes_on_columns(each)
            yield from _notes_on_service(each)
        in_use = (PLANT, STORE, *FOLLOW_THE_WEATHER)
        for reason in dict.fromkeys(unit.use for unit in self._units if unit.use not in in_use):
            units = self._used_as(reason)
            which = f" Their kinds: {_labels(units)}." if reason == UNKNOWN else ""
            when = f" by {self._year}" if reason == "retired" else ""
            yield f"Left out {_amount(units)}: {reason}{when}.{which}"
        for kind in FOLLOW_THE_WEATHER:
            units = self._used_as(kind)
            if units and kind in self._site_of_kind:
                yield (
                    f"The {kind} that exists, {_amount(units)}, is ASSUMED to have the output of "
                    f"site '{self._site_of_kind[kind]}', as its `existing_mw`."
                )
            elif units:
                yield (
                    f"Left out {_amount(units)}: {kind}, for which there is no weather. Add a "
                    f"file of it, or --site {kind}:LAT,LON."
                )
        unrated = [
            unit
            for unit in self._used_as(PLANT)
            if unit.kind is None and not unit.cells.get("co2_t_per_mwh")
        ]
        if unrated:
            yield (
                f"The kind {_labels(unrated)} is not known. It runs at will, at the table's own "
                "cost, and emits nothing until `by_kind` gives it a `co2_t_per_mwh`."
            )

    def _used_as(self, use: str) -> list[Unit]:
        return [unit for unit in self._units if unit.use == use]

    def _fate(self, unit: Unit) -> str:
        if unit.use in (PLANT, STORE):
            return unit.use
        if unit.use in self._site_of_kind:
            return f"site '{self._site_of_kind[unit.use]}'"
        return f"left out: {'no weather' if unit.use in FOLLOW_THE_WEATHER else unit.use}"


def _leave_out_repeats(surveys: list[Survey]) -> None:
    """Leave out a table's units of a kind if another table has all of them, with their sizes."""
    # Of two tables with the same stores, the one that has their energy is kept.
    best_first = sorted(surveys, key=lambda each: "existing_energy_mwh" not in each.columns)
    for better, other in combinations(best_first, 2):
        for label in dict.fromkeys(unit.label for unit in better.units):
            first, second = _in_use(better, label), _in_use(other, label)
            if second.keys() <= first.keys():
                repeated = other
            elif first.keys() <= second.keys():
                repeated = better
            elif shared := {name for name, _ in first} & {name for name, _ in second}:
                raise InputError(
                    f"{better.path} and {other.path} both have {quoted_list(sorted(shared), 3)}, "
                    "but differ in their other units of that kind. Keep each unit in one table, "
                    "under a name of its own."
                )
            else:
                continue
            for units in _in_use(repeated, label).values():
                for unit in units:
                    unit.use = _IN_ANOTHER_TABLE


def _in_use(found: Survey, label: str) -> dict[tuple[str, float], list[Unit]]:
    """Give the units of one kind that are in use, by their names and sizes."""
    units: dict[tuple[str, float], list[Unit]] = {}
    for unit in found.units:
        if unit.label == label and unit.use in (PLANT, STORE, *FOLLOW_THE_WEATHER):
            units.setdefault((unit.cells["name"], unit.mw), []).append(unit)
    return units


def _notes_on_columns(found: Survey) -> Iterator[str]:
    if found.publisher is None:
        pairs = [f"{key} from {quoted_list(names)}" for key, names in found.columns.items()]
        used = {name for names in found.columns.values() for name in names}
        others = [name for name in found.table.header.cells if name and name not in used]
        unused = f" Not used: {quoted_list(others, 20)}." if others else ""
        yield (
            f"{found.path.name}: going by its headings, {'; '.join(pairs)}.{unused} "
            "--plants-column KEY=HEADING overrules that."
        )
    if found.columns["kind"][0] in found.columns["name"]:
        yield f"{found.path.name} has no column of kinds, so each is told from the unit's name."


def _notes_on_service(found: Survey) -> Iterator[str]:
    name, in_use = found.path.name, (PLANT, STORE, *FOLLOW_THE_WEATHER)
    if service.status_of(found.table.sheet) in (service.RETIRED, service.PLANNED):
        yield f"{name}: the units of the sheet '{found.table.sheet}' are taken as in service."
    elif not (found.publisher or found.columns.keys() & {"status", "retire_year", "start_year"}):
        yield f"{name} has no column of statuses or years, so all units are taken as in service."
    statuses = [unit.cells.get("status", "") for unit in found.units if unit.use in in_use]
    unknown = [each for each in dict.fromkeys(statuses) if each and not service.status_of(each)]
    if unknown := [each for each in unknown if not each[0].isdigit()]:
        yield (
            f"{name}: the status {quoted_list(unknown, 30)} is not known, and is taken as in "
            "service. --plants-where can keep others only."
        )


def _amount(units: list[Unit]) -> str:
    count = "1 unit" if len(units) == 1 else f"{len(units):,} units"
    return f"{count} of {sum(unit.mw for unit in units):,.1f} MW"


def _labels(units: list[Unit]) -> str:
    return quoted_list(dict.fromkeys(unit.label for unit in units), 30)
