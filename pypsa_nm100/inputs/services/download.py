"""The only code that uses the network: one request, with retries, and no key in any message."""

from __future__ import annotations

import datetime
import logging
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any, NamedTuple
from urllib.parse import quote, quote_plus

from pypsa_nm100.errors import InputError, Nm100Error

_SECRET_PARAMETERS = ("api_key", "apikey", "email")
# No clock on Earth is further from UTC.
_LONGEST_CLOCK_SHIFT = datetime.timedelta(hours=14)
# A service that is up accepts a connection at once, though its answer may take minutes.
_CONNECT_SECONDS = 10.0
# A service that asks for a longer wait is tried again sooner, so that the user is not left hanging.
_LONGEST_WAIT_SECONDS = 120.0

progress = logging.getLogger("pypsa_nm100.progress")


@dataclass(frozen=True)
class Services:
    """How patient to be with the services.

    Waits are counted in pauses. NSRDB allows one call a second, so a pause is a second. The wait
    before a retry starts at one pause, and doubles.
    """

    timeout_seconds: float = 120.0
    attempts: int = 4
    pause_seconds: float = 1.0
    _last_calls: dict[str, float] = field(default_factory=dict)

    @staticmethod
    def url(name: str, usual: str) -> str:
        """Give a service's address. NM100_GITHUB_URL and its like point one at a mirror."""
        return os.environ.get(f"NM100_{name.upper()}_URL") or usual

    def keep_apart(self, name: str, pauses: float) -> None:
        """Wait until the last call to this service is that many pauses ago."""
        if name in self._last_calls:
            due = self._last_calls[name] + pauses * self.pause_seconds
            time.sleep(max(0.0, due - time.monotonic()))
        self._last_calls[name] = time.monotonic()


class Span(NamedTuple):
    """The times, in UTC, that a whole file has values for, but for gaps of up to `gap_hours`."""

    start: str
    end: str
    gap_hours: float = 0.0


def year_span(year: int, first_year: int, gap_hours: float = 0.0) -> Span:
    """Give the span that covers a year on any clock, from a record that starts in `first_year`."""
    new_year = datetime.datetime(year, 1, 1)
    if year > first_year:
        start = new_year - _LONGEST_CLOCK_SHIFT
    else:  # the record has nothing earlier, and may itself start on any clock
        start = new_year + _LONGEST_CLOCK_SHIFT
    end = datetime.datetime(year + 1, 1, 1) + _LONGEST_CLOCK_SHIFT
    return Span(start.isoformat(), end.isoformat(), gap_hours)


class Download(NamedTuple):
    """A file that can be fetched.

    Attributes
    ----------
    path
        Where it goes, within the data folder.
    fetch
        Gets its content.
    sha256
        Its checksum, if its content is pinned.
    needs
        The environment variables that hold its keys.
    span
        The times that it must cover to count as whole.
    terms
        What the user is told before the first download.
    is_data
        Whether it must be readable as a table. A licence's notice is not.
    """

    path: str
    fetch: Callable[[Services], bytes]
    sha256: str | None = None
    needs: tuple[str, ...] = ()
    span: Span | None = None
    terms: str | None = None
    is_data: bool = True

    def only_for(self, start: datetime.datetime, end: datetime.datetime) -> Download:
        """Let the file count as whole if it covers these times, on any clock."""
        if self.span is None:
            return self
        first = max(self.span.start, (start - _LONGEST_CLOCK_SHIFT).isoformat())
        last = min(self.span.end, (end + _LONGEST_CLOCK_SHIFT).isoformat())
        return self._replace(span=self.span._replace(start=first, end=last))


def get(
    services: Services,
    url: str,
    parameters: Mapping[str, Any],
    pauses_for: Callable[[str], float] | None = None,
    fault_in: Callable[[bytes], str | None] | None = None,
) -> bytes:
    """Request a URL, and try again while the failure may pass.

    `pauses_for` tells, from the text of a refusal for too many calls, how many pauses to wait.
    `fault_in` finds what is wrong with a reply whose status says that all is well.
    """
    import requests

    timeouts = (min(_CONNECT_SECONDS, services.timeout_seconds), services.timeout_seconds)
    problem, wait_seconds = "", 0.0
    for attempt in range(services.attempts):
        time.sleep(wait_seconds)
        wait_seconds = services.pause_seconds * 2**attempt
        try:
            with _addresses_unlogged():
                reply = requests.get(url, params=parameters, timeout=timeouts)
        except requests.RequestException as error:
            problem = type(error).__name__  # its message holds the whole address
            continue
        if reply.ok:
            fault = fault_in(reply.content) if fault_in else None
            if fault is None:
                return bytes(reply.content)
            problem = _without_secrets(fault, parameters)[:300]
            continue

        status = reply.status_code
        words = " ".join(_without_secrets(reply.text, parameters).split())
        problem = f"status {status}: {words[:300]}"
        if status == HTTPStatus.TOO_MANY_REQUESTS:
            pauses = pauses_for(problem) if pauses_for else 0
            if pauses:
                progress.warning(
                    "%s has had too many calls this minute. Waiting for the next.", url
                )
                wait_seconds = pauses * services.pause_seconds
        elif status < HTTPStatus.INTERNAL_SERVER_ERROR:
            raise _refusal(url, status, problem)
        asked_seconds = reply.headers.get("Retry-After", "")
        if asked_seconds.isdigit():
            wait_seconds = max(wait_seconds, min(float(asked_seconds), _LONGEST_WAIT_SECONDS))
    raise Nm100Error(
        f"{url} did not answer in {services.attempts} tries ({problem}). Check the connection and "
        "run `nm100 fetch` again: finished files are kept."
    )


def _refusal(url: str, status: int, problem: str) -> InputError:
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN) or "key" in problem:
        cure = "Check your key."
    else:
        cure = "Check the place, region and years."
    return InputError(f"{url} refused the request ({problem}). {cure}")


def _without_secrets(text: str, parameters: Mapping[str, Any]) -> str:
    for name in _SECRET_PARAMETERS:
        secret = str(parameters.get(name, ""))
        if secret:
            for spelling in (secret, quote(secret), quote_plus(secret)):
                text = text.replace(spelling, "***")
    return text


@contextmanager
def _addresses_unlogged() -> Iterator[None]:
    """Silence urllib3, which logs whole addresses, keys included."""
    names = ("urllib3.connectionpool", "urllib3.connection", "urllib3.poolmanager")
    loggers = [logging.getLogger(name) for name in names]
    enabled = [logger for logger in loggers if not logger.disabled]
    for logger in enabled:
        logger.disabled = True
    try:
        yield
    finally:
        for logger in enabled:
            logger.disabled = False
