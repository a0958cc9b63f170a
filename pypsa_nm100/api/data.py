"""Data files: look at them, start a scenario from them, and download them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pypsa_nm100.api.scenario import PathLike, Scenario, load_scenario, log
from pypsa_nm100.atomic import staged, write_file
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.datasets import data_folder
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.inspection import inspect_file
from pypsa_nm100.inputs.services import fetching, known
from pypsa_nm100.inputs.services.download import Services
from pypsa_nm100.scenario import grid_study
from pypsa_nm100.scenario.assemble import all_sources
from pypsa_nm100.scenario.cases import case_text
from pypsa_nm100.scenario.document import source_hints
from pypsa_nm100.scenario.sources import Library, Sources
from pypsa_nm100.scenario.starter.roles import parse_place
from pypsa_nm100.scenario.starter.template import scenario_text


def inspect(path: PathLike, column: str | None = None, **hints: Any) -> dict[str, Any]:
    """What nm100 reads from a data file.

    `hints` are a source's keys: timezone, stamp, date_order, decimal, time_column, sheet, where,
    start and step_minutes.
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
) -> Scenario:
    """Write a commented scenario for these demand, weather and output files, and check that it reads.

    `timezone` is for files that state none. `column`, `where` and `sheet` pick the demand out of its file.
    `sites`, as in "solar:35.05,-106.54", are places whose weather `fetch` then gets from Open-Meteo.
    """
    if (path := Path(path)).exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another --out, or pass --force.")
    hints, places = (
        Hints(default_timezone=timezone, sheet=sheet, where=where or {}),
        [parse_place(site) for site in sites],
    )
    text, assumed = scenario_text([Path(file) for file in files], path, hints, column, places)
    write_file(path, text.encode())
    for note in assumed:
        log.warning("%s", note)
    scenario = load_scenario(path)
    try:
        _ = scenario._document.validate() if places else scenario._problem
    except InputError as error:
        raise InputError(
            f"{path} was written, but needs an edit before it runs:\n{error}"
        ) from error
    return scenario


def write_case(
    case: str,
    path: PathLike = "scenario.yaml",
    *,
    data: PathLike | None = None,
    overwrite: bool = False,
) -> Scenario:
    """Write a case out as a scenario file, with any tables and series beside it, as a start for your own."""
    path, folder = Path(path), None if data is None else Path(data)
    files = {path.name: case_text(case).encode()} | (
        grid_study.grid_files(folder) if case == grid_study.NAME else {}
    )
    if not overwrite and (taken := [name for name in files if (path.parent / name).exists()]):
        raise InputError(
            f"{path.parent / taken[0]} already exists. Choose another --out, or pass --force."
        )
    with staged(path.parent) as scratch:
        for name, content in files.items():
            (scratch / name).write_bytes(content)
    return load_scenario(path, data=data)


def fetch(what: str | Scenario = "public", *, data: PathLike | None = None) -> list[Path]:
    """Download a data set (`public`, `rts`, `era5` or `nsrdb`), or what a scenario names. Returns the new files.

    Keys come from NSRDB_API_KEY with NSRDB_EMAIL, from EIA_API_KEY, and if you have one from OPEN_METEO_API_KEY.
    """
    given, services = Path(data) if data else None, Services()
    if not isinstance(what, Scenario):
        if what not in known.DATA_SETS:
            raise InputError(
                f"Nothing is called '{what}'. Fetch {', '.join(known.DATA_SETS)} or a scenario file."
            )
        return fetching.fetch_all(known.DATA_SETS[what](), data_folder(given)[0], services)
    spec, given = what._document.validate(), given or what._library.data
    sites, sources = {id(site.weather): site for site in spec.sites}, all_sources(spec)
    tried: set[str] = set()
    fetched: list[Path] = []
    for _ in range(2):  # what the first files say of their clock may call for more
        finder = Sources(spec, what._document, Library(given))
        wanted = [
            d
            for source in sources
            if source.service
            for d in finder.downloads(source, sites.get(id(source)))
        ]
        wanted += known.DATA_SETS["public"]() if any(source.dataset for source in sources) else []
        fetched += fetching.fetch_all(
            [d for d in wanted if d.path not in tried], data_folder(given)[0], services
        )
        tried |= {download.path for download in wanted}
    return fetched
