"""Tell which of the user's files hold demand, prices, weather and output."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs import columns
from pypsa_nm100.inputs.reader import DataFile, find_column
from pypsa_nm100.inputs.timeseries.series import Regular, regular
from pypsa_nm100.inputs.units import is_money

# Wind below this height, in a file of sun or demand, describes the weather and not a wind farm.
_LEAST_HUB_HEIGHT_M = 40
# A column that stays below this, and has no unit, is output per MW.
_MOST_OUTPUT_PER_MW = 1.5
# Output that is zero in more than this share of the steps has nights, and so is solar.
_LEAST_SHARE_OF_NIGHT = 0.35
_DEMAND = re.compile(r"(?i)demand|load|usage|consum|consomm|verbrauch")
_OUTPUT = re.compile(r"(?i)(?P<wind>wind)|solar|pv")
_FORECAST = re.compile(r"(?i)forecast|pr.vision|prognos|day.ahead|predict|mtlf")


@dataclass
class Entry:
    """One series that the scenario will use, from one file or from several years' files.

    Attributes
    ----------
    role : {"demand", "price", "solar", "wind"}
        What it is for.
    name
        For a site, the name to propose.
    column
        Its heading. Weather has none, since it is several columns.
    assumed
        What was guessed about it, for the user to check.
    where
        The filter that picks its rows.
    """

    role: str
    name: str
    column: str | None
    assumed: list[str] = field(default_factory=list)
    where: dict[str, str] = field(default_factory=dict)
    paths: list[Path] = field(default_factory=list)
    files: list[DataFile] = field(default_factory=list)

    @property
    def is_weather(self) -> bool:
        """Whether a plant's model must turn it into output."""
        return self.column is None

    def read(self) -> list[Regular]:
        """Read its column, or each quantity of weather that all its files have, the main first."""
        if self.column is not None:
            headings = [find_column(file.table, self.column) for file in self.files]
            return [self._read(self.column, headings)]
        weather = [columns.weather_columns(file) for file in self.files]
        shared = [name for name in weather[0] if all(name in of_file for of_file in weather)]
        main = "ghi" if self.role == "solar" else "wind_speed"
        shared.sort(key=lambda name: name != main)
        return [self._read(name, [of_file[name].heading for of_file in weather]) for name in shared]

    def _read(self, name: str, headings: list[str]) -> Regular:
        pairs = list(zip(self.files, headings, strict=True))
        values = [columns.raw_numbers(file, heading).values for file, heading in pairs]
        files = [file.for_column(heading) for file, heading in pairs]
        return regular(files, values, name, keep=None)


def uses_of(path: Path, file: DataFile, column: str | None) -> list[Entry]:
    """List what a file can be used for. `column` is the demand's, if the user has named it."""
    stem = re.sub(r"[^\w.-]+", "-", path.stem)[:40]
    if file.layout.rated:  # a simulated plant
        return _profiles(path, file, [columns.main_heading(file, None)], site_name=stem)

    # A publisher's main column is known. In a user's own table, every column may be of use.
    prices, headings = [], []
    if not file.layout.has_publisher:
        readable = [name for name in columns.numeric_headings(file) if _is_readable(file, name)]
        prices = [name for name in readable if is_money(name) and name != column]
        headings = [name for name in readable if name not in prices]
        actual = [name for name in headings if name == column or not _FORECAST.search(name)]
        headings = actual or headings
    named_demands = [name for name in headings if _DEMAND.search(name) or name == column]

    entries = _weather_sites(path, file, stem, has_demand=bool(named_demands))
    if entries:
        headings = named_demands
    elif file.layout.has_publisher:
        headings = [columns.main_heading(file, column)]
    outputs = [name for name in headings if name not in named_demands and _is_per_mw(file, name)]
    entries += _profiles(path, file, outputs, stem if file.layout.has_publisher else None)

    demands = named_demands or [name for name in headings if name not in outputs]
    if len(demands) > 1 and column is None:
        raise InputError(
            f"{path}: which column is the demand? Name it with --column: {', '.join(demands[:20])}."
        )
    if demands:
        heading = find_column(file.table, column) if column else demands[0]
        entries.append(Entry("demand", "demand", heading))
    if prices:
        entries.append(Entry("price", "price", prices[0]))
    return entries


def _weather_sites(path: Path, file: DataFile, stem: str, has_demand: bool) -> list[Entry]:
    weather = columns.weather_columns(file)
    has_sun = "ghi" in weather
    if file.layout.publisher == "PVGIS" and not has_sun:
        raise InputError(
            f"{path}: it has light on a tilted plane, not GHI. Download it with PV power, or a "
            "slope of 0."
        )
    entries = []
    if has_sun:
        entries.append(Entry("solar", stem, None))
    if "wind_speed" in weather:
        is_at_hub_height = (weather["wind_speed"].quantity.height_m or 0) >= _LEAST_HUB_HEIGHT_M
        if is_at_hub_height or not (has_sun or has_demand):
            entries.append(Entry("wind", stem, None))
    if len(entries) > 1:
        return [replace(entry, name=f"{stem}-{entry.role}") for entry in entries]
    return entries


def _is_readable(file: DataFile, heading: str) -> bool:
    try:
        return not np.isnan(columns.raw_numbers(file, heading).values).all()
    except InputError:
        # A column of demand is kept all the same, so that its fault is reported.
        return bool(_DEMAND.search(heading)) and not _FORECAST.search(heading)


def _is_per_mw(file: DataFile, heading: str) -> bool:
    """Tell output per MW by its size. A house's demand is small too, but it has a unit."""
    with suppress(columns.UnitError):
        if not _OUTPUT.search(heading) and columns.stated_power_mw(file, heading) is not None:
            return False
    return bool(np.nanmax(columns.plain_values(file, heading)) <= _MOST_OUTPUT_PER_MW)


def _profiles(
    path: Path, file: DataFile, headings: list[str], site_name: str | None
) -> list[Entry]:
    """Make a site of each column of output. Its kind goes by names, or else by its nights."""
    entries = []
    for heading in headings:
        values = columns.plain_values(file, heading)
        named = _OUTPUT.search(f"{heading} {path.name} {file.layout.publisher}")
        assumed = []
        if named:
            kind = "wind" if named["wind"] else "solar"
        elif np.isin(values, (0, 1)).all():
            continue  # a flag, such as a holiday
        else:
            kind = "solar" if np.mean(values <= 0) > _LEAST_SHARE_OF_NIGHT else "wind"
            assumed.append(
                f"Column '{heading}' of {path.name} is ASSUMED to be {kind} output per MW."
            )
        entries.append(Entry(kind, site_name or heading.replace(": ", " "), heading, assumed))
    return entries
