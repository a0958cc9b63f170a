"""Read all of the user's files, and join those that are parts of one series."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.clock import UnknownZone
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.reader import DataFile, find_column, read_file
from pypsa_nm100.inputs.rows import SeveralSeries
from pypsa_nm100.scenario.starter.roles import Entry, uses_of


def gather(paths: list[Path], hints: Hints, column: str | None) -> list[Entry]:
    """List the series in the files. Several files are one if they are demand, or one place's."""
    entries: dict[Hashable, Entry] = {}
    for path in paths:
        file, where = _read(path, hints)
        for use in uses_of(path, file, column):
            entry = entries.setdefault(_key(path, file, use, entries), replace(use, where=where))
            if use.role == "demand":
                _check_same_demand(entry, use, path, file)
            entry.paths.append(path)
            entry.files.append(file)

    if hints.where and not any(entry.where for entry in entries.values()):
        # The filter fits no file. Reading the likeliest one with it raises the reason.
        read_file(entries["demand"].paths[0] if "demand" in entries else paths[0], hints)
    return list(entries.values())


def _read(path: Path, hints: Hints) -> tuple[DataFile, dict[str, str]]:
    """Read a file with the filter `where` if it fits, and also return the filter that was used."""
    misfit = None
    if hints.where:
        try:
            return read_file(path, hints), dict(hints.where)
        except InputError as error:
            misfit = error
    unfiltered = replace(hints, where={})
    try:
        return read_file(path, unfiltered), {}
    except UnknownZone:  # the user's word is all there is for such a file
        return read_file(path, replace(unfiltered, timezone=hints.default_timezone)), {}
    except SeveralSeries as error:  # so the filter was meant for this file
        raise misfit or error from None


def _key(path: Path, file: DataFile, use: Entry, entries: dict[Hashable, Entry]) -> Hashable:
    """Give a key that the parts of one series share."""
    if use.role == "demand":
        return "demand"
    layout = file.layout
    key = (use.role, use.column, layout.latitude, layout.longitude, layout.publisher)
    # A file that covers the same times as an earlier one is for another site.
    middle = file.starts[len(file.starts) // 2]
    if key in entries and any(middle in earlier.starts for earlier in entries[key].files):
        return (path, use.name)
    return key


def _check_same_demand(entry: Entry, use: Entry, path: Path, file: DataFile) -> None:
    if entry.column == use.column:
        return
    try:
        find_column(file.table, str(entry.column))
    except InputError:
        raise InputError(
            f"Both '{entry.column}' of {entry.paths[0]} and '{use.column}' of {path} look like "
            "demand. Give its parts one heading, and give a plant's output per MW built."
        ) from None
