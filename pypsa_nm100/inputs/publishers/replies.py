"""Saved replies of services, and lists of records, in JSON."""

from __future__ import annotations

import json
import re

import pandas as pd

from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.publishers.weather.pvgis import pvgis
from pypsa_nm100.inputs.tables.table import Table, tidy

START = re.compile(r"[{\[]")


def reply(label: str, text: str) -> tuple[Table, Layout]:
    """The layout is the plain one, unless the table alone cannot tell it."""
    document = json.loads(text)
    if isinstance(document, dict) and "outputs" in document:
        return pvgis(label, text)
    preamble, layout = [], Layout()
    if isinstance(document, list):
        cells = pd.DataFrame(document)
    elif "response" in document:  # EIA. Its `request` block echoes the key, and is never touched.
        cells = pd.DataFrame(document["response"]["data"])
        layout = Layout(pages=(len(cells), int(document["response"].get("total") or 0)))
    elif "series" in document:  # EIA's retired first API
        found = document["series"][0]
        cells = pd.DataFrame(found["data"], columns=["period", "value"]).assign(
            respondent=found["series_id"]
        )
    elif "hourly" in document:  # Open-Meteo
        units = document.get("hourly_units", {})
        cells = pd.DataFrame(document["hourly"])
        cells = cells.rename(
            columns={name: f"{name} ({units[name]})" for name in units if name != "time"}
        )
        preamble = [
            [key, str(document.get(key))]
            for key in ("latitude", "longitude", "elevation", "utc_offset_seconds")
        ]
    else:
        raise ValueError("it is not a reply of EIA, PVGIS or Open-Meteo, nor a list of records")
    if cells.empty:
        raise ValueError("it holds no records")
    return Table(
        label,
        cells.set_axis(cells.index + 1).rename(columns=lambda name: tidy(str(name))),
        preamble,
    ), layout
