"""The only code that uses the network: one request, with timeouts and retries, and no key in any message."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, quote_plus

from pypsa_nm100.errors import InputError, Nm100Error

_SECRET_PARAMETERS = ("api_key", "email")


@dataclass(frozen=True)
class Services:
    """The services' addresses, and how patient to be with them."""

    github: str = "https://raw.githubusercontent.com"
    nsrdb: str = "https://developer.nlr.gov/api/nsrdb/v2/solar"
    nasa_power: str = "https://power.larc.nasa.gov/api/temporal/hourly/point"
    eia: str = "https://api.eia.gov/v2/electricity/rto/region-data/data/"
    timeout_seconds: float = 120.0
    attempts: int = 4
    pause_seconds: float = 1.0  # NSRDB allows one call a second; retries wait this long, doubling

    @classmethod
    def from_environment(cls) -> Services:
        """NM100_GITHUB_URL and its like point a service at a mirror."""
        names = ("github", "nsrdb", "nasa_power", "eia")
        given: dict[str, Any] = {name: url for name in names if (url := os.environ.get(f"NM100_{name.upper()}_URL"))}
        return cls(**given)


def without_secrets(text: str, parameters: Mapping[str, Any]) -> str:
    for name in _SECRET_PARAMETERS:
        if secret := str(parameters.get(name, "")):
            for spelling in (secret, quote(secret), quote_plus(secret)):
                text = text.replace(spelling, "***")
    return text


def get(services: Services, url: str, parameters: Mapping[str, Any]) -> bytes:
    import requests

    # urllib3 logs whole addresses, keys included.
    loggers = [logging.getLogger(f"urllib3.{name}") for name in ("connectionpool", "connection", "poolmanager")]
    before = [logger.disabled for logger in loggers]
    problem, wait_seconds = "", 0.0
    try:
        for logger in loggers:
            logger.disabled = True
        for attempt in range(services.attempts):
            time.sleep(wait_seconds)
            wait_seconds = services.pause_seconds * 2**attempt
            try:
                reply = requests.get(
                    url, params=parameters, timeout=(min(10.0, services.timeout_seconds), services.timeout_seconds)
                )
            except requests.RequestException as error:
                problem = type(error).__name__  # its message holds the whole address
                continue
            if reply.ok:
                return bytes(reply.content)
            problem = f"status {reply.status_code}: {' '.join(without_secrets(reply.text, parameters).split())[:300]}"
            if reply.status_code != 429 and reply.status_code < 500:
                cure = "Check your key." if reply.status_code in (401, 403) else "Check the place, region and years."
                raise InputError(f"{url} refused the request ({problem}). {cure}")
            if (asked := reply.headers.get("Retry-After", "")).isdigit():
                wait_seconds = max(wait_seconds, min(float(asked), 120.0))
    finally:
        for logger, disabled in zip(loggers, before, strict=True):
            logger.disabled = disabled
    raise Nm100Error(
        f"{url} did not answer in {services.attempts} tries ({problem}). Check the connection and run "
        "`nm100 fetch` again: finished files are kept."
    )
