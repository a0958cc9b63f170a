"""The `nm100` command."""

from __future__ import annotations

import functools
import gc
import os
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated, Any

import typer

from pypsa_nm100.cli import adequacy, data, designs, studies
from pypsa_nm100.cli.console import reporting, say
from pypsa_nm100.errors import Nm100Error
from pypsa_nm100.process import OBJECTS_BETWEEN_SCANS

_INTERRUPTED = 130  # the shell's exit status for Ctrl-C
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"nm100 {version('pypsa-nm100')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Size solar, wind and storage to meet demand in every hour.

    Start with: nm100 build --case 2.5

    Exit status: 0 a design was found, 2 bad input, 3 infeasible, 4 no design within the time limit.
    """


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Make a command show its progress, and turn nm100's errors and Ctrl-C into exit statuses."""

    @functools.wraps(command)
    def run(**given: Any) -> None:
        try:
            with reporting():
                command(**given)
        except Nm100Error as error:
            say(f"Error: {error}", error=True)
            raise typer.Exit(error.exit_status) from None
        except KeyboardInterrupt:
            say("Interrupted. Earlier results are untouched.", error=True)
            raise typer.Exit(_INTERRUPTED) from None

    return run


_PANELS: dict[str, list[Any]] = {
    "Design": [designs.build, designs.solve, designs.report, designs.cases],
    "Data": [data.init, data.inspect, data.fetch],
    "Studies": [
        adequacy.adequacy,
        studies.sweep,
        studies.stress,
        studies.curve,
        studies.ranges,
        studies.stochastic,
    ],
    "Checks": [studies.compare, studies.reproduce],
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_guarded(_command))


def main() -> None:
    """Run the command line, and exit."""
    gc.set_threshold(OBJECTS_BETWEEN_SCANS)
    try:
        app(prog_name="nm100")
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            # HiGHS may be in a phase that it cannot leave, and would hold up a normal exit.
            sys.stderr.flush()
            os._exit(_INTERRUPTED)
        raise
    finally:
        gc.freeze()  # or they would all be scanned once more at exit
