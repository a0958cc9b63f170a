"""Numba, with its cache where one can be written."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """Make a decorator that compiles a function with Numba's `options`, to run without the GIL."""

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, njit(cache=True, nogil=True, **options)(function))
        except RuntimeError:  # no folder can hold the cache, so each process compiles anew
            return cast(Function, njit(nogil=True, **options)(function))

    return decorate
