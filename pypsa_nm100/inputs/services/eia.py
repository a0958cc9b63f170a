"""Hourly demand from the EIA's API."""

from __future__ import annotations

import json
import os
import re
from functools import partial
from typing import Any

from pypsa_nm100.errors import InputError, Nm100Error
from pypsa_nm100.inputs.services.download import Download, Services, get, year_span

_URL = "https://api.eia.gov/v2/electricity/rto/region-data/data/"
_PAGE_ROWS = 5000


def eia(region: str, year: int) -> Download:
    if not re.fullmatch(r"[A-Z0-9]{2,8}", region):
        raise InputError(
            f"'{region}' is not an EIA region code. Give one such as PNM, ERCO or CISO."
        )
    span = year_span(year, 2019)._replace(
        gap_hours=48
    )  # short gaps are in the record itself, and stay
    return Download(
        f"eia/{region}_{year}.csv", partial(_eia_year, region, year), None, ("EIA_API_KEY",), span
    )


def _eia_year(region: str, year: int, services: Services) -> bytes:
    """Only periods and values are kept, because the reply echoes the key."""
    parameters: dict[str, Any] = {
        "api_key": os.environ["EIA_API_KEY"],
        "frequency": "hourly",
        "data[0]": "value",
        "facets[respondent][]": region,
        "facets[type][]": "D",
        "start": f"{year - 1}-12-31T00",
        "end": f"{year + 1}-01-02T00",
        "sort[0][column]": "period",
        "sort[0][direction]": "asc",
        "length": _PAGE_ROWS,
    }
    rows: list[tuple[str, str]] = []
    total = 1
    while len(rows) < total:
        try:
            reply = json.loads(
                get(services, services.url("eia", _URL), parameters | {"offset": len(rows)})
            )["response"]
            total = int(reply["total"])
            page = [
                (row["period"], "" if row["value"] is None else str(row["value"]))
                for row in reply["data"]
            ]
        except (ValueError, KeyError, TypeError):
            raise Nm100Error(
                "EIA's reply is not in its documented form. Try again later."
            ) from None
        if not total:
            raise InputError(
                f"EIA has no demand for {region} in {year}. Check the code; data starts in 2019."
            )
        if not page or total > 20_000 or (rows and not dict(page).keys() - dict(rows).keys()):
            raise Nm100Error(
                f"EIA announced {total:,} rows for {region} in {year} but sent {len(rows):,}. Try again."
            )
        rows += page
    lines = [f"{period},{region},{value}\n" for period, value in sorted(dict(rows).items())]
    return ("period,respondent,value\n" + "".join(lines)).encode()
