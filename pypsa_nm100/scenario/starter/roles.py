"""Tell which of the user's files hold demand, weather and output."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs import columns
from pypsa_nm100.inputs.clock import UnknownZone
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.reader import DataFile, find_column, read_file
from pypsa_nm100.inputs.timeseries.series import Series, regular
from pypsa_nm100.inputs.units import is_money
from pypsa_nm100.model.arrays import Mask

_HUB_DATA_FROM_M = 40
_DEMAND = re.compile(r"(?i)demand|load|usage|consum|consomm|verbrauch")
_OUTPUT = re.compile(r"(?i)(wind)|solar|pv")
_FORECAST = re.compile(r"(?i)forecast|pr.vision|prognos|day.ahead|predict|mtlf")


class Place(NamedTuple):
    """A site whose weather is to be downloaded."""

    kind: str
    latitude: float
    longitude: float


def parse_place(text: str) -> Place:
    match = re.fullmatch(
        r"(solar|wind)\s*:\s*([-+]?\d+(?:\.\d*)?)\s*,\s*([-+]?\d+(?:\.\d*)?)", text.strip().lower()
    )
    if not match or abs(float(match[2])) > 90 or abs(float(match[3])) > 180:
        raise InputError(
            f"--site {text}: give solar or wind, a latitude and a longitude, as in solar:35.05,-106.54."
        )
    return Place(match[1], float(match[2]), float(match[3]))


@dataclass
class Entry:
    """One series that the scenario will use, from one file or from several years' files."""

    role: str  # demand, price, solar or wind
    key: str  # demand, price, weather or profile
    name: str
    column: str | None
    assumed: list[str] = field(default_factory=list)
    where: dict[str, str] = field(default_factory=dict)
    paths: list[Path] = field(default_factory=list)
    files: list[DataFile] = field(default_factory=list)

    def series(self) -> list[tuple[Series, Mask]]:
        """Each series that may be read, with the steps at which its rows clash."""
        if self.column:
            by_name = {self.column: [find_column(file.table, self.column) for file in self.files]}
        else:
            found = [columns.weather_columns(file) for file in self.files]
            by_name = {
                name: [own[name][0] for own in found]
                for name in found[0]
                if all(name in own for own in found)
            }
        return [
            regular(
                self.files,
                [columns.raw_numbers(*pair)[0] for pair in zip(self.files, names, strict=True)],
                name,
                None,
            )
            for name, names in by_name.items()
        ]


def _uses(path: Path, file: DataFile, column: str | None) -> list[Entry]:
    stem, weather = re.sub(r"[^\w.-]+", "-", path.stem)[:40], columns.weather_columns(file)
    if file.layout.rated:
        return _profiles(path, file, [columns.main_heading(file, None)], stem)
    own_table = file.layout.publisher == "table"
    headings = (
        [name for name in columns.numeric_headings(file) if _is_readable(file, name)]
        if own_table
        else []
    )
    prices = [
        Entry("price", "price", "price", name)
        for name in headings
        if is_money(name) and name != column
    ]
    headings = [name for name in headings if name == column or not is_money(name)]
    headings = [
        name for name in headings if name == column or not _FORECAST.search(name)
    ] or headings
    named = [name for name in headings if _DEMAND.search(name) or name == column]
    sunny, windy = "ghi" in weather, "wind_speed" in weather
    if file.layout.publisher == "PVGIS" and not sunny:
        raise InputError(
            f"{path}: it has light on a tilted plane, not GHI. Download it with PV power, or a slope of 0."
        )
    # Surface wind beside sun or demand describes the weather there, not a wind farm.
    windy = windy and (
        not (sunny or named) or (weather["wind_speed"][1].height_m or 0) >= _HUB_DATA_FROM_M
    )
    kinds = ["solar"] * sunny + ["wind"] * windy
    found = [
        Entry(kind, "weather", f"{stem}-{kind}" if len(kinds) > 1 else stem, None) for kind in kinds
    ]
    if found:
        headings = named
    elif not own_table:
        headings = [columns.main_heading(file, column)]
    small = [name for name in headings if name not in named and _is_per_mw(file, name)]
    found += _profiles(path, file, small, None if own_table else stem)
    if likely := named or [name for name in headings if name not in small]:
        if column is None and len(likely) > 1:
            raise InputError(
                f"{path}: which column is the demand? Name it with --column: {', '.join(likely[:20])}."
            )
        found.append(
            Entry(
                "demand",
                "demand",
                "demand",
                find_column(file.table, column) if column else likely[0],
            )
        )
    return found + prices[:1]


def _is_readable(file: DataFile, heading: str) -> bool:
    try:
        return not np.isnan(columns.raw_numbers(file, heading)[0]).all()
    except InputError:
        return bool(_DEMAND.search(heading)) and not _FORECAST.search(
            heading
        )  # then its fault is worth reporting


def _is_per_mw(file: DataFile, heading: str) -> bool:
    """A house's demand is small too, but it has a unit."""
    with suppress(columns.UnitError):
        if not _OUTPUT.search(heading) and columns.stated_power_mw(file, heading) is not None:
            return False
    return bool(np.nanmax(columns.plain_values(file, heading)) <= 1.5)


def _profiles(path: Path, file: DataFile, headings: list[str], site: str | None) -> list[Entry]:
    found = []
    for name in headings:
        values = columns.plain_values(file, name)
        named = _OUTPUT.search(f"{name} {path.name} {file.layout.publisher}")
        if not named and np.isin(values, (0, 1)).all():
            continue  # a flag, such as a holiday
        kind = "solar" if (not named[1] if named else np.mean(values <= 0) > 0.35) else "wind"
        guess = (
            []
            if named
            else [f"Column '{name}' of {path.name} is ASSUMED to be {kind} output per MW."]
        )
        found.append(Entry(kind, "profile", site or name.replace(": ", " "), name, guess))
    return found


def _read(path: Path, hints: Hints) -> tuple[DataFile, dict[str, str]]:
    """`where` is for the files that have its columns."""
    if hints.where:
        with suppress(InputError):
            return read_file(path, hints), dict(hints.where)
    try:
        return read_file(path, replace(hints, where={})), {}
    except UnknownZone:  # the user's word is all there is for such a file
        return read_file(path, replace(hints, where={}, timezone=hints.default_timezone)), {}


def gather(paths: list[Path], hints: Hints, column: str | None) -> list[Entry]:
    """Several files are one series if they are the demand, or other years of one place."""
    entries: dict[Any, Entry] = {}
    for path in paths:
        file, where = _read(path, hints)
        for use in _uses(path, file, column):
            place = (file.layout.latitude, file.layout.longitude)
            key: Any = (
                "demand"
                if use.role == "demand"
                else (use.role, use.column, place, file.layout.publisher)
            )
            earlier = entries[key].files if key in entries else []
            if key != "demand" and any(
                file.starts[len(file.starts) // 2] in other.starts for other in earlier
            ):
                key = (path, use.name)
            entry = entries.setdefault(key, replace(use, where=where))
            if key == "demand" and entry.column != use.column:
                try:
                    find_column(file.table, str(entry.column))
                except InputError:
                    raise InputError(
                        f"Both '{entry.column}' of {entry.paths[0]} and '{use.column}' of {path} look like demand. "
                        "Give its parts one heading, and give a plant's output per MW built."
                    ) from None
            entry.paths.append(path)
            entry.files.append(file)
    if hints.where and not any(entry.where for entry in entries.values()):
        read_file(
            next(
                (entry.paths[0] for entry in entries.values() if entry.role == "demand"), paths[0]
            ),
            hints,
        )
    return list(entries.values())
