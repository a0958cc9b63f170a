"""The only code that uses the network: one request, with timeouts and retries, and no key in any message."""

from __future__ import annotations

import datetime
import logging
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import quote, quote_plus

from pypsa_nm100.errors import InputError, Nm100Error

_SECRET_PARAMETERS = ("api_key", "apikey", "email")
_LONGEST_CLOCK_SHIFT = datetime.timedelta(hours=14)

progress = logging.getLogger("pypsa_nm100.progress")


@dataclass(frozen=True)
class Services:
    """How patient to be with the services."""

    timeout_seconds: float = 120.0
    attempts: int = 4
    pause_seconds: float = 1.0  # NSRDB allows one call a second; retries wait this long, doubling
    _last_calls: dict[str, float] = field(default_factory=dict)

    @staticmethod
    def url(name: str, usual: str) -> str:
        """NM100_GITHUB_URL and its like point a service at a mirror."""
        return os.environ.get(f"NM100_{name.upper()}_URL") or usual

    def keep_apart(self, name: str, pauses: float) -> None:
        """Wait until the last call to this service is that many pauses ago."""
        if name in self._last_calls:
            time.sleep(
                max(0.0, self._last_calls[name] + pauses * self.pause_seconds - time.monotonic())
            )
        self._last_calls[name] = time.monotonic()


class Span(NamedTuple):
    """The times, in UTC, that a whole file has values for, but for gaps of up to `gap_hours`."""

    start: str
    end: str
    gap_hours: float = 0.0


def year_span(year: int, first_year: int) -> Span:
    """The year on any clock, as far as the record goes back."""
    start = datetime.datetime(year, 1, 1) - _LONGEST_CLOCK_SHIFT * (1 if year > first_year else -1)
    return Span(
        start.isoformat(), (datetime.datetime(year + 1, 1, 1) + _LONGEST_CLOCK_SHIFT).isoformat()
    )


class Download(NamedTuple):
    """`path` is within the data folder. `needs` names the environment variables that hold its keys.

    `terms` are told to the user before the first download.
    """

    path: str
    fetch: Callable[[Services], bytes]
    sha256: str | None = None
    needs: tuple[str, ...] = ()
    span: Span | None = None
    terms: str | None = None
    is_data: bool = True


def without_secrets(text: str, parameters: Mapping[str, Any]) -> str:
    for name in _SECRET_PARAMETERS:
        if secret := str(parameters.get(name, "")):
            for spelling in (secret, quote(secret), quote_plus(secret)):
                text = text.replace(spelling, "***")
    return text


def get(
    services: Services,
    url: str,
    parameters: Mapping[str, Any],
    pauses_for: Callable[[str], float] | None = None,
) -> bytes:
    """`pauses_for` says, from the text of a refusal for too many calls, how many pauses to wait."""
    import requests

    # urllib3 logs whole addresses, keys included.
    loggers = [
        logging.getLogger(f"urllib3.{name}")
        for name in ("connectionpool", "connection", "poolmanager")
    ]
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
                    url,
                    params=parameters,
                    timeout=(min(10.0, services.timeout_seconds), services.timeout_seconds),
                )
            except requests.RequestException as error:
                problem = type(error).__name__  # its message holds the whole address
                continue
            if reply.ok:
                return bytes(reply.content)
            problem = f"status {reply.status_code}: {' '.join(without_secrets(reply.text, parameters).split())[:300]}"
            if reply.status_code != 429 and reply.status_code < 500:
                cure = (
                    "Check your key."
                    if reply.status_code in (401, 403) or "key" in problem
                    else "Check the place, region and years."
                )
                raise InputError(f"{url} refused the request ({problem}). {cure}")
            if reply.status_code == 429 and pauses_for and (pauses := pauses_for(problem)):
                progress.warning(
                    "%s has had too many calls this minute. Waiting for the next.", url
                )
                wait_seconds = pauses * services.pause_seconds
            if (asked := reply.headers.get("Retry-After", "")).isdigit():
                wait_seconds = max(wait_seconds, min(float(asked), 120.0))
    finally:
        for logger, disabled in zip(loggers, before, strict=True):
            logger.disabled = disabled
    raise Nm100Error(
        f"{url} did not answer in {services.attempts} tries ({problem}). Check the connection and run "
        "`nm100 fetch` again: finished files are kept."
    )
