"""Writing that either completes or leaves what was there."""

from __future__ import annotations

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pypsa_nm100.errors import InputError


def check_writable(folder: Path) -> None:
    """Fail now, not after the solve."""
    try:
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: not a usable path ({error}). Choose another --out.") from error
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{folder}: cannot write there, as {nearest} is not a writable folder. Choose another --out.")


@contextmanager
def staged(folder: Path, replaces: tuple[str, ...] = ()) -> Iterator[Path]:
    """Yields a scratch folder, whose files move into `folder` together once all are written.

    Files named in `replaces` belong to an earlier result and go even if not written again. All else stays.
    """
    check_writable(folder)
    created = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
        try:
            yield scratch
            new = sorted(scratch.iterdir(), key=lambda path: path.name == "summary.json")
            if blocked := [path.name for path in new if (folder / path.name).is_dir()]:
                raise IsADirectoryError(f"{blocked[0]} is a folder")
            with _uninterrupted():
                for name in set(replaces) - {path.name for path in new}:
                    (folder / name).unlink(missing_ok=True)
                for path in new:
                    path.replace(folder / path.name)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
            if created:
                with suppress(OSError):
                    folder.rmdir()  # succeeds only if nothing was written
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error}). Free space, or choose another --out.") from error


def write_file(path: Path, content: bytes) -> None:
    with staged(path.parent) as scratch:
        (scratch / path.name).write_bytes(content)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    before = {s: signal.signal(s, lambda number, _: received.append(number)) for s in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if received:
        signal.raise_signal(received[0])
