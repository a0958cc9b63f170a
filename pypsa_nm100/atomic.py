"""Writing that either completes or leaves what was there.

A run writes its files into `new`, in a scratch folder inside the target. It then lists them in a
file `plan`, moves the files that they replace into `old`, and moves the new ones in. If it is
killed halfway, the next run finds the plan and moves everything back.
"""

from __future__ import annotations

import json
import os
import shutil
import signal
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from pypsa_nm100.errors import InputError

_SCRATCH_PREFIX = ".unfinished-"
# A folder counts as a result if it holds this file, so it is the first out and the last in.
_SUMMARY = "summary.json"


def check_writable(folder: Path) -> None:
    """Raise an `InputError` now, and not after the solve, if a folder cannot be written."""
    try:
        absolute = folder.absolute()
        nearest = next(path for path in (absolute, *absolute.parents) if path.exists())
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: not a usable path ({error}). Choose another --out.") from error
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"{folder}: cannot write there, as {nearest} is not a writable folder. "
            "Choose another --out."
        )


@contextmanager
def staged(folder: Path, replaces: tuple[str, ...] = ()) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` together once all are written.

    Files named in `replaces` belong to an earlier result, and go even if they are not written
    again. All else stays.
    """
    check_writable(folder)
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        recover(folder)
        try:
            with _scratch_in(folder) as scratch:
                yield scratch / "new"
                with _uninterrupted():
                    _swap(scratch, folder, replaces)
        finally:
            if is_new:
                with suppress(OSError):
                    folder.rmdir()  # succeeds only if nothing was written
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error}). "
            "Close its files, free space, or choose another --out."
        ) from error


def write_file(path: Path, content: bytes) -> None:
    """Write one file whole, or not at all."""
    with staged(path.parent) as scratch:
        (scratch / path.name).write_bytes(content)


def recover(folder: Path) -> None:
    """Clear what killed runs left in a folder, and put back a result that one had half replaced."""
    names = {path.name.removesuffix(".lock") for path in folder.glob(f"{_SCRATCH_PREFIX}*")}
    for name in names:
        scratch = folder / name
        with suppress(OSError):  # which includes a lock that a living run holds
            with _lock(scratch):
                _clear(scratch, folder)
            _lock_path(scratch).unlink(missing_ok=True)


@contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder that is locked against `recover`, and is cleared afterwards."""
    scratch = folder / f"{_SCRATCH_PREFIX}{uuid.uuid4().hex[:12]}"
    try:
        with _lock(scratch):
            try:
                (scratch / "new").mkdir(parents=True)
                yield scratch
            finally:
                _clear(scratch, folder)
    finally:
        _lock_path(scratch).unlink(missing_ok=True)


def _lock_path(scratch: Path) -> Path:
    return Path(f"{scratch}.lock")


def _lock(scratch: Path) -> FileLock:
    """Return a lock that is held for as long as its run lives, however that ends."""
    return FileLock(_lock_path(scratch), timeout=0)


def _swap(scratch: Path, folder: Path, replaces: tuple[str, ...]) -> None:
    """Move the old files aside, and only then the new ones in."""
    names = [path.name for path in (scratch / "new").iterdir()]
    names.sort(key=lambda name: name == _SUMMARY)
    for name in names:
        if (folder / name).is_dir():
            raise IsADirectoryError(f"{name} is a folder")
    # A single file needs no plan, since one rename replaces it.
    if len(names) > 1 or replaces:
        (scratch / "plan").write_text(json.dumps(names), encoding="utf-8")
        for name in [*reversed(names), *replaces]:
            if (folder / name).exists():
                aside = scratch / "old" / name
                aside.parent.mkdir(parents=True, exist_ok=True)
                (folder / name).replace(aside)
    for name in names:
        (scratch / "new" / name).replace(folder / name)


def _clear(scratch: Path, folder: Path) -> None:
    """Undo a swap that did not end, then remove the scratch folder."""
    plan, new, old = scratch / "plan", scratch / "new", scratch / "old"
    if plan.is_file() and any(new.iterdir()):
        with suppress(ValueError):  # a plan cut short was never begun
            for name in json.loads(plan.read_text(encoding="utf-8")):
                is_plain_name = Path(name).name == name
                if is_plain_name and not (new / name).exists():
                    (folder / name).replace(new / name)
        old_files = [path for path in old.rglob("*") if not path.is_dir()]
        for path in sorted(old_files, key=lambda path: path.name == _SUMMARY):
            path.replace(folder / path.relative_to(old))
    plan.unlink(missing_ok=True)
    shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a request to end, until the block is done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    handlers = {}
    for number in (signal.SIGINT, signal.SIGTERM):
        handlers[number] = signal.signal(number, lambda sent, _: received.append(sent))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if received:
        signal.raise_signal(received[0])
