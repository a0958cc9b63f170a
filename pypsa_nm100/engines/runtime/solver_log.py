"""A solver's log, as PyPSA's users know it: a file or the console, for one thread's solve."""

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
    """Make `say` add to this file within the block, as HiGHS does, and print if asked to."""
    with ExitStack() as stack:
        streams: list[TextIO] = [sys.stdout] if console else []
        if path:
            streams.append(stack.enter_context(Path(path).open("a", encoding="utf-8")))
        token = _streams.set(tuple(streams))
        stack.callback(_streams.reset, token)
        yield


def say(line: str, as_progress: bool = True) -> None:
    """Add a line to the log, if there is one."""
    if as_progress:
        progress.info("%s", line)
    for stream in _streams.get():
        print(line, file=stream, flush=True)
