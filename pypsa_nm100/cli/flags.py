"""The arguments that several commands share."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pypsa_nm100 as nm100
from pypsa_nm100.errors import InputError

# Panels of the help.
_DATA = "Data"
_SOLVING = "Solving"
File = Annotated[
    Path | None,
    Argument(metavar="[SCENARIO]", help="A scenario file. Or give --case.", show_default=False),
]
Case = Annotated[
    str | None,
    Option(help="The paper's 1.1 to 4.9; utility; transition; rts79; or the grid study, rts."),
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The folder to write. Default: one under results/.")
]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a scenario key, as in storage.energy_cost=2. Repeatable.",
    ),
]
Hours = Annotated[float | None, Option(help="Keep only the first so many hours.")]
Year = Annotated[int | None, Option(help="Take only this year of a pathway, with none before it.")]
DesignYear = Annotated[int | None, Option(help="Which year of a pathway. Default: the last.")]
Data = Annotated[
    Path | None,
    Option(
        metavar="DIR",
        envvar="NM100_DATA",
        help="The folder of real data. Default: your cache.",
        rich_help_panel=_DATA,
    ),
]
Dataset = Annotated[
    str | None,
    Option(
        help="sample, public, era5 or nsrdb. Default: the best one present.", rich_help_panel=_DATA
    ),
]
Figures = Annotated[
    str | None, Option(metavar="png|svg|pdf", help="Also save the charts as files.")
]
Threads = Annotated[
    int | None,
    Option(help="The most to use. Default: one for each core.", rich_help_panel=_SOLVING),
]
MemoryGb = Annotated[
    float | None,
    Option(
        help="Refuse a problem that would need more. Default: what is free.",
        rich_help_panel=_SOLVING,
    ),
]


def solve_options(
    engine: Annotated[
        str, Option(help="auto, cuts, branch, interior, pypsa or native.", rich_help_panel=_SOLVING)
    ] = "auto",
    time_limit: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="For each solve. Default: 600, but none for the interior point.",
            rich_help_panel=_SOLVING,
        ),
    ] = None,
    gap: Annotated[
        float,
        Option(
            help="Stop a search over binaries within this share of the optimum.",
            rich_help_panel=_SOLVING,
        ),
    ] = 1e-7,
    solver: Annotated[
        str,
        Option(
            help="Any solver that linopy supports, for the pypsa engine.", rich_help_panel=_SOLVING
        ),
    ] = "highs",
    solver_option: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="Passed to that solver. Repeatable.",
            rich_help_panel=_SOLVING,
        ),
    ] = None,
    all_binaries: Annotated[
        bool,
        Option(
            "--all-binaries",
            help="Put a binary in every step, needed or not.",
            rich_help_panel=_SOLVING,
        ),
    ] = False,
    threads: Threads = None,
    memory_gb: MemoryGb = None,
) -> dict[str, Any]:
    """Turn the flags for solving into the options of `Scenario.solve`."""
    return {
        "engine": engine,
        "time_limit_seconds": time_limit,
        "gap": gap,
        "solver": solver,
        "solver_options": assignments(solver_option, "--solver-option"),
        "all_binaries": all_binaries,
        "threads": threads,
        "memory_gb": memory_gb,
    }


def scenario_of(
    file: File = None,
    case: Case = None,
    changes: Set = None,
    hours: Hours = None,
    data: Data = None,
    dataset: Dataset = None,
    year: Year = None,
) -> Any:
    """Load the scenario that these flags name, with their changes."""
    if (file is None) == (case is None):
        raise InputError("Give either a scenario file or --case, as in `nm100 build --case 2.5`.")
    if file:
        found = nm100.load_scenario(file, data=data, dataset=dataset)
    else:
        found = nm100.load_case(str(case), data=data, dataset=dataset)
    changed = found.changed(changes_of(changes, hours))
    return changed if year is None else changed.in_year(year)


def changes_of(changes: list[str] | None, hours: float | None) -> dict[str, Any]:
    """Turn --set and --hours into changes to a scenario."""
    return assignments(changes, "--set") | ({} if hours is None else {"horizon.hours": hours})


def assignments(texts: list[str] | None, flag: str, form: str = "{}") -> dict[str, Any]:
    """Read KEY=VALUE pairs. Each value, put into `form`, is read as YAML."""
    from pypsa_nm100.scenario.yaml_text import parse_yaml

    found = {}
    for text in texts or []:
        key, equals, value = text.partition("=")
        if not (key and equals) or key in found:
            raise InputError(f"{flag} {text}: write it as KEY=VALUE, and give each key once.")
        found[key.strip()] = parse_yaml(form.format(value), f"{flag} {key}")
    return found


def numbers(text: str, flag: str) -> list[float]:
    """Read numbers with commas between them."""
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} {text}: give numbers with commas between them.") from None


def odds(text: str | None, flag: str) -> dict[float, float] | None:
    """Read probabilities by value from A:P,B:Q, or equal ones from A,B."""
    if text is None:
        return None
    pairs = [numbers(item.replace(":", ","), flag) for item in text.split(",")]
    if len({len(pair) for pair in pairs}) > 1 or len(pairs[0]) > 2:
        raise InputError(f"{flag} {text}: write VALUE:PROBABILITY for all, or the values alone.")
    return {pair[0]: pair[1] if len(pair) > 1 else 1 / len(pairs) for pair in pairs}


def expands(**groups: Callable[..., Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Make a decorator that lets commands share groups of flags.

    Each group is a function whose parameters are flags. The command gets those flags in place of
    its parameter with the group's name, and that parameter gets what the function returns.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = inspect.signature(command, eval_str=True).parameters
        inner = {
            name: inspect.signature(group, eval_str=True).parameters
            for name, group in groups.items()
        }

        @functools.wraps(command)
        def expanded(**given: Any) -> None:
            values = {
                name: group(**{key: given.pop(key) for key in inner[name]})
                for name, group in groups.items()
            }
            command(**given, **values)

        # typer reads a command's flags from its signature and its annotations.
        flags: list[inspect.Parameter] = []
        for name, parameter in own.items():
            flags += inner[name].values() if name in groups else [parameter]
        flags = [flag.replace(kind=flag.KEYWORD_ONLY) for flag in flags]
        expanded.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
        expanded.__annotations__ = {flag.name: flag.annotation for flag in flags}
        return expanded

    return decorate
