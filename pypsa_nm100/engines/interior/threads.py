"""A thread for each chain. BLAS is held to one each, or its own threads would crowd them out."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from pypsa_nm100.process import SharedSetting


@contextmanager
def chain_threads(chains: int) -> Iterator[Executor | None]:
    """Yield threads for all chains but the first, which the caller runs, or None for one chain."""
    # OpenBLAS has one limit for the process, and MKL one for each thread, so both are set.
    with (
        _one_blas_thread_for_the_process(),
        _blas().limit(limits=1, user_api="blas"),
        ThreadPoolExecutor(chains, initializer=lambda: np.seterr(all="ignore")) as pool,
    ):
        yield pool if chains > 1 else None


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
