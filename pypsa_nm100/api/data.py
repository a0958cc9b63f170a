"""Data files: look at them, start a scenario from them, and download them."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pypsa_nm100.api.messages import warn
from pypsa_nm100.api.scenario import PathLike, Scenario, load_scenario
from pypsa_nm100.atomic import staged, write_file
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.datasets import data_folder
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.inspection import inspect_file
from pypsa_nm100.inputs.services import fetching, known
from pypsa_nm100.inputs.services.download import Services
from pypsa_nm100.scenario import grid_study, rts79
from pypsa_nm100.scenario.cases import case_text
from pypsa_nm100.scenario.document import Document
from pypsa_nm100.scenario.explain import source_hints
from pypsa_nm100.scenario.parts.horizon import times_needed
from pypsa_nm100.scenario.schema.fields import as_list
from pypsa_nm100.scenario.schema.source import all_sources
from pypsa_nm100.scenario.sources import Library, Sources
from pypsa_nm100.scenario.starter.fleet.fleet import Fleet
from pypsa_nm100.scenario.starter.snippets import parse_place
from pypsa_nm100.scenario.starter.template import scenario_text


def inspect(path: PathLike, column: str | None = None, **hints: Any) -> dict[str, Any]:
    """Say what nm100 reads from a data file.

    Parameters
    ----------
    path : str or pathlib.Path
        A file of demand, weather or output.
    column : str, optional
        Read only this column.
    **hints
        What the file leaves unsaid, by the keys of a scenario's source: `timezone`, `stamp`,
        `date_order`, `decimal`, `time_column`, `sheet`, `encoding`, `where`, `start` and
        `step_minutes`.

    Returns
    -------
    dict
        What `nm100 inspect --json` prints. It has the `format`, `start`, `end` and
        `step_minutes`; each of the `series` with its unit, mean and faults; and `warnings`.

    Raises
    ------
    InputError
        If the file cannot be read, or is ambiguous. The message names the hint that settles it.
    """
    return inspect_file(Path(path), column, Hints(**source_hints(hints)))


def init(
    files: Sequence[PathLike] = (),
    path: PathLike = "scenario.yaml",
    *,
    timezone: str | None = None,
    column: str | None = None,
    where: Mapping[str, str] | None = None,
    overwrite: bool = False,
    sheet: str | None = None,
    sites: Sequence[str] = (),
    plants: PathLike | Sequence[PathLike] = (),
    plants_where: Mapping[str, str | Sequence[str]] | None = None,
    plants_sheet: str | None = None,
    plants_columns: Mapping[str, str | Sequence[str]] | None = None,
    show_fleet: Callable[[pd.DataFrame], object] | None = None,
) -> Scenario:
    """Write a commented scenario for your files, and check that it reads.

    Parameters
    ----------
    files : sequence of str or pathlib.Path
        Files of demand, weather and output, in any order.
    path : str or pathlib.Path, default "scenario.yaml"
        The file to write.
    timezone : str, optional
        For files that state none, such as "America/Denver" or "UTC-7".
    column : str, optional
        The heading of the demand.
    where : mapping, optional
        Keep only the rows of the demand's file that have these values, by heading.
    overwrite : bool, default False
        Replace a file that is already at `path`.
    sheet : str, optional
        The sheet of the demand, in a workbook.
    sites : sequence of str
        Places, as in "solar:35.05,-106.54", whose weather `fetch` then gets from Open-Meteo.
    plants : str or pathlib.Path, or a sequence of them
        Tables of the units that exist, such as EIA-860's. Costs are then in money.
    plants_where : mapping, optional
        Keep only the rows of those tables that have these values, by heading.
    plants_sheet : str, optional
        Their sheet, in a workbook.
    plants_columns : mapping, optional
        The headings for keys such as "existing_mw", "kind" or "status", where they are not told.
    show_fleet : callable, optional
        Is given a table of the `units` and `mw` of each `kind`, with their `use`. Try `print`.

    Returns
    -------
    Scenario
        The one that was written.

    Raises
    ------
    InputError
        If a file cannot be read, `path` is taken, or the scenario needs an edit before it runs.
    """
    path = Path(path)
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another --out, or pass --force.")
    hints = Hints(default_timezone=timezone, sheet=sheet, where=where or {})
    places = [parse_place(site) for site in sites]
    fleet = _fleet_of(plants, plants_where or {}, plants_sheet, plants_columns or {})
    paths = [Path(file) for file in files]
    text, assumed = scenario_text(paths, path, hints, column, places, fleet)
    write_file(path, text.encode())
    if fleet and show_fleet:
        show_fleet(fleet.by_kind())
    warn(assumed)
    scenario = load_scenario(path)
    try:
        if places:  # their weather is not there yet
            scenario._document.validate()
        else:
            _ = scenario.data_line
    except InputError as error:
        raise InputError(
            f"{path} was written, but needs an edit before it runs:\n{error}"
        ) from error
    return scenario


def _fleet_of(
    plants: PathLike | Sequence[PathLike],
    where: Mapping[str, str | Sequence[str]],
    sheet: str | None,
    columns: Mapping[str, str | Sequence[str]],
) -> Fleet | None:
    tables = [plants] if isinstance(plants, str | os.PathLike) else list(plants)
    if not tables:
        if where or sheet or columns:
            raise InputError("The other flags of --plants need a table. Add --plants TABLE.")
        return None
    return Fleet([Path(table) for table in tables], _as_lists(where), sheet, _as_lists(columns))


def _as_lists(given: Mapping[str, str | Sequence[str]]) -> dict[str, list[str]]:
    return {name: [str(value) for value in as_list(values)] for name, values in given.items()}


def write_case(
    case: str,
    path: PathLike = "scenario.yaml",
    *,
    data: PathLike | None = None,
    overwrite: bool = False,
) -> Scenario:
    """Write a case out as a scenario file, as a start for your own.

    Parameters
    ----------
    case : str
        As for `load_case`.
    path : str or pathlib.Path, default "scenario.yaml"
        The file to write. Any tables and series go beside it.
    data : str or pathlib.Path, optional
        As for `load_scenario`.
    overwrite : bool, default False
        Replace files that are already there.

    Returns
    -------
    Scenario
        The one that was written.

    Raises
    ------
    InputError
        If there is no such case, or a file's name is taken.
    """
    path, folder = Path(path), None if data is None else Path(data)
    files = {path.name: case_text(case).encode()}
    if case == grid_study.NAME:
        files |= grid_study.grid_files(folder)
    if case == rts79.NAME:
        files |= rts79.rts79_files()
    for name in files:
        if (path.parent / name).exists() and not overwrite:
            raise InputError(
                f"{path.parent / name} already exists. Choose another --out, or pass --force."
            )
    with staged(path.parent) as scratch:
        for name, content in files.items():
            (scratch / name).write_bytes(content)
    return load_scenario(path, data=data)


def fetch(what: str | Scenario = "public", *, data: PathLike | None = None) -> list[Path]:
    """Download a data set, or what a scenario names.

    Keys come from NSRDB_API_KEY with NSRDB_EMAIL, from EIA_API_KEY, and if you have one, from
    OPEN_METEO_API_KEY.

    Parameters
    ----------
    what : {"public", "rts", "era5", "nsrdb"} or Scenario, default "public"
        What to get. Files that are already there are kept.
    data : str or pathlib.Path, optional
        Where to put it, as for `load_scenario`.

    Returns
    -------
    list of pathlib.Path
        The new files.

    Raises
    ------
    InputError
        If there is no such data set, a key is missing, or a download fails.
    """
    given = Path(data) if data else None
    if isinstance(what, Scenario):
        scenarios = [what.in_year(year) for year in what.years] or [what]
        paths = [_fetch_for(each._document, given or what._library.data) for each in scenarios]
        return list(dict.fromkeys(path for of_year in paths for path in of_year))
    if what not in known.DATA_SETS:
        raise InputError(
            f"Nothing is called '{what}'. Fetch {', '.join(known.DATA_SETS)} or a scenario file."
        )
    folder = data_folder(given)
    return fetching.fetch_all(known.DATA_SETS[what](), folder, Services())


def _fetch_for(document: Document, given: Path | None) -> list[Path]:
    """Fetch in two rounds, since what the first files say of their clock may call for more."""
    spec, services = document.validate(), Services()
    folder = data_folder(given)
    site_of_source = {id(site.weather): site for site in spec.sites}
    sources = all_sources(spec)
    tried: set[str] = set()
    fetched: list[Path] = []
    for _ in range(2):
        finder, wanted = Sources(spec, document, Library(given)), []
        times = times_needed(finder) if any(source.service for source in sources) else None
        for source in sources:
            if not source.service:
                continue
            downloads = finder.downloads(source, site_of_source.get(id(source)))
            if times and source.align == "exact":
                downloads = [download.only_for(*times) for download in downloads]
            wanted += downloads
        if any(source.dataset for source in sources):
            wanted += known.DATA_SETS["public"]()
        new = [download for download in wanted if download.path not in tried]
        fetched += fetching.fetch_all(new, folder, services)
        tried |= {download.path for download in wanted}
    return fetched
