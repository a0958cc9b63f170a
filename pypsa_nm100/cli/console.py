"""Results to standard output; progress and warnings to standard error."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from pypsa_nm100.errors import InputError

_QUIET_SECONDS = 3.0  # between lines of progress, where they cannot overwrite each other
# The spinner on the screen, if any, which must stop before a line is printed.
_live: list[Progress] = []


class _Reporter(logging.Handler):
    """Prints warnings. It shows progress beside a spinner, or without a terminal, now and then."""

    def __init__(self, spinner: Progress) -> None:
        super().__init__()
        self._spinner = spinner
        self._task = spinner.add_task("")
        self._last = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            say(f"Warning: {record.getMessage()}", error=True)
        elif not self._spinner.disable:
            self._spinner.update(self._task, description=record.getMessage())
            self._spinner.start()
        elif time.monotonic() - self._last > _QUIET_SECONDS:
            self._last = time.monotonic()
            say(record.getMessage(), error=True)


@contextmanager
def reporting() -> Iterator[None]:
    """Show nm100's log on standard error, within the block."""
    console, logger = Console(stderr=True), logging.getLogger("pypsa_nm100")
    columns = (SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    spinner = Progress(
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not console.is_terminal,
    )
    handler, level = _Reporter(spinner), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    _live.append(spinner)
    try:
        yield
    finally:
        _live.pop().live.stop()
        logger.removeHandler(handler)
        logger.setLevel(level)


def say(text: str, error: bool = False) -> None:
    """Print a line, to standard error if it is an `error`. What cannot be encoded becomes a ?."""
    for spinner in _live:
        spinner.live.stop()
    stream = sys.stderr if error else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def say_table(table: Any, exact: tuple[str, ...] = ("objective", "lower_bound")) -> None:
    """Print plain aligned text, which survives a pipe. The `exact` columns get ten digits."""
    from pypsa_nm100.report.formats import show

    columns = []
    for name, values in table.items():
        cells = [str(name)]
        for value in values:
            is_exact = name in exact and value == value  # only NaN differs from itself
            cells.append(f"{value:.10g}" if is_exact else show(value))
        width, is_number = max(map(len, cells)), values.dtype.kind in "iuf"
        columns.append([cell.rjust(width) if is_number else cell.ljust(width) for cell in cells])
    say("\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True)))


def say_data(summary: Mapping[str, Any]) -> None:
    """Print which data set a result used."""
    say(f"Data set: {summary['dataset']}. {summary['dataset_note']}")


def out_folder(given: Path | None, *name: str) -> Path:
    """Return the folder given, or one under results/ with this name, once it is known writable."""
    from pypsa_nm100.atomic import check_writable
    from pypsa_nm100.report.formats import folder_name

    folder = given or Path("results") / folder_name("-".join(name))
    check_writable(folder)
    return folder


def run_study(
    make: Callable[[], Any], folder: Path, figures: str | None, shown: Callable[[Any], Any]
) -> Any:
    """Run a study, print the table that `shown` makes of it, save it, and return it."""
    from pypsa_nm100.report.study import check_study_folder

    if figures not in (None, "png", "svg", "pdf"):
        raise InputError(f"--figures {figures}: give png, svg or pdf.")
    check_study_folder(folder)
    study = make()
    say_table(shown(study))
    say_data(study.summary)
    study.save(folder, figures)
    say(f"Wrote {folder}. Open {folder / 'report.html'}")
    return study
