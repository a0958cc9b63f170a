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
_live: list[Progress] = []


class _Reporter(logging.Handler):
    def __init__(self, spinner: Progress) -> None:
        super().__init__()
        self._spinner, self._task, self._last = spinner, spinner.add_task(""), time.monotonic()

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
    for spinner in _live:
        spinner.live.stop()
    stream = sys.stderr if error else sys.stdout
    print(
        text.encode(stream.encoding or "utf-8", "replace").decode(stream.encoding or "utf-8"),
        file=stream,
        flush=True,
    )


def say_table(table: Any, exact: tuple[str, ...] = ("objective", "lower_bound")) -> None:
    """Plain aligned text, which survives a pipe and never cuts a number short."""
    from pypsa_nm100.report.formats import show

    cells = {
        name: [str(name)]
        + [f"{value:.10g}" if name in exact and value == value else show(value) for value in column]
        for name, column in table.items()
    }
    align = {
        name: str.ljust if table[name].dtype.kind not in "iuf" else str.rjust for name in table
    }
    columns = [
        [align[name](cell, max(map(len, texts))) for cell in texts] for name, texts in cells.items()
    ]
    say("\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True)))


def say_data(summary: Mapping[str, Any]) -> None:
    say(f"Data set: {summary['dataset']}. {summary['dataset_note']}")


def out_folder(given: Path | None, *name: str) -> Path:
    from pypsa_nm100.atomic import check_writable
    from pypsa_nm100.report.formats import folder_name

    folder = given or Path("results") / folder_name("-".join(name))
    check_writable(folder)
    return folder


def run_study(
    make: Callable[[], Any], folder: Path, figures: str | None, shown: Callable[[Any], Any]
) -> Any:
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
