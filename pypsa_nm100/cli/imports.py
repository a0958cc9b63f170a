"""Spare a command the libraries that PyPSA and xarray load, and that saving a network never uses."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

# PyPSA only calls into these, to plot and to sample. xarray looks for the others, and does without.
_DEFERRED = ("seaborn", "scipy.stats.qmc")
_HIDDEN = ("dask", "distributed")


class _Deferred(ModuleType):
    """Stands in for a module of functions and classes, and loads it at the first call to one."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)

        def call(*arguments: Any, **keywords: Any) -> Any:
            if sys.modules.get(self.__name__) is self:
                del sys.modules[self.__name__]
            return getattr(importlib.import_module(self.__name__), name)(*arguments, **keywords)

        return call


@contextmanager
def only_to_save() -> Iterator[None]:
    """For the last step of a command. It changes nothing if PyPSA is loaded already."""
    stand_ins: dict[str, Any] = {name: _Deferred(name) for name in _DEFERRED} | dict.fromkeys(_HIDDEN)
    added = [] if "pypsa" in sys.modules else [name for name in stand_ins if name not in sys.modules]
    sys.modules.update({name: stand_ins[name] for name in added})
    try:
        yield
    finally:
        for name in added:
            if sys.modules.get(name) is stand_ins[name]:
                sys.modules.pop(name, None)
