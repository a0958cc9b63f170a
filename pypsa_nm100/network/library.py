"""The one place that imports PyPSA, and keeps it quiet and off the network while nm100 drives it."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import TypeAlias

import pypsa

from pypsa_nm100.errors import InputError

Network: TypeAlias = pypsa.Network


@contextmanager
def quiet() -> Iterator[None]:
    """Also usable as a decorator. Leaves the caller's logging and PyPSA options as they were."""
    loggers = [logging.getLogger(name) for name in ("pypsa", "linopy")]
    levels = [logger.level for logger in loggers]
    # Network() configures the root logger unless that already has a handler.
    guard = logging.NullHandler()
    logging.getLogger().addHandler(guard)
    try:
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        with warnings.catch_warnings(), pypsa.option_context("general.allow_network_requests", False):
            warnings.simplefilter("ignore", FutureWarning)
            warnings.simplefilter("ignore", DeprecationWarning)
            yield
    finally:
        logging.getLogger().removeHandler(guard)
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@quiet()
def load_network(path: Path) -> Network:
    if not path.is_file():
        raise InputError(f"{path}: no such file. Give the network.nc that `nm100 build` wrote.")
    network = Network()
    try:
        network.import_from_netcdf(path.resolve())
    except (OSError, ValueError, KeyError, AttributeError) as error:
        raise InputError(
            f"{path}: not a PyPSA network in netCDF form. Give the network.nc that `nm100 build` wrote."
        ) from error
    return network


@quiet()
def copy_network(network: Network) -> Network:
    """Without the optimisation model, which PyPSA cannot copy once it is solved."""
    model, network._model = network._model, None
    try:
        copy = network.copy()
        copy.meta = deepcopy(network.meta)
        return copy
    finally:
        network._model = model


@quiet()
def save_network(network: Network, path: Path) -> None:
    network.export_to_netcdf(path, compression={"zlib": True, "complevel": 1})
