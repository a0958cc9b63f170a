"""Warnings for the caller, which go to the logger `pypsa_nm100`."""

from __future__ import annotations

import logging
from collections.abc import Iterable

log = logging.getLogger("pypsa_nm100")


def warn(messages: Iterable[str]) -> None:
    """Log each message as a warning."""
    for message in messages:
        log.warning("%s", message)
