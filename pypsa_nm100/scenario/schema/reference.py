"""The scenario reference, from the schema.

Run `python -m pypsa_nm100.scenario.schema.reference > docs/scenario.md`.
"""

from __future__ import annotations

import inspect
import json
import sys
from collections.abc import Iterator
from typing import Any

from pydantic.fields import FieldInfo

from pypsa_nm100.scenario.schema import fields, parts, pathway, root, sites, source

_INTRODUCTION = """\
# Scenario reference

<!-- Made from the schema by `python -m pypsa_nm100.scenario.schema.reference`. -->

A scenario is a YAML 1.2 file; `nm100 init` writes one. Unknown keys are errors. Units are MW, MWh
and hours. A cost is a weight for the whole horizon, or [money](#money). A key that takes a
[source](#source) varies in time.
"""
_SECTIONS: dict[str, type[fields.Section]] = {
    "top level": root.Scenario,
    "horizon": root.HorizonSpec,
    "source": source.Source,
    "repair": source.RepairSpec,
    "sites": sites.SiteSpec,
    "solar": sites.SolarPlant,
    "wind": sites.WindPlant,
    "plants": parts.PlantSpec,
    "emissions": root.EmissionsSpec,
    "storage": parts.StorageSpec,
    "trade": parts.TradeSpec,
    "curtailment": root.CurtailmentSpec,
    "land": root.LandSpec,
    "supply": root.SupplySpec,
    "reserves": root.ReservesSpec,
    "reliability": root.ReliabilitySpec,
    "pathway": pathway.PathwaySpec,
    "outages": parts.FailingSpec,
    "ageing": fields.AgeingSpec,
    "buses": parts.BusSpec,
    "lines": parts.LineSpec,
    "table": source.TableSpec,
    "money": fields.Money,
}
# Keys that several sections share have a table of their own.
_SHARED = ("outages", "ageing")
_LINKS = {section.__name__: name for name, section in _SECTIONS.items()} | {"BusDemand": "source"}
_WORDS = {
    "string": "text",
    "array": "list",
    "object": "mapping",
    "boolean": "true or false",
    "integer": "whole number",
}


def reference() -> str:
    """Write the page, with a table of keys for each section."""
    sections = [_section_text(name, section) for name, section in _SECTIONS.items()]
    return "\n".join([_INTRODUCTION, *sections])


def _section_text(name: str, section: type[fields.Section]) -> str:
    lines = [f"## {name.capitalize()}", "", str(inspect.getdoc(section)), ""]
    lines += ["| Key | Takes | Default | Meaning |", "|---|---|---|---|"]
    rules = section.model_json_schema()["properties"]
    shared = {name: _SECTIONS[name] for name in _SHARED if _SECTIONS[name] in section.__bases__}
    for field_name, info in section.model_fields.items():
        key = info.alias or field_name
        if any(key in other.model_fields for other in shared.values()):
            continue
        takes = ", ".join(_takes(rules[key]))
        lines.append(f"| `{key}` | {takes} | {_default_text(info)} | {info.description} |")
    for name, other in shared.items():
        keys = ", ".join(f"`{key}`" for key in other.model_fields)
        lines.append(f"| {keys} | | | See [{name}](#{name}). |")
    return "\n".join(lines) + "\n"


def _default_text(info: FieldInfo) -> str:
    if info.is_required():
        return "required"
    if isinstance(info.default, str):
        return info.default
    if isinstance(info.default, int | float):
        return json.dumps(info.default)  # which writes False as YAML does
    return ""


def _takes(rule: dict[str, Any]) -> Iterator[str]:
    """Yield each kind of value that a rule of the JSON schema allows."""
    for option in rule.get("anyOf", rule.get("oneOf", [])):
        yield from _takes(option)
    if "$ref" in rule:
        link = _LINKS[rule["$ref"].removeprefix("#/$defs/")]
        yield f"[{link}](#{link})"
    elif "const" in rule:
        yield f"`{rule['const']}`"
    elif "enum" in rule:
        yield from (f"`{word}`" for word in rule["enum"])
    elif "format" in rule:
        yield rule["format"]
    elif rule.get("type", "null") != "null":
        yield _WORDS.get(rule["type"], rule["type"])


if __name__ == "__main__":
    sys.stdout.write(reference())
