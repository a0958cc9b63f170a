"""YAML text to plain values, within limits, and back from a key to its line."""

from __future__ import annotations

from typing import Any

from ruamel.yaml import YAML, events, nodes
from ruamel.yaml.error import YAMLError

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError


def parse_yaml(text: str, label: str) -> Any:
    """YAML 1.2, in which 1e-5 is a number and `no` is a word."""
    try:
        _check_limits(text, label)
        return YAML(typ="safe", pure=True).load(text)
    except (YAMLError, ValueError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(
            f"{label}{f', line {mark.line + 1}' if mark else ''}: not valid YAML: {problem[:200]}. "
            "Check the brackets, quotes and dates, indent with spaces, and give each key once."
        ) from None


def _check_limits(text: str, label: str) -> None:
    """Count nodes as if aliases were written out, before anything is built."""
    count, open_at, sizes = 0, [], {}
    for event in YAML(typ="safe", pure=True).parse(text):
        if isinstance(event, events.CollectionStartEvent):
            open_at.append((event.anchor, count))
            sizes[event.anchor] = limits.YAML_NODES  # an alias inside its own anchor never ends
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before = open_at.pop()
            sizes[anchor] = count - before
        count += sizes.get(event.anchor, 1) if isinstance(event, events.AliasEvent) else 1
        if len(open_at) > limits.YAML_DEPTH or count > limits.YAML_NODES:
            raise InputError(
                f"{label}, line {event.start_mark.line + 1}: past the limit of {limits.YAML_DEPTH} levels of nesting "
                f"or {limits.YAML_NODES:,} values, aliases included. Flatten it, and keep series in data files."
            )


def tree_of(text: str) -> Any:
    return YAML(typ="safe", pure=True).compose(text) if text else None


def line_of(node: Any, place: tuple[str | int, ...]) -> int | None:
    line = None
    for part in place:
        if (
            isinstance(node, nodes.SequenceNode)
            and isinstance(part, int)
            and part < len(node.value)
        ):
            node = node.value[part]
            line = node.start_mark.line + 1
        elif isinstance(node, nodes.MappingNode) and not isinstance(part, int):
            key, node = next((pair for pair in node.value if pair[0].value == part), (None, None))
            line = key.start_mark.line + 1 if key else line
    return line
