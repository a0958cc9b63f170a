"""Wait for a solver in a way that is open to Ctrl-C."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any


def interruptibly(job: Callable[[], Any], cancel: Callable[[], Any] | None = None) -> Any:
    """Python sees Ctrl-C only between its own instructions, so the job gets a thread to itself.

    One that has no `cancel` is left to end on that thread.
    """
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(job())
        except Exception as error:
            future.set_exception(error)

    (worker := threading.Thread(target=work, daemon=True)).start()
    try:
        while worker.is_alive():
            worker.join(0.2)
    except KeyboardInterrupt:
        if cancel:
            cancel()
            worker.join(1.0)
        raise
    return future.result(0)
