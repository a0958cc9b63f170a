"""The threads of one solve. BLAS is held to one each, or its own threads would crowd them out."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from pypsa_nm100.process import SharedSetting

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Threads:
    """`count` threads, of which the caller's is one."""

    def __init__(self, pool: Executor, count: int) -> None:
        self._pool, self.count = pool, count

    def map(
        self, job: Callable[[Item], Answer], items: Sequence[Item], starts: Sequence[int] = ()
    ) -> list[Answer]:
        """Do the job for each item. Each thread takes the items from one of `starts` to the next.

        With no `starts`, each takes about as many as the others.
        """

        def do(first: int, end: int) -> list[Answer]:
            return [job(item) for item in items[first:end]]

        if not starts:
            count = max(1, min(self.count, len(items)))
            starts = [len(items) * thread // count for thread in range(count + 1)]
        own, *of_others = pairwise(starts)
        waiting = [self._pool.submit(do, first, end) for first, end in of_others]
        answers = do(*own)
        for future in waiting:
            answers += future.result()
        return answers


@contextmanager
def started_threads(count: int) -> Iterator[Threads]:
    """Start so many threads for the length of a `with` block."""
    # OpenBLAS has one limit for the process, and MKL one for each thread, so both are set.
    with (
        _one_blas_thread_for_the_process(),
        _blas().limit(limits=1, user_api="blas"),
        ThreadPoolExecutor(count, initializer=lambda: np.seterr(all="ignore")) as pool,
    ):
        yield Threads(pool, count)


@cache
def _blas() -> Any:
    return ThreadpoolController()


@contextmanager
def _limited_by_a_keeper() -> Iterator[None]:
    """Set the limit from a thread of its own.

    Only the thread that set a limit may lift it, and a solve's thread may be the first to end.
    """
    with ThreadPoolExecutor(1) as keeper:
        limit = keeper.submit(lambda: _blas().limit(limits=1, user_api="blas")).result()
        try:
            yield
        finally:
            keeper.submit(limit.restore_original_limits).result()


_one_blas_thread_for_the_process = SharedSetting(_limited_by_a_keeper)
