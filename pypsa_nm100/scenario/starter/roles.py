"""Tell which of the user's files hold demand, weather and output."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs import columns
from pypsa_nm100.inputs.reader import DataFile, Hints, find_column, read_file
from pypsa_nm100.inputs.series import Series, regular
from pypsa_nm100.model.system import Mask

_HUB_DATA_FROM_M = 40
_DEMAND = re.compile(r"(?i)demand|load")


@dataclass
class Entry:
    """One series that the scenario will use, from one file or from several years' files."""

    role: str  # demand, solar or wind
    key: str  # demand, weather or profile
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
            found = [columns.weather_headings(file) for file in self.files]
            by_name = {name: [own[name][0] for own in found] for name in found[0] if all(name in own for own in found)}
        return [
            regular(
                self.files, [columns.raw_values(*pair)[0] for pair in zip(self.files, names, strict=True)], name, None
            )
            for name, names in by_name.items()
        ]


def _uses(path: Path, file: DataFile, column: str | None) -> list[Entry]:
    stem, weather = re.sub(r"[^\w.-]+", "-", path.stem)[:40], columns.weather_headings(file)
    if file.layout.rated:
        return _profiles(path, file, [columns.main_heading(file, None)], stem)
    own_table = file.layout.publisher == "table"
    headings = columns.numeric_headings(file) if own_table else []
    named = [name for name in headings if _DEMAND.search(name) or name == column]
    sunny, windy = "ghi" in weather, "wind_speed" in weather
    if file.layout.publisher == "PVGIS" and not sunny:
        raise InputError(
            f"{path}: it has light on a tilted plane, not GHI. Download it with PV power, or a slope of 0."
        )
    # Surface wind beside sun or demand describes the weather there, not a wind farm.
    windy = windy and (not (sunny or named) or (weather["wind_speed"][1].height_m or 0) >= _HUB_DATA_FROM_M)
    kinds = ["solar"] * sunny + ["wind"] * windy
    found = [Entry(kind, "weather", f"{stem}-{kind}" if len(kinds) > 1 else stem, None) for kind in kinds]
    if found:
        headings = named
    elif not own_table:
        headings = [columns.main_heading(file, column)]
    small = [name for name in headings if name not in named and np.nanmax(columns.plain_values(file, name)) <= 1.5]
    found += _profiles(path, file, small, None if own_table else stem)
    if likely := named or [name for name in headings if name not in small]:
        if column is None and len(likely) > 1:
            raise InputError(f"{path}: which column is the demand? Name it with --column: {', '.join(likely[:20])}.")
        found.append(Entry("demand", "demand", "demand", find_column(file.table, column) if column else likely[0]))
    return found


def _profiles(path: Path, file: DataFile, headings: list[str], site: str | None) -> list[Entry]:
    found = []
    for name in headings:
        values = columns.plain_values(file, name)
        named = re.search(r"(?i)(wind)|solar|pv", f"{name} {path.name}")
        if not named and np.isin(values, (0, 1)).all():
            continue  # a flag, such as a holiday
        kind = "solar" if (not named[1] if named else np.mean(values <= 0) > 0.35) else "wind"
        guess = [] if named else [f"Column '{name}' of {path.name} is ASSUMED to be {kind} output per MW."]
        found.append(Entry(kind, "profile", site or name.replace(": ", " "), name, guess))
    return found


def _read(path: Path, hints: Hints) -> tuple[DataFile, dict[str, str]]:
    """`where` is for the files that have its columns."""
    if hints.where:
        with suppress(InputError):
            return read_file(path, hints), dict(hints.where)
    return read_file(path, replace(hints, where={})), {}


def gather(paths: list[Path], hints: Hints, column: str | None) -> list[Entry]:
    """Several files are one series if they are the demand, or other years of one place."""
    entries: dict[Any, Entry] = {}
    for path in paths:
        file, where = _read(path, hints)
        for use in _uses(path, file, column):
            place = (file.layout.latitude, file.layout.longitude)
            key: Any = "demand" if use.role == "demand" else (use.role, use.column, place, file.layout.publisher)
            earlier = entries[key].files if key in entries else []
            if key != "demand" and any(file.starts[len(file.starts) // 2] in other.starts for other in earlier):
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
        read_file(next((entry.paths[0] for entry in entries.values() if entry.role == "demand"), paths[0]), hints)
    return list(entries.values())
