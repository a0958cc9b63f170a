"""Hourly demand from the EIA's API."""

from __future__ import annotations

import json
import os
import re
from functools import partial
from typing import Any, NamedTuple

from pypsa_nm100.errors import InputError, Nm100Error
from pypsa_nm100.inputs.services.download import Download, Services, get, year_span

_URL = "https://api.eia.gov/v2/electricity/rto/region-data/data/"
_FIRST_YEAR = 2019
# The most that the API sends at once.
_PAGE_ROWS = 5000
# A year has under 9,000 hours. A reply that announces far more is not what was asked for.
_MOST_ROWS = 20_000
# Gaps up to this long are in the record itself, so asking again would not fill them.
_OWN_GAP_HOURS = 48


class _Page(NamedTuple):
    """One reply: each row's period and value, and how many rows all the pages have."""

    rows: list[tuple[str, str]]
    total: int


def eia(region: str, year: int) -> Download:
    """Describe the download of one balancing authority's demand for one year."""
    if not re.fullmatch(r"[A-Z0-9]{2,8}", region):
        raise InputError(
            f"'{region}' is not an EIA region code. Give one such as PNM, ERCO or CISO."
        )
    return Download(
        path=f"eia/{region}_{year}.csv",
        fetch=partial(_fetch_year, region, year),
        needs=("EIA_API_KEY",),
        span=year_span(year, _FIRST_YEAR, _OWN_GAP_HOURS),
    )


def _fetch_year(region: str, year: int, services: Services) -> bytes:
    """Get every page, and keep only the periods and values, because the reply echoes the key."""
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
    values: dict[str, str] = {}
    received = 0
    while True:
        page = _fetch_page(services, parameters | {"offset": received})
        if not page.total:
            raise InputError(
                f"EIA has no demand for {region} in {year}. Check the code; data starts in "
                f"{_FIRST_YEAR}."
            )
        brings_news = any(period not in values for period, _ in page.rows)
        if not brings_news or page.total > _MOST_ROWS:
            raise Nm100Error(
                f"EIA announced {page.total:,} rows for {region} in {year} but sent {received:,}. "
                "Try again."
            )
        values.update(page.rows)
        received += len(page.rows)
        if received >= page.total:
            break
    lines = [f"{period},{region},{value}\n" for period, value in sorted(values.items())]
    return ("period,respondent,value\n" + "".join(lines)).encode()


def _fetch_page(services: Services, parameters: dict[str, Any]) -> _Page:
    try:
        reply = json.loads(get(services, services.url("eia", _URL), parameters))["response"]
        rows = [
            (row["period"], "" if row["value"] is None else str(row["value"]))
            for row in reply["data"]
        ]
        return _Page(rows, int(reply["total"]))
    except (ValueError, KeyError, TypeError):
        raise Nm100Error("EIA's reply is not in its documented form. Try again later.") from None
