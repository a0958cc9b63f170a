"""A solver's log, as PyPSA's users know it: a file or the console, for one solve in one thread."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TextIO

from pypsa_nm100.engines.runtime.options import progress

_streams: ContextVar[tuple[TextIO, ...]] = ContextVar("solver_log", default=())


@contextmanager
def written_to(path: str | Path | None, console: bool) -> Iterator[None]:
    """Within this, `say` also adds to the file, as HiGHS does, and prints if asked to."""
    with ExitStack() as stack:
        streams: list[TextIO] = [sys.stdout] if console else []
        if path:
            streams.append(stack.enter_context(Path(path).open("a", encoding="utf-8")))
        stack.callback(_streams.reset, _streams.set(tuple(streams)))
        yield


def say(line: str, as_progress: bool = True) -> None:
    """Add a line to the log, if there is one."""
    if as_progress:
        progress.info("%s", line)
    for stream in _streams.get():
        print(line, file=stream, flush=True)
