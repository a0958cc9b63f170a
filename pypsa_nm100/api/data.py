"""Data files: look at them, start a scenario from them, and download them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pypsa_nm100.api.scenario import PathLike, Scenario, load_scenario, log
from pypsa_nm100.atomic import staged, write_file
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.datasets import data_folder
from pypsa_nm100.inputs.inspection import inspect_file
from pypsa_nm100.inputs.reader import Hints
from pypsa_nm100.inputs.services import fetching
from pypsa_nm100.inputs.services.download import Services
from pypsa_nm100.scenario import grid_study
from pypsa_nm100.scenario.assemble import all_sources
from pypsa_nm100.scenario.cases import case_text
from pypsa_nm100.scenario.document import source_hints
from pypsa_nm100.scenario.sources import downloads
from pypsa_nm100.scenario.starter.template import scenario_text


def inspect(path: PathLike, column: str | None = None, **hints: Any) -> dict[str, Any]:
    """What nm100 reads from a data file.

    `hints` are a source's keys: timezone, stamp, date_order, decimal, time_column, sheet and where.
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
) -> Scenario:
    """Write a commented scenario for these demand, weather and output files, and check that it reads.

    `timezone` is for files that state none. `column` and `where` pick the demand out of its file.
    """
    if (path := Path(path)).exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another --out, or pass --force.")
    text, assumed = scenario_text(
        [Path(file) for file in files], path, Hints(default_timezone=timezone, where=where or {}), column
    )
    write_file(path, text.encode())
    for note in assumed:
        log.warning("%s", note)
    scenario = load_scenario(path)
    try:
        scenario._problem  # noqa: B018
    except InputError as error:
        raise InputError(f"{path} was written, but needs an edit before it runs:\n{error}") from error
    return scenario


def write_case(
    case: str, path: PathLike = "scenario.yaml", *, data: PathLike | None = None, overwrite: bool = False
) -> Scenario:
    """Write a case out as a scenario file, with any tables and series beside it, as a start for your own."""
    path, folder = Path(path), None if data is None else Path(data)
    files = {path.name: case_text(case).encode()} | (grid_study.grid_files(folder) if case == grid_study.NAME else {})
    if not overwrite and (taken := [name for name in files if (path.parent / name).exists()]):
        raise InputError(f"{path.parent / taken[0]} already exists. Choose another --out, or pass --force.")
    with staged(path.parent) as scratch:
        for name, content in files.items():
            (scratch / name).write_bytes(content)
    return load_scenario(path, data=data)


def fetch(what: str | Scenario = "public", *, data: PathLike | None = None) -> list[Path]:
    """Download `public` (which includes `rts`), `rts`, `nsrdb`, or what a scenario names.

    Returns the files that were not cached yet. Keys come from NSRDB_API_KEY with NSRDB_EMAIL, and from EIA_API_KEY.
    """
    if isinstance(what, Scenario):
        spec, data = what._document.validate(), data or what._library.data
        sites = {id(site.weather): site for site in spec.sites}
        sources = all_sources(spec)
        wanted = [d for source in sources if source.service for d in downloads(spec, source, sites.get(id(source)))]
        wanted += fetching.public_set() if any(source.dataset for source in sources) else []
    elif what in ("public", "nsrdb"):
        wanted = fetching.public_set() if what == "public" else fetching.nsrdb_set()
    elif what == grid_study.NAME:
        wanted = fetching.public_set(grid_study.FOLDER)
    else:
        raise InputError(f"There is nothing called '{what}' to fetch. Give public, rts, nsrdb or a scenario file.")
    return fetching.fetch_all(wanted, data_folder(None if data is None else Path(data))[0], Services.from_environment())
