"""Commands for data files."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pypsa_nm100 as nm100
from pypsa_nm100.cli.console import out_folder, say, say_table
from pypsa_nm100.cli.designs import finish
from pypsa_nm100.cli.flags import Data, Out
from pypsa_nm100.errors import InputError

Where = Annotated[
    list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep only these rows. Repeatable.")
]


def _pairs(texts: list[str] | None) -> dict[str, str]:
    pairs = {}
    for text in texts or []:
        column, _, value = text.partition("=")
        pairs[column] = value
    return pairs


def _values_by_name(texts: list[str] | None, flag: str, form: str) -> dict[str, list[str]]:
    """Read NAME=VALUE. A name that comes again gets each of its values."""
    values: dict[str, list[str]] = {}
    for text in texts or []:
        column, has_value, value = text.partition("=")
        if not has_value:
            raise InputError(f"{flag} {text}: give {form}.")
        values.setdefault(column.strip(), []).append(value.strip())
    return values


def _say_fleet(table: Any) -> None:
    shown = table.rename(columns={"mw": "MW"})
    is_left_out = table.use.str.startswith("left out")
    for name, part in (("In use", table[~is_left_out]), ("Left out", table[is_left_out])):
        if len(part):
            shown.loc[len(shown)] = [name, part.units.sum(), part.mw.sum(), ""]
    say_table(shown.round(1), exact=("MW",))


def inspect(
    file: Annotated[Path, Argument(help="A demand, weather or output file.")],
    column: Annotated[str | None, Option(help="Only this column.")] = None,
    timezone: Annotated[
        str | None, Option(help="The zone of the file's stamps, as America/Denver or UTC-7.")
    ] = None,
    stamp: Annotated[str | None, Option(help="What a stamp marks: start, middle or end.")] = None,
    date_order: Annotated[
        str | None, Option(help="dmy or mdy, for dates such as 01/02/2020.")
    ] = None,
    decimal: Annotated[
        str | None, Option(help="The decimal mark, for numbers such as 1,234.")
    ] = None,
    time_column: Annotated[str | None, Option(help="The column of times.")] = None,
    sheet: Annotated[str | None, Option(help="The worksheet.")] = None,
    encoding: Annotated[
        str | None, Option(help="Such as shift_jis or cp1250, if the headings are garbled.")
    ] = None,
    where: Where = None,
    start: Annotated[
        str | None, Option(help="For rows with no times: the first one's, as 2021-01-01T00:00.")
    ] = None,
    step_minutes: Annotated[
        float | None, Option(help="For rows with no times: the length of each.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Say what nm100 reads from a data file: its format, times, series and faults.

    Example: nm100 inspect load.csv --timezone America/Denver
    """
    import pandas as pd

    hints = {
        "timezone": timezone,
        "stamp": stamp,
        "date_order": date_order,
        "decimal": decimal,
        "time_column": time_column,
        "sheet": sheet,
        "encoding": encoding,
        "start": start,
        "step_minutes": step_minutes,
    }
    found = nm100.inspect(file, column, where=_pairs(where), **hints)
    for warning in found["warnings"]:
        say(f"Warning: {warning}", error=True)
    if as_json:
        say(json.dumps(found, indent=2))
        return
    offset_hours = found["utc_offset_hours"]
    clock = (
        "no time zone stated" if offset_hours is None else f"its own clock is UTC{offset_hours:+g}"
    )
    rows = f"{found['rows']:,} rows, {found['step_minutes']:g} minutes apart"
    typical = ", a typical year" if found["typical_year"] else ""
    say(f"{file}: {found['format']}, {rows}")
    say(f"From {found['start']} to {found['end']}{typical}")
    say(f"Stamps mark the {found['stamps_mark']} of each interval; {clock}\n")
    table = pd.DataFrame.from_dict(found["series"], orient="index")
    table = table[["mean", "min", "max", "missing", "unit"]]
    say_table(table.rename_axis("series").reset_index())


def init(
    files: Annotated[
        list[Path] | None,
        Argument(help="Your demand, weather and output files, in any order.", show_default=False),
    ] = None,
    out: Annotated[Path, Option(help="The file to write, or a folder for scenario.yaml.")] = Path(
        "scenario.yaml"
    ),
    timezone: Annotated[str | None, Option(help="The zone of files that state none.")] = None,
    column: Annotated[str | None, Option(help="The demand's column, if there are several.")] = None,
    where: Where = None,
    sheet: Annotated[str | None, Option(help="The worksheet, if there are several.")] = None,
    site: Annotated[
        list[str] | None,
        Option(
            metavar="KIND:LAT,LON",
            help="A place for solar or wind, with weather to fetch. Repeatable.",
        ),
    ] = None,
    plants: Annotated[
        list[Path] | None,
        Option(metavar="TABLE", help="A table of the units that exist. Repeatable."),
    ] = None,
    plants_where: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=VALUE", help="Keep only these rows of it. Repeatable."),
    ] = None,
    plants_sheet: Annotated[str | None, Option(help="Its worksheet, if there are several.")] = None,
    plants_column: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=HEADING", help="Its column for a key, as existing_mw=Size. Repeatable."
        ),
    ] = None,
    force: Annotated[bool, Option("--force", help="Overwrite the file.")] = False,
    case: Annotated[
        str | None, Option(help="Write this case out instead, such as rts with its tables.")
    ] = None,
    data: Data = None,
) -> None:
    """Write a commented scenario that runs: from your files, or else on nm100's own data.

    Example: nm100 init load.csv mesa.csv ridge.srw --timezone America/Denver

    Or: nm100 init load.csv --site solar:35.05,-106.54 --site wind:34.69,-104.06

    With your fleet: nm100 init load.csv mesa.csv --plants fleet.xlsx --plants-where State=NM
    """
    path = out if out.suffix.lower() in (".yaml", ".yml") else out / "scenario.yaml"
    if case and (files or site or plants or plants_where):
        raise InputError("Give either your files or --case.")
    if case:
        nm100.write_case(case, path, data=data, overwrite=force)
    else:
        nm100.init(
            files or [],
            path,
            timezone=timezone,
            column=column,
            where=_pairs(where),
            overwrite=force,
            sheet=sheet,
            sites=site or [],
            plants=plants or [],
            plants_where=_values_by_name(plants_where, "--plants-where", "COLUMN=VALUE"),
            plants_columns=_values_by_name(plants_column, "--plants-column", "KEY=HEADING"),
            plants_sheet=plants_sheet,
            show_fleet=_say_fleet,
        )
    next_command = f"nm100 fetch {path} --build" if site else f"nm100 build {path}"
    say(f"Wrote {path}. Read it, then run: {next_command}")


def fetch(
    what: Annotated[
        str,
        Argument(
            metavar="[public|rts|era5|nsrdb|SCENARIO]",
            help="A data set, or a scenario that names services.",
        ),
    ] = "public",
    data: Data = None,
    then_build: Annotated[
        bool, Option("--build", help="Then size the scenario, as `build` would.")
    ] = False,
    out: Out = None,
) -> None:
    """Download real data. `public`, which includes the grid study `rts`, and `era5` need no key.

    NSRDB needs NSRDB_API_KEY and NSRDB_EMAIL in the environment, and EIA needs EIA_API_KEY.
    """
    from pypsa_nm100.inputs.datasets import data_folder

    is_scenario = what.lower().endswith((".yaml", ".yml"))
    if (then_build and not is_scenario) or (out and not then_build):
        raise InputError(
            "--out needs --build, which needs a scenario file, "
            "as in `nm100 fetch scenario.yaml --build`."
        )
    fetched = nm100.fetch(nm100.load_scenario(what) if is_scenario else what, data=data)
    say(f"Downloaded {len(fetched)} files. They are kept in {data_folder(data)}")
    if then_build:
        scenario = nm100.load_scenario(what, data=data)
        finish(scenario.solve(), out_folder(out, scenario.name))
