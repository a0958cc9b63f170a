"""One colour for each technology. The first are Okabe and Ito's, for colour-blind readers."""

import re
import zlib
from collections.abc import Iterable

COLOURS = {
    "solar": "#E69F00",
    "wind": "#56B4E9",
    "storage": "#009E73",
    "trade": "#CC79A7",
    "backup": "#D55E00",
    "line": "#0072B2",
    "demand": "#000000",
    "curtailed": "#C8C8C8",
    "other": "#666666",
    "hydro": "#1F4E9E",
}
# Kinds are free labels, so they are told by the words in them. The first match holds.
_BY_WORD = {
    r"shedding": COLOURS["backup"],
    r"import|export": COLOURS["trade"],
    r"solar|pv": COLOURS["solar"],
    r"offshore|offwind": "#2E86AB",
    r"wind": COLOURS["wind"],
    r"batter|stor|charge|pumped|phs": COLOURS["storage"],
    r"hydrogen|h2": "#44C2B0",
    r"hydro|river|ror": COLOURS["hydro"],
    r"nuclear|uranium": "#7B52AB",
    r"lignite|brown": "#6B4A2B",
    r"coal": "#3B3B3B",
    r"oil|diesel": "#8C2D2D",
    r"peak|ocgt|\bct\b": "#D9B08C",
    r"gas|ccgt": "#A6761D",
    r"bio|waste|wood": "#7FA33A",
    r"geo": "#E7298A",
}
_SPARE = ("#8DA0CB", "#B3B33B", "#BC80BD", "#FB8072", "#5F9EA0", "#999999", "#F0C808")


# Each shade keeps this share of the colour before it, and the rest is white.
_KEPT_SHARE = 0.62
_MOST_SHADES = 4


def colour_of(kind: str) -> str:
    """Choose a colour for a label. The same label always gets the same one."""
    if kind.lower() in COLOURS:
        return COLOURS[kind.lower()]
    for word, colour in _BY_WORD.items():
        if re.search(word, kind, re.IGNORECASE):
            return colour
    return _SPARE[zlib.crc32(kind.encode()) % len(_SPARE)]


def colours_of(kinds: Iterable[str]) -> dict[str, str]:
    """Choose colours for several labels. Those that would share one get ever paler shades."""
    found: dict[str, str] = {}
    for kind in dict.fromkeys(kinds):
        colour = colour_of(kind)
        for _ in range(_MOST_SHADES):
            if colour in found.values():
                colour = _paler(colour)
        found[kind] = colour
    return found


def _paler(colour: str) -> str:
    channels = bytes.fromhex(colour.removeprefix("#"))
    mixed = [round(_KEPT_SHARE * channel + (1 - _KEPT_SHARE) * 255) for channel in channels]
    return "#" + bytes(mixed).hex()
