"""Propose the `columns` for a table of plants: a known publisher's, or else by its headings."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from pypsa_nm100.errors import InputError, plain_list, suggest
from pypsa_nm100.scenario.tables import headings, synonyms
from pypsa_nm100.scenario.tables.columns import letters_of
from pypsa_nm100.scenario.tables.units import factor_for

# The headings for each key. Those of plants and of stores are mixed here.
Proposal = dict[str, list[str]]

_PLANT_KEYS = headings.keys_in_table("plants")
_STORE_KEYS = headings.keys_in_table("storage")
# These tell which units are in service. They are no keys of a scenario.
_SERVICE = {
    "status": r"(?:\w+ ?)?status(?: code)?|active|in service|in operation",
    "start_year": (
        r"date ?in|cod|(?:operating|build|commissioning|online|in service|start) (?:year|date)"
        r"|year (?:built|commissioned|online)|commissioned|inbetriebnahme"
    ),
}
_FUEL = re.compile(r"(?i)fuel|energy source|carrier|träger|brennstoff")
_UNIT = re.compile(r"(?i)(?:unit|generator|gen|block)(?:[ _]?(?:id|no\.?|number|name|#))?")
_IDENTIFIER = re.compile(r"(?i)(?:.*[ _])?(?:id|code)")
# Of several sizes, the utility's own part goes first, and then what it has at the summer's peak.
_BEST_SIZES = ("owned", "our", "share", "summer", "net", "dependable", "firm", "total", "")


class _Format(NamedTuple):
    name: str
    marks: tuple[str, ...]
    columns: Proposal


_FORMATS = (
    _Format(
        "EIA-860",
        ("Plant Name", "Generator ID", "Technology", "Nameplate Capacity (MW)"),
        {
            "name": ["Plant Name", "Generator ID"],
            "kind": ["Technology"],
            "existing_mw": [
                "Summer Capacity (MW)",
                "Net Summer Capacity (MW)",
                "Nameplate Capacity (MW)",
            ],
            "existing_energy_mwh": ["Nameplate Energy Capacity (MWh)"],
            "status": ["Status"],
            "retire_year": ["Planned Retirement Year"],
        },
    ),
    _Format(
        "powerplantmatching",
        ("Name", "Fueltype", "Technology", "Set", "Capacity"),
        {
            "name": ["Name"],
            "kind": ["Fueltype", "Technology"],
            "existing_mw": ["Capacity"],
            "existing_energy_mwh": ["StorageCapacity_MWh"],
            "duration_hours": ["Duration"],
            "start_year": ["DateIn"],
            "retire_year": ["DateOut"],
        },
    ),
    _Format(
        "PyPSA's generators",
        ("bus", "p_nom"),
        {
            "name": ["name", "Generator"],
            "kind": ["carrier"],
            "existing_mw": ["p_nom"],
            "variable_cost": ["marginal_cost"],
            "availability": ["p_max_pu"],
            "status": ["active"],
            "start_year": ["build_year"],
        },
    ),
)


def is_heading(cell: str) -> bool:
    """Tell whether a cell could head a column of plants or stores."""
    return any(_keys_for(cell))


def propose(label: str, header: list[str], given: Proposal) -> tuple[str | None, Proposal]:
    """Give the name of the table's publisher, if it is known, and the headings for each key.

    Those that the user has `given` overrule the others.
    """
    spelt = {letters_of(heading): heading for heading in header}
    publisher, proposal = None, _by_headings(header)
    for known in _FORMATS:
        if all(letters_of(mark) in spelt for mark in known.marks):
            own = {
                key: [spelt[letters_of(name)] for name in names if letters_of(name) in spelt]
                for key, names in known.columns.items()
            }
            # Columns that a user has added under nm100's own keys count too.
            added = {key: [name] for name in header if (key := _own_key(name))}
            publisher, proposal = known.name, added | {key: own[key] for key in own if own[key]}
            break
    proposal.pop("bus", None)  # the first scenario has one bus
    taken = {letters_of(name) for names in given.values() for name in names}
    proposal = {key: names for key, names in proposal.items() if letters_of(names[0]) not in taken}
    proposal |= given
    if "existing_mw" not in proposal:
        example = "p_nom_opt" if "p_nom_opt" in header else "HEADING"
        raise InputError(
            f"{label}: no heading says that it is the size that exists. Name one with "
            f"--plants-column existing_mw={example}. Its headings: {plain_list(header, 30)}."
        )
    proposal.setdefault("name", [header[0] or "column 1"])
    return publisher, {"name": proposal["name"], "kind": proposal["name"]} | proposal


def identifiers(header: list[str]) -> list[str]:
    """List the columns that may tell units of one name apart."""
    of_units = [heading for heading in header if _UNIT.fullmatch(heading)]
    others = [name for name in header if _IDENTIFIER.fullmatch(name) and name not in of_units]
    return of_units + sorted(others, key=lambda name: "plant" not in name.lower())


def check_given(given: Proposal) -> None:
    """Refuse the keys of --plants-column that stand for nothing."""
    known = [*_PLANT_KEYS, *_STORE_KEYS, *_SERVICE]
    for key in given:
        if key not in known:
            raise InputError(f"--plants-column: '{key}' is no key. {suggest(key, known)}")


def _own_key(heading: str) -> str | None:
    key = headings.key_of(heading, "plants") or headings.key_of(heading, "storage")
    return "existing_mw" if key == "existing_power_mw" else key


def _keys_for(heading: str) -> Iterator[str]:
    """Yield what a heading may stand for, the surest first."""
    if key := _own_key(heading):
        yield key
    if key := synonyms.key_meant(heading, _PLANT_KEYS) or synonyms.key_meant(heading, _STORE_KEYS):
        yield key
    for key, pattern in _SERVICE.items():
        if re.fullmatch(pattern, synonyms.words_of(heading)):
            yield key


def _by_headings(header: list[str]) -> Proposal:
    found: Proposal = {}
    for heading in header:
        key = next(_keys_for(heading), None)
        if key is not None and header.count(heading) == 1:
            with suppress(ValueError):  # its unit cannot be the key's, as with a price of fuel
                factor_for(key, heading)
                found.setdefault(key, []).append(heading)

    proposal = {}
    for key, names in found.items():
        own = [name for name in names if _own_key(name) == key]
        proposal[key] = (own or names)[:1]
        if key == "existing_mw" and not own:
            proposal[key] = sorted(names, key=_rank_of_size)
        if key == "name" and not own:  # a station's name goes before its units' numbers
            of_units = [name for name in header if _UNIT.fullmatch(name)]
            of_stations = [name for name in names if name not in of_units]
            proposal[key] = of_stations[:1] + of_units[:1]
        if key == "kind" and not own:  # such as Gas and CCGT
            fuels = [name for name in names if _FUEL.search(name)]
            proposal[key] = fuels[:1] + [name for name in names if name not in fuels][:1]
    return proposal


def _rank_of_size(heading: str) -> int:
    return next(rank for rank, word in enumerate(_BEST_SIZES) if word in heading.lower())
