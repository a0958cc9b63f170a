"""Where a sweep's runs are solved: in this process, on local cores, or on a Dask cluster."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any, NamedTuple

from pypsa_nm100.engines.runtime.options import progress
from pypsa_nm100.errors import InputError
from pypsa_nm100.process import cores

# Each worker has this many runs sent ahead, so that none waits while the next is read.
_RUNS_PER_WORKER = 4
_CONNECT_SECONDS = 10


class Workers(NamedTuple):
    """An executor, how many runs to keep in flight on it, and the most threads for each run."""

    executor: Executor
    most_in_flight: int
    most_threads: int | None


class _InThisProcess(Executor):
    def submit(self, function: Any, /, *arguments: Any, **named: Any) -> Future[Any]:
        """Do the job at once."""
        done: Future[Any] = Future()
        done.set_result(function(*arguments, **named))
        return done


class _OnLocalCores(Executor):
    """Uses loky, which needs no `__main__` guard in a script, and survives a killed worker."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pool: Any = None

    def submit(self, function: Any, /, *arguments: Any, **named: Any) -> Any:
        """Send the job to the pool, which loky replaces if it has broken."""
        from loky import get_reusable_executor

        self._pool = get_reusable_executor(self._workers, env={"OPENBLAS_NUM_THREADS": "1"})
        return self._pool.submit(function, *arguments, **named)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers, even in the middle of a run."""
        if self._pool:
            self._pool.shutdown(wait=True, kill_workers=True)


@contextmanager
def started_workers(
    runs: int, count: int | None, scheduler: str | None, most_threads: int | None
) -> Iterator[Workers]:
    """Connect to a Dask `scheduler`, or else start `count` local workers, by default one a core.

    Local workers share the threads among them.
    """
    if count is not None and count < 1:
        raise InputError(f"The number of workers is {count}. Give 1 or more.")
    if scheduler is not None:
        with _connected(scheduler) as client:
            progress.info("Waiting for a Dask worker at %s", scheduler)
            client.wait_for_workers(1)
            threads = sum(client.nthreads().values())
            yield Workers(client.get_executor(pure=False), _RUNS_PER_WORKER * threads, most_threads)
        return
    threads = most_threads or cores()
    count = min(count or threads, runs)
    if count == 1:
        yield Workers(_InThisProcess(), 1, most_threads)
        return
    with _OnLocalCores(count) as executor:
        yield Workers(executor, _RUNS_PER_WORKER * count, max(1, threads // count))


def _connected(scheduler: str) -> Any:
    from distributed import Client

    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address."
        ) from error
