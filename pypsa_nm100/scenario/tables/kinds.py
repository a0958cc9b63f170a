"""Tell what a unit is from the label that a table gives it, such as `Natural Gas Steam Turbine`."""

from __future__ import annotations

import re

# The first pattern that is found in the label's words counts. None stands for what is not known,
# though a later pattern would claim it.
_PATTERNS: tuple[tuple[str | None, str], ...] = (
    ("shedding", r"^load$|\bshed|lost load|\bvoll\b|^slack$|unserved"),
    ("solar", r"\bsolar|[pf]h?otovolt|\b(rt|u|d)?pv\b|\bcsp\b|^sun$|sonnenenergie"),
    (
        "wind",
        r"\b(on|off)?wind(s|farm|park|power|energie|kraft)?\b|^(wt|ws|wnd|wtg)$|\bwf$"
        r"|\b[eé][oó]li[ce]"
        r"|^o(n|ff) ?shore$",
    ),
    ("hydro", r"speicherwasser"),
    ("pumped storage", r"\bpump(ed|speicher|ing)?\b|\b(phs|psh|ps)$"),
    ("battery", r"\bbatter(y|ie)|\bb?ess\b|^(ba|es)$|\bli ?ion\b|lithium"),
    (
        "other storage",
        r"flywheel|compressed air|\bcaes\b|^(?!.*(hydro|reservoir)\b).*(\bstor(e|age)\b|speicher)",
    ),
    (
        None,
        r"hydro(gen|kinetic)|\bh2\b|fuel cell|\bccs\b|capture|coke\b|blast furnace|other gas"
        r"|\btidal\b|\bwave\b",
    ),
    ("run of river", r"run of river|^ror$|laufwasser"),
    ("hydro", r"hydro(?!carbon)|reservoir|^(hy|wat|water)\b|wasser"),
    ("nuclear", r"nuclear|nuklear|kernenergie|uranium|^nuc$"),
    ("geothermal", r"geotherm"),
    ("biomass", r"bio(mass|gas|energy|fuel|diesel|methane)|\bwood\b|landfill"),
    (None, r"\bwaste\b(?! coal)"),
    ("coal", r"\bcoal\b|lignite|kohle|anthracite|^(bit|sub|lig)$"),
    ("oil", r"\boil\b|petroleum|diesel|distillate|kerosene|\b(dfo|rfo|hfo)\b|(heiz|mineral)öl"),
    ("gas combined cycle", r"combined ?cycle|\b(ccgt|ngcc|gud)\b|\b(gas|ng)\b.*\bcc\b|cc (gas|ng)"),
    (
        "gas turbine",
        r"\b(ocgt|scgt|ngct)\b|(open|simple) cycle"
        r"|^(?=.*\b(gas|ng)\b).*(turbine|steam|engine|peak|\b(ct|gt|st|ic)\b)",
    ),
    ("gas", r"\b(gas|ng|lng|erdgas)\b"),
)
FOLLOW_THE_WEATHER = ("solar", "wind")
STORES = ("battery", "pumped storage", "other storage")


def kind_of(label: str) -> str | None:
    """Give the usual name of a label's kind, or None if it is not known."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)
    words = " ".join(re.findall(r"[^\W_]+", spaced.lower()))
    found = [kind for kind, pattern in _PATTERNS if re.search(pattern, words)]
    # "Wind River Hydro" and "Solar Battery" could each be either.
    are_several = len(set(found) - {"other storage"}) > 1
    if not found or (are_several and found[0] in (*FOLLOW_THE_WEATHER, "battery")):
        return None
    return found[0]


def may_be_no_plant(label: str) -> bool:
    """Tell whether any word of a label is one for wind, sun or storage."""
    return any(kind_of(word) in (*FOLLOW_THE_WEATHER, *STORES) for word in label.split())
