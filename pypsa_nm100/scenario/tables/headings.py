"""Which key of the scenario a heading stands for, or is a slip for."""

from __future__ import annotations

import re
from difflib import get_close_matches
from functools import cache

from pypsa_nm100.scenario.schema.keys import keys_at, sections_in, types_in

_NAME_AND_UNIT = re.compile(r"(?P<name>.*?)\s*(?:[(\[](?P<unit>[^()\[\]]*)[)\]])?")
# How a key ends that takes a heading's unit.
_KEY_ENDINGS = {"h": "hours", "kw": "mw", "gw": "mw", "kwh": "mwh", "gwh": "mwh"}
# A heading whose letters agree with a key's to this share is a slip of the pen.
_LEAST_LIKENESS = 0.8


@cache
def takes_number_by_key(*place: str) -> dict[str, bool]:
    """Give every key below a place, such as `profile.column`, and whether it takes a number."""
    takes_number = {}
    for key, annotation in keys_at(place).items():
        takes_number[key] = any(each in (float, int) for each in types_in(annotation))
        if sections_in(annotation):
            for inner_key, inner_takes_number in takes_number_by_key(*place, key).items():
                takes_number[f"{key}.{inner_key}"] = inner_takes_number
    return takes_number


@cache
def keys_in_table(group: str) -> dict[str, bool]:
    """Give the keys of a group's table. Any table may have a `kind`, for `by_kind` and `where`."""
    return {"kind": False} | takes_number_by_key(group)


def key_of(heading: str, group: str) -> str | None:
    """Find a heading's key. It may differ in case and spaces, or be like `Existing (MW)`."""
    keys = keys_in_table(group)
    # What follows `where` is a heading in another file, and stays as it is.
    if match := re.fullmatch(r"(?P<key>.+\.where)\..+", heading):
        return heading if match["key"] in keys else None
    name, unit = _name_and_unit(heading)
    if unit is None:
        return name if name in keys else None
    with_unit = f"{name}_{_KEY_ENDINGS.get(unit, unit)}"
    if with_unit in keys:
        return with_unit
    # A key that names its unit takes no other.
    names_another = name.endswith(("_mw", "_mwh")) and not name.endswith((f"_{unit}", "_per_mwh"))
    return name if keys.get(name) and not names_another else None


def key_misspelt(heading: str, group: str) -> str | None:
    """Find the key that a heading is close to, though it is none."""
    keys = keys_in_table(group)
    name, _ = _name_and_unit(heading)
    about_as_long = [key for key in keys if abs(len(key) - len(name)) <= len(name) / 2]
    close = get_close_matches(name, about_as_long, n=1, cutoff=_LEAST_LIKENESS)
    with_letters_swapped = [key for key in about_as_long if sorted(key) == sorted(name)]
    section = name.partition(".")[0]
    if "." in name and any(key.startswith(f"{section}.") for key in keys):
        close += get_close_matches(name, keys, n=1, cutoff=0)
    return next(iter(close + with_letters_swapped), None)


def key_begun(heading: str, group: str) -> str | None:
    """Find a key of which a heading is the start, as `Existing`, or that starts it."""
    name, _ = _name_and_unit(heading)
    for key in keys_in_table(group):
        if key.startswith(f"{name}_") or ("_" in key and name.startswith(key)):
            return key
    return None


def _name_and_unit(heading: str) -> tuple[str, str | None]:
    match = _NAME_AND_UNIT.fullmatch(" ".join(heading.lower().split()))
    assert match is not None  # the pattern takes any one line
    name = re.sub(r" ?\. ?", ".", match["name"])
    return re.sub(r"[ -]+", "_", name), match["unit"]
