"""Saved replies of services, and lists of records, in JSON."""

from __future__ import annotations

import json
import re
from typing import Any

import pandas as pd

from pypsa_nm100.inputs.publishers.layout import Layout, Page, Parsed
from pypsa_nm100.inputs.publishers.weather.pvgis import pvgis
from pypsa_nm100.inputs.tables.table import Table, tidy

START = re.compile(r"[{\[]")
_OPEN_METEO_FIELDS = ("latitude", "longitude", "elevation", "utc_offset_seconds")


def reply(label: str, text: str) -> Parsed:
    """Make the table that the same service's CSV would give, to be recognised as that is."""
    document = json.loads(text)
    if isinstance(document, dict) and "outputs" in document:
        return pvgis(label, text)
    preamble, layout = [], Layout()
    if isinstance(document, list):
        cells = pd.DataFrame(document)
    elif "response" in document:  # EIA. Its `request` block echoes the key, and is never touched.
        response = document["response"]
        cells = pd.DataFrame(response["data"])
        layout = Layout(page=Page(len(cells), int(response.get("total") or 0)))
    elif "series" in document:  # EIA's retired first API
        series = document["series"][0]
        cells = pd.DataFrame(series["data"], columns=["period", "value"])
        cells["respondent"] = series["series_id"]
    elif "hourly" in document:
        cells = _open_meteo_cells(document)
        preamble = [[key, str(document.get(key))] for key in _OPEN_METEO_FIELDS]
    else:
        raise ValueError("it is not a reply of EIA, PVGIS or Open-Meteo, nor a list of records")
    if cells.empty:
        raise ValueError("it holds no records")
    cells.index += 1  # messages count the records from 1, as they do lines
    cells.columns = [tidy(str(name)) for name in cells.columns]
    return Parsed(Table(label, cells, preamble), layout)


def _open_meteo_cells(document: dict[str, Any]) -> pd.DataFrame:
    units = document.get("hourly_units", {})
    with_units = {name: f"{name} ({units[name]})" for name in units if name != "time"}
    return pd.DataFrame(document["hourly"]).rename(columns=with_units)
