"""A pathway's scenario as it is in one year."""

from __future__ import annotations

import re
from bisect import bisect_right
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from pypsa_nm100.errors import InputError
from pypsa_nm100.scenario.document import Document
from pypsa_nm100.scenario.explain import explain
from pypsa_nm100.scenario.pathways.table import read_by_year
from pypsa_nm100.scenario.schema.keys import Finding, takes_fractions
from pypsa_nm100.scenario.schema.pathway import PathwaySpec
from pypsa_nm100.scenario.schema.source import TableFile

_PLACE = ("pathway", "by_year")
# These say what the study is, or are years themselves.
_FOR_ALL_YEARS = re.compile(
    r"format|name|description|currency|discount_rate|timezone|pathway(\..*)?"
    r"|.*\.(retire_year|first_year)"
)


class Schedule:
    """A pathway's section, and each key's values by year."""

    def __init__(self, document: Document) -> None:
        self.document = document
        try:
            self.spec = PathwaySpec.model_validate(document.content["pathway"])
        except ValidationError as error:
            raise document.error(explain(error, ("pathway",), PathwaySpec)) from None
        inline = dict(self.spec.by_year or {})
        of_table = {key: inline.pop(key) for key in TableFile.model_fields if key in inline}
        if list(inline) == ["file"] and isinstance(inline["file"], str):  # it was a pandas table
            of_table["table"] = inline.pop("file")
        self.rows = self._from_table(of_table) if of_table else {}
        findings: list[Finding] = []
        for key, given in inline.items():
            if given is None:
                self.rows.pop(key, None)
            elif problem := _fault_of(given):
                findings.append(Finding((*_PLACE, key), problem))
            else:
                values = {int(year): _plain(key, value) for year, value in given.items()}
                self.rows[key] = self.rows.get(key, {}) | values
        for key, values in self.rows.items():
            if _FOR_ALL_YEARS.fullmatch(key):
                problem = f"it is given for {min(values)}, but cannot change by year. Set it once."
                findings.append(Finding((*_PLACE, key), problem))
        if findings:
            raise document.error(findings)
        if not any(map(document.is_key_of_a_table, self.rows)):
            self.document = self.document.with_tables()  # once for all years
        self._check_keys()

    def _from_table(self, keys: dict[str, Any]) -> dict[str, dict[int, Any]]:
        document = self.document
        spec = document.table_spec(keys, _PLACE)
        table = read_by_year(spec, document.folder, document.inline.get(spec.table))
        self.document = replace(
            document, checksums={**document.checksums, spec.table: table.sha256}
        )
        return table.rows

    def _check_keys(self) -> None:
        """Try every key, even one whose years all lie after the pathway's."""
        document, findings = self.document.changed({}), []
        for key, values in self._outer_keys_first():
            year = min(values)
            document = document.ready_for(key)
            if problem := document.set_in_place(key, values[year]):
                findings.append(Finding((*_PLACE, key), f"for {year}, {problem}"))
        if findings:
            raise self.document.error(findings)

    def _outer_keys_first(self) -> list[tuple[str, dict[int, Any]]]:
        """Order the keys so that one for a single item, or a part, overrules a wider one."""

        def rank(key: str) -> tuple[bool, int, bool]:
            return not self.document.is_key_of_a_table(key), key.count("."), "*" not in key

        return [(key, self.rows[key]) for key in sorted(self.rows, key=rank)]

    def changes_in(self, year: int) -> dict[str, Any]:
        """Give the value in a year of each key that has one by then."""
        changes = {}
        for key, values in self._outer_keys_first():
            earlier, later = _around(year, sorted(values))
            is_smooth = takes_fractions(key) and not key.rpartition(".")[2].startswith("existing_")
            if is_smooth and _is_number(values[earlier]):
                changes[key] = values[earlier]
                if earlier < year < later and _is_number(values[later]):
                    share = (year - earlier) / (later - earlier)
                    changes[key] += share * (values[later] - values[earlier])
            elif earlier <= year:
                changes[key] = values[earlier]
        return changes

    def in_year(self, year: int) -> Document:
        """Give the scenario with one year's values."""
        try:
            return replace(self.document.changed(self.changes_in(year)), year=year)
        except InputError as error:
            raise InputError(f"In {year}: {error}") from None

    def years_drawn_on(self) -> set[int]:
        """List the years whose values the pathway's own are taken from."""
        return {
            given
            for values in self.rows.values()
            for year in self.spec.years
            if year not in values
            for given in _around(year, sorted(values))
        }


def has_pathway(document: Document) -> bool:
    """Tell whether a scenario is to be sized for several years."""
    return document.content.get("pathway") is not None


def _fault_of(given: Any) -> str | None:
    if not isinstance(given, dict) or not given:
        return f"found {repr(given)[:60]}, but it should be values by year, as in {{2030: 1.1}}."
    for year in given:
        if not re.fullmatch(r"\d{4}", str(year)):
            return (
                f"'{year}' is no year. Write the whole key with dots, and then its values by "
                "year, as in `demand.scale: {2030: 1.1}`."
            )
    if len(set(map(int, given))) < len(given):
        return "a year is there twice. Keep one."
    return None


def _around(year: int, years: list[int]) -> tuple[int, int]:
    """Find the last of the years up to this one, and the next. At either end they are the same."""
    after = bisect_right(years, year)
    return years[max(after - 1, 0)], years[min(after, len(years) - 1)]


def _plain(key: str, value: Any) -> Any:
    """Take a number in quotes as a number, as the scenario does."""
    if isinstance(value, str) and takes_fractions(key):
        with suppress(ValueError):
            return float(value)
    return value


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
