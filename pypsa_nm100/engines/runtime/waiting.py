"""Wait for a solver in a way that is open to Ctrl-C."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

# On Windows, a wait with no end does not see Ctrl-C.
_POLL_SECONDS = 0.2
# How long a cancelled job may take to stop.
_CANCEL_SECONDS = 1.0


def interruptibly(job: Callable[[], Any], cancel: Callable[[], Any] | None = None) -> Any:
    """Run a job on a thread of its own, since Python sees Ctrl-C only between its instructions.

    After Ctrl-C, a job that has no `cancel` is left to end on that thread.
    """
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(job())
        except Exception as error:
            future.set_exception(error)

    worker = threading.Thread(target=work, daemon=True)
    worker.start()
    try:
        while worker.is_alive():
            worker.join(_POLL_SECONDS)
    except KeyboardInterrupt:
        if cancel:
            cancel()
            worker.join(_CANCEL_SECONDS)
        raise
    return future.result(0)
