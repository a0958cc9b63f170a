"""The whole process: its cores, its memory, and settings that threads change and put back."""

from __future__ import annotations

import ctypes
import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import Any

# Loading PyPSA makes a million lasting objects. Scanning them again and again takes seconds.
OBJECTS_BETWEEN_SCANS = 200_000


class SharedSetting:
    """A change that the first thread to need it makes, and the last to finish undoes.

    If each thread saved and restored the setting itself, one would save what another had changed.
    """

    def __init__(self, change: Callable[[], AbstractContextManager[Any]]) -> None:
        self._change = change
        self._lock = threading.Lock()
        self._users = 0
        self._undo = ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        """Hold the change within a `with` block, or while a decorated function runs."""
        with self._lock:
            if self._users == 0:
                self._undo.enter_context(self._change())
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._undo.close()


@contextmanager
def _higher_threshold() -> Iterator[None]:
    before = gc.get_threshold()
    if before[0]:  # 0 means that the user has turned the collector off
        gc.set_threshold(max(before[0], OBJECTS_BETWEEN_SCANS))
    try:
        yield
    finally:
        gc.set_threshold(*before)


seldom_collecting_garbage = SharedSetting(_higher_threshold)


def release_free_memory() -> None:
    """Give freed memory back to the system. GNU's C library would keep it for the same thread."""
    with suppress(OSError, AttributeError):  # others have no such function, nor the need
        ctypes.CDLL("libc.so.6").malloc_trim(0)


def cores() -> int:
    """Count the cores that this process may use, within any container's quota."""
    from loky import cpu_count

    return int(cpu_count())
