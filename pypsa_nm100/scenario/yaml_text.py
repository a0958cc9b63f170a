"""YAML text to plain values, within limits, and back from a key to its line."""

from __future__ import annotations

from typing import Any

from ruamel.yaml import YAML, events, nodes
from ruamel.yaml.error import YAMLError

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError


def parse_yaml(text: str, label: str) -> Any:
    """Read YAML 1.2, in which 1e-5 is a number and `no` is a word."""
    try:
        _check_limits(text, label)
        return YAML(typ="safe", pure=True).load(text)
    except (YAMLError, ValueError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{label}, line {mark.line + 1}" if mark else label
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(
            f"{where}: not valid YAML: {problem[:200]}. "
            "Check the brackets, quotes and dates, indent with spaces, and give each key once."
        ) from None


def _check_limits(text: str, label: str) -> None:
    """Count the values as if aliases were written out, before anything is built."""
    count = 0
    open_collections = []  # for each, its anchor and the count when it opened
    count_of_anchor = {}
    for event in YAML(typ="safe", pure=True).parse(text):
        if isinstance(event, events.CollectionStartEvent):
            open_collections.append((event.anchor, count))
            # Until it closes, an alias of it lies within it, and would never end.
            count_of_anchor[event.anchor] = limits.YAML_NODES
        elif isinstance(event, events.CollectionEndEvent):
            anchor, count_before = open_collections.pop()
            count_of_anchor[anchor] = count - count_before
        if isinstance(event, events.AliasEvent):
            count += count_of_anchor.get(event.anchor, 1)
        else:
            count += 1
        if len(open_collections) > limits.YAML_DEPTH or count > limits.YAML_NODES:
            raise InputError(
                f"{label}, line {event.start_mark.line + 1}: past the limit of {limits.YAML_DEPTH} "
                f"levels of nesting or {limits.YAML_NODES:,} values, aliases included. Flatten it, "
                "and keep series in data files."
            )


def tree_of(text: str) -> Any:
    """Give the text's nodes, which know their lines. None for no text."""
    return YAML(typ="safe", pure=True).compose(text) if text else None


def line_of(node: Any, place: tuple[str | int, ...]) -> int | None:
    """Find the line of a place within a tree, or that of the deepest part of it that is written."""
    line = None
    for part in place:
        if isinstance(part, int):
            # One item may stand for a list of one. Its number then leads nowhere.
            if isinstance(node, nodes.SequenceNode) and part < len(node.value):
                node = node.value[part]
                line = node.start_mark.line + 1
        elif isinstance(node, nodes.MappingNode):
            matching = [(key, value) for key, value in node.value if key.value == part]
            if not matching:
                break
            key, node = matching[0]
            line = key.start_mark.line + 1
    return line
