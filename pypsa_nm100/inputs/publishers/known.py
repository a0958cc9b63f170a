"""What each publisher's files leave unsaid, or say only in their preamble."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pypsa_nm100.inputs.quantities import weather_quantity
from pypsa_nm100.inputs.tables.table import Table

SYNTHETIC = "nm100's synthetic sample"
SYNTHETIC_MARK = "SYNTHETIC data made by nm100. Run `nm100 fetch` for real data."


@dataclass(frozen=True)
class Layout:
    """How to read one table. Patterns match a whole heading, in any case.

    marks: what a stamp marks; `sample` is the middle of an hour, or the start of a shorter step.
    sun_minutes: when irradiance holds, counted from the interval's start, if not at its middle.
    values: the headings that hold the main series, best first.
    groups: headings whose values tell several series apart, such as a region.
    units: units that the headings omit, by quantity or by heading.
    """

    publisher: str = "table"
    time_column: str | None = None
    marks: str | None = None
    zone: str | float | None = None
    local_offset_hours: float | None = None
    date_order: str | None = None
    decimal: str | None = None
    typical: bool = False
    missing: tuple[float, ...] = ()
    values: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    wind_height_m: float | None = None
    sun_minutes: float | None = None
    rated: float | None = None
    notes: tuple[str, ...] = ()


def number(text: Any) -> float | None:
    try:
        return float(str(text).replace(",", "."))
    except ValueError:
        return None


def _has(table: Table, *patterns: str) -> bool:
    return all(any(re.fullmatch(p, name, re.IGNORECASE) for name in table.cells) for p in patterns)


def _above(table: Table) -> str:
    return "\n".join(", ".join(row) for row in table.preamble)


def _search(table: Table, pattern: str) -> float | None:
    match = re.search(pattern + r"\W*?(-?\d+(?:[.,]\d+)?)", _above(table), re.IGNORECASE)
    return number(match[1]) if match else None


def _fields(table: Table, key: str) -> dict[str, str] | None:
    """A row of names above a row of values, found by one of the names."""
    rows = [row for row in table.preamble if row]
    for names, values in zip(rows, rows[1:], strict=False):  # noqa: RUF007
        if key in (lowered := [name.lower() for name in names]):
            return dict(zip(lowered, values, strict=False))
    return None


def _nsrdb(table: Table) -> Layout | None:
    if not (meta := _fields(table, "local time zone") or _fields(table, "location id")):
        return None
    return Layout(
        "NSRDB",
        marks="sample",
        zone=number(meta.get("time zone")),
        local_offset_hours=number(meta.get("local time zone")),
        decimal="." if table.delimiter == "," else None,
        missing=(-9999,),
        units={"pressure": "mbar"},
        latitude=number(meta.get("latitude")),
        longitude=number(meta.get("longitude")),
        elevation_m=number(meta.get("elevation")),
        wind_height_m=2.0,
    )


def _tmy3(table: Table) -> Layout | None:
    rows = [row for row in table.preamble if len(row) == 7]
    if not (rows and _has(table, r"date \(mm/dd/yyyy\)")):
        return None
    zone, latitude, longitude, elevation = map(number, rows[-1][3:])
    return Layout(
        "TMY3",
        marks="end",
        zone=zone,
        typical=True,
        missing=(-9900,),
        latitude=latitude,
        longitude=longitude,
        elevation_m=elevation,
        wind_height_m=10.0,
    )


def _wind_toolkit(table: Table) -> Layout | None:
    if _search(table, "data timezone") is None:
        return None
    return Layout(
        "WIND Toolkit",
        marks="sample",
        zone=_search(table, "data timezone"),
        local_offset_hours=_search(table, "site timezone"),
        latitude=_search(table, "latitude"),
        longitude=_search(table, "longitude"),
    )


def _nasa_power(table: Table) -> Layout | None:
    above = _above(table)
    if "nasa/power" not in above.lower():
        return None
    longitude = _search(table, "longitude")
    # POWER's "LST" is solar time, in whole hours from the longitude.
    solar = re.search(r"\bin LST\b", above) and longitude is not None
    units = re.findall(r"(?m)^([A-Z0-9_]+) .*\(([^()]*)\)$", above)
    return Layout(
        "NASA POWER",
        marks="start",
        zone=round((longitude or 0) / 15) if solar else 0 if "in UTC" in above else None,
        missing=(-999,),
        units={name.lower(): unit for name, unit in units},
        latitude=_search(table, "latitude"),
        longitude=longitude,
        elevation_m=_search(table, "region ="),
    )


def _open_meteo(table: Table) -> Layout | None:
    if not (meta := _fields(table, "utc_offset_seconds")):
        return None
    # Radiation is the mean of the hour before the stamp. All else holds at the stamp itself.
    sunny = any((found := weather_quantity(name)) and found.name.endswith("i") for name in table.cells)
    return Layout(
        "Open-Meteo",
        marks="end" if sunny else "start",
        zone=(number(meta["utc_offset_seconds"]) or 0) / 3600,
        latitude=number(meta.get("latitude")),
        longitude=number(meta.get("longitude")),
        elevation_m=number(meta.get("elevation")),
    )


def _ninja(table: Table) -> Layout | None:
    above = _above(table)
    if "renewables.ninja" not in above.lower():
        return None
    return Layout(
        "renewables.ninja",
        time_column="time",
        zone=0,
        values=("electricity", "national"),
        latitude=_search(table, r"\blat\b"),
        longitude=_search(table, r"\blon\b"),
        rated=_search(table, r"\bcapacity"),
    )


def _eia(table: Table) -> Layout | None:
    if _has(table, "utc time at end of hour"):
        return Layout(
            "EIA Form 930",
            time_column="utc time at end of hour",
            marks="end",
            zone=0,
            date_order="mdy",
            values=(r"demand \(mw\)",),
            groups=("balancing authority", "sub-region"),
        )
    if _has(table, "ba|region", "utc time", "local date", "d|demand"):
        return Layout("EIA Grid Monitor", "utc time", "end", 0, date_order="mdy", values=("d", "demand"))
    if _has(table, r"timestamp \(hour ending\)"):
        values: tuple[str, ...] = (r"(total .* )?demand \(mwh\)",)
        return Layout("EIA Grid Monitor", date_order="mdy", values=values, groups=("region code", "ba code"))
    if _has(table, "period", "value") and (_has(table, "respondent") or _has(table, "subba")):
        return Layout("EIA API", "period", "end", 0, values=("value",), groups=("respondent", "subba", "type"))
    if _has(table, "series id: .*"):
        in_utc = _has(table, r"series id: \S*\.h\b.*")
        return Layout("EIA series", marks="end", zone=0 if in_utc else None, date_order="mdy")
    if _has(table, "date_time", r"(raw |cleaned )?demand \(mw\)"):
        values = (r"cleaned demand \(mw\)", r"demand \(mw\)")
        return Layout("EIA Form 930, Ruggles et al.", marks="end", zone=0, values=values)
    return None


def _ercot(table: Table) -> Layout | None:
    if not (_has(table, "hour[ _]?end(ing)?", "coast") and _has(table, "ercot|total")):
        return None
    return Layout("ERCOT", marks="end", zone="America/Chicago", date_order="mdy", values=("ercot", "total"))


def _pjm(table: Table) -> Layout | None:
    if _has(table, "datetime[ _]beginning[ _]utc"):
        return Layout(
            "PJM",
            *("datetime[ _]beginning[ _]utc", "start", 0),
            local_offset_hours=-5,
            date_order="mdy",
            values=("mw", "estimated_load_hourly", ".*load.*mw"),
            groups=("load_area", "area"),
        )
    return None


def _entsoe(table: Table) -> Layout | None:
    pattern = r"(?:time|mtu) \((utc|[cew]et)(?:/[cew]est)?\)"
    match = next(filter(None, (re.fullmatch(pattern, name, re.IGNORECASE) for name in table.cells)), None)
    if not (match and table.cells[match[0]].head(5).astype("str").str.contains(r"\d\d[./]\d{4} .* - ").any()):
        return None
    zone = {"utc": "UTC", "cet": "Europe/Brussels", "eet": "Europe/Athens", "wet": "Europe/Lisbon"}
    values = ("actual total load.*",)
    return Layout(
        "ENTSO-E", pattern, "start", zone[match[1].lower()], date_order="dmy", values=values, groups=("area",)
    )


def _opsd(table: Table) -> Layout | None:
    if not _has(table, "utc_timestamp"):
        return None
    return Layout("OPSD", "utc_timestamp", "start", 0, values=(".*_load_actual_entsoe_transparency",))


def _sample(table: Table) -> Layout | None:
    return Layout(SYNTHETIC) if SYNTHETIC_MARK in _above(table) else None


_PUBLISHERS: tuple[Callable[[Table], Layout | None], ...] = (
    *(_nsrdb, _tmy3, _wind_toolkit, _nasa_power, _open_meteo, _ninja),
    *(_eia, _ercot, _pjm, _entsoe, _opsd, _sample),
)


def recognise(table: Table) -> Layout:
    return next(filter(None, (describe(table) for describe in _PUBLISHERS)), Layout())
