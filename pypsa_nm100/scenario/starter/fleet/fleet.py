"""The units of all the user's tables: their MW by kind, and what the planner should check."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError, quoted_list
from pypsa_nm100.scenario.starter.fleet import entries
from pypsa_nm100.scenario.starter.fleet.survey import PLANT, STORE, UNKNOWN, Survey, Unit, survey
from pypsa_nm100.scenario.starter.snippets import relative_name
from pypsa_nm100.scenario.tables.kinds import FOLLOW_THE_WEATHER

_MOST_UNITS = {PLANT: limits.PLANTS, STORE: limits.STORES - 1}  # one more store may be built
_IN_ANOTHER_TABLE = "in another table"


class Fleet:
    """What exists today, by the tables. `take_for_site` gives its wind and solar their places."""

    def __init__(
        self, paths: Sequence[Path], where: Mapping[str, list[str]], sheet: str | None
    ) -> None:
        self._year = datetime.date.today().year
        self._surveys = [survey(path, where, sheet, self._year) for path in paths]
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
            yield from _notes_on_columns(each)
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
    """Take a kind from one table only, if several list its units. One with stores' energy wins."""
    seen: set[tuple[str, str]] = set()
    for each in sorted(surveys, key=lambda each: "existing_energy_mwh" not in each.columns):
        own = {(unit.label, unit.cells.get("name", "")) for unit in each.units}
        repeated = {label for label, name in own & seen if name}
        for unit in each.units:
            if unit.label in repeated:
                unit.use = _IN_ANOTHER_TABLE
        seen |= own


def _notes_on_columns(found: Survey) -> Iterator[str]:
    if found.publisher is None:
        pairs = [f"{key} from {quoted_list(names)}" for key, names in found.columns.items()]
        yield f"{found.path.name}: going by its headings, {'; '.join(pairs)}."
    if found.columns["kind"][0] in found.columns["name"]:
        yield f"{found.path.name} has no column of kinds, so each is told from the unit's name."


def _amount(units: list[Unit]) -> str:
    count = "1 unit" if len(units) == 1 else f"{len(units):,} units"
    return f"{count} of {sum(unit.mw for unit in units):,.1f} MW"


def _labels(units: list[Unit]) -> str:
    return quoted_list(dict.fromkeys(unit.label for unit in units), 30)
