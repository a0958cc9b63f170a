"""Writing that either completes or leaves what was there."""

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

_PREFIX, _MARK = ".unfinished-", "summary.json"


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
        recover(folder)
        work = folder / f"{_PREFIX}{uuid.uuid4().hex[:12]}"
        try:
            with _lock(work):
                try:
                    (work / "new").mkdir(parents=True)
                    yield work / "new"
                    with _uninterrupted():
                        _swap(work, folder, replaces)
                finally:
                    _clear(work, folder)
        finally:
            Path(f"{work}.lock").unlink(missing_ok=True)
            if created:
                with suppress(OSError):
                    folder.rmdir()  # succeeds only if nothing was written
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error}). Close its files, free space, or choose another --out."
        ) from error


def _lock(work: Path) -> FileLock:
    """Held for as long as its run lives, however that ends."""
    return FileLock(f"{work}.lock", timeout=0)


def _swap(work: Path, folder: Path, replaces: tuple[str, ...]) -> None:
    """The old files step aside before any new one comes in. The summary is the first out and the last in."""
    new = sorted((path.name for path in (work / "new").iterdir()), key=lambda name: name == _MARK)
    if blocked := [name for name in new if (folder / name).is_dir()]:
        raise IsADirectoryError(f"{blocked[0]} is a folder")
    if len(new) > 1 or replaces:
        (work / "plan").write_text(json.dumps(new), encoding="utf-8")
        for name in dict.fromkeys([*reversed(new), *replaces]):
            if (folder / name).exists():
                (work / "old" / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).replace(work / "old" / name)
    for name in new:
        (work / "new" / name).replace(folder / name)


def _clear(work: Path, folder: Path) -> None:
    """Undo a swap that did not end, then remove the scratch folder."""
    if (plan := work / "plan").is_file() and any((work / "new").iterdir()):
        with suppress(ValueError):  # a plan cut short was never begun
            for name in json.loads(plan.read_text(encoding="utf-8")):
                if Path(name).name == name and not (work / "new" / name).exists():
                    (folder / name).replace(work / "new" / name)
        old = [path for path in (work / "old").rglob("*") if not path.is_dir()]
        for path in sorted(old, key=lambda path: path.name == _MARK):
            path.replace(folder / path.relative_to(work / "old"))
    plan.unlink(missing_ok=True)
    shutil.rmtree(work, ignore_errors=True)


def recover(folder: Path) -> None:
    """Clear what killed runs left in a folder, and put back a result that one had half replaced."""
    for work in {folder / path.name.removesuffix(".lock") for path in folder.glob(f"{_PREFIX}*")}:
        with suppress(OSError):  # which includes a lock that a living run holds
            with _lock(work):
                _clear(work, folder)
            Path(f"{work}.lock").unlink(missing_ok=True)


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
