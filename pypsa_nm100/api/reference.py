"""The reference part of docs/python.md, made from the docstrings of the public API.

To bring the page up to date, run `python -m pypsa_nm100.api.reference docs/python.md`.
"""

from __future__ import annotations

import inspect
import re
import sys
from functools import cached_property
from pathlib import Path
from typing import Any

import pypsa_nm100

HEADING = "## Reference"
_REMARK = (
    "<!-- Made from the docstrings by `python -m pypsa_nm100.api.reference docs/python.md`. -->"
)
# A section of a docstring in NumPy's style starts with its title, underlined with hyphens.
_SECTION_TITLE = re.compile(r"(?m)^(\w[\w ]*)\n-+\n")


def reference() -> str:
    """Write the heading, and an entry for each public name."""
    parts = [HEADING, _REMARK]
    for name in sorted(pypsa_nm100.__all__, key=str.lower):
        item = getattr(pypsa_nm100, name)
        parts += [f"### `{name}`", *_entry(name, item)]
        if inspect.isclass(item) and not issubclass(item, Exception):
            parts += _members(item)
    return "\n\n".join(parts) + "\n"


def _members(owner: type) -> list[str]:
    """List a class's own properties, and then describe its methods."""
    properties, methods = [], []
    for name, member in vars(owner).items():
        if name.startswith("_"):
            continue
        if isinstance(member, property | cached_property):
            properties.append(f"- `{name}`: {inspect.getdoc(member)}")
        elif inspect.isfunction(member):
            methods += [f"#### `{owner.__name__}.{name}`", *_entry(name, member)]
    if not properties:
        return methods
    return ["**Properties**", "\n".join(properties), *methods]


def _entry(name: str, item: Any) -> list[str]:
    """Turn a docstring into paragraphs of Markdown, after a function's signature."""
    description, *sections = _SECTION_TITLE.split(inspect.getdoc(item) or "")
    parts = [description.strip()]
    if inspect.isfunction(item):
        parts.insert(0, f"`{name}{_signature(item)}`")
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        body = f"```text\n{text.strip()}\n```" if title == "Examples" else _bullets(text)
        parts += [f"**{title}**", body]
    return parts


def _signature(function: Any) -> inspect.Signature:
    """Leave out `self`, and the annotations, which the docstring gives in words."""
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return inspect.Signature(bare)


def _bullets(text: str) -> str:
    """Make a bullet of each `name : type` line, with the indented lines below it."""
    lines = []
    for line in text.strip().splitlines():
        if line.startswith(" "):
            lines.append(f"  {line.strip()}")
        else:
            name, _, kind = line.partition(" : ")
            lines.append(f"- `{name}` ({kind}):" if kind else f"- `{name}`:")
    return "\n".join(lines)


if __name__ == "__main__":
    page = Path(sys.argv[1])
    guide, _, _ = page.read_text(encoding="utf-8").partition(HEADING)
    page.write_text(guide + reference(), encoding="utf-8")
