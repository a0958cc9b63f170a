"""The errors that nm100 raises on purpose, and help in wording them."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_CHOICES_SHOWN = 20


class Nm100Error(Exception):
    """The base of all of nm100's errors.

    It is raised directly when a solver fails, or a result does not pass the audit.

    Attributes
    ----------
    exit_status : int
        What the command line exits with. It is 1 here.
    """

    exit_status = 1


class InputError(Nm100Error):
    """A scenario, data file or argument cannot be used.

    The message names the file, the place and the cure. The `exit_status` is 2.
    """

    exit_status = 2


class InfeasibleError(Nm100Error):
    """No design meets the demand within the limits given.

    The message says when, by how much, and which limits to relax. The `exit_status` is 3.
    """

    exit_status = 3


class TimeLimitError(Nm100Error):
    """The time limit passed before any design was found.

    A design that was found in time is returned as `feasible` instead. The `exit_status` is 4.
    """

    exit_status = 4


def suggest(found: object, choices: Iterable[str]) -> str:
    """Word the cure for a mistyped name: the nearest choice, or else the list of them."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(str(found).lower(), by_lower, n=1)
    if close:
        return f"Did you mean '{by_lower[close[0]]}'?"
    return f"Choose from: {plain_list(by_lower.values(), _MOST_CHOICES_SHOWN)}."


def quoted_list(names: Iterable[object], most: int = 10) -> str:
    """Join names for a message, in quotes. Beyond the `most`, they are counted."""
    quoted = [f"'{name}'" for name in names]
    shown = ", ".join(quoted[:most])
    return f"{shown} and {len(quoted) - most:,} more" if len(quoted) > most else shown


def listed(parts: list[str]) -> str:
    """Join one or more parts of a sentence."""
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else parts[0]


def plain_list(texts: Iterable[str], most: int = 10) -> str:
    """Join texts for a message, as they are. Beyond the `most`, dots stand for them."""
    texts = list(texts)
    shown = ", ".join(texts[:most])
    return f"{shown}, ..." if len(texts) > most else shown
