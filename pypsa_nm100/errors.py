"""The errors that nm100 raises on purpose, each with the command line's exit status."""

from collections.abc import Iterable
from difflib import get_close_matches


class Nm100Error(Exception):
    """Base class. Raised as such when a solver fails or a result does not pass the audit."""

    exit_status = 1


class InputError(Nm100Error):
    """A scenario, data file or argument cannot be used."""

    exit_status = 2


class InfeasibleError(Nm100Error):
    """No design meets the demand within the limits given."""

    exit_status = 3


class TimeLimitError(Nm100Error):
    """The time limit passed before any design was found."""

    exit_status = 4


def suggest(found: object, choices: Iterable[str]) -> str:
    """The cure for a mistyped name: the nearest choice, or else the list of them."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(str(found).lower(), by_lower, n=1)
    if close:
        return f"Did you mean '{by_lower[close[0]]}'?"
    shown = list(by_lower.values())
    return f"Choose from: {', '.join(shown[:20])}{', ...' if len(shown) > 20 else ''}."


def listed(names: Iterable[object], most: int = 10) -> str:
    """Names for a message, in quotes. Beyond the `most`, they are counted."""
    quoted = [f"'{name}'" for name in names]
    shown = ", ".join(quoted[:most])
    return f"{shown} and {len(quoted) - most:,} more" if len(quoted) > most else shown
