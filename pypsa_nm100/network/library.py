"""The one place that imports PyPSA or touches its private attributes.

It also keeps PyPSA quiet, and off the internet.
"""

from __future__ import annotations

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any, TypeAlias

import pypsa

from pypsa_nm100.errors import InputError
from pypsa_nm100.process import SharedSetting

Network: TypeAlias = pypsa.Network
ConsistencyError = pypsa.consistency.ConsistencyError
# What `Network.optimize` refuses, where other faults only get a warning.
STRICT_CHECKS = ["unknown_buses", "maintenance", "phase_shift_bounds"]
_copying = threading.Lock()


# PyPSA and pandas use Python's own way to change the filters for a while, which threads can spoil.
keeping_warning_filters = SharedSetting(warnings.catch_warnings)


@contextmanager
def _without_deprecations() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        warnings.simplefilter("ignore", DeprecationWarning)
        yield


@contextmanager
def _silence() -> Iterator[None]:
    loggers = [logging.getLogger(name) for name in ("pypsa", "linopy")]
    levels = [logger.level for logger in loggers]
    # Network() configures the root logger unless that already has a handler.
    guard = logging.NullHandler()
    logging.getLogger().addHandler(guard)
    try:
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        with (
            keeping_warning_filters(),
            _without_deprecations(),
            pypsa.option_context("general.allow_network_requests", False),
        ):
            yield
    finally:
        logging.getLogger().removeHandler(guard)
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


# For `with quiet():` or `@quiet()`. The caller's logging, warnings and options are put back.
quiet = SharedSetting(_silence)


@quiet()
def load_network(path: Path) -> Network:
    """Read a netCDF file or a CSV folder."""
    cure = "Give a .nc file or a CSV folder that PyPSA or `nm100 build` wrote."
    if not (path.is_file() or (path / "buses.csv").is_file()):
        fault = "it has no network.nc or buses.csv" if path.is_dir() else "no such file"
        raise InputError(f"{path}: {fault}. {cure}")
    network = Network()
    try:
        if path.is_dir():
            network.import_from_csv_folder(path.resolve())
        else:
            network.import_from_netcdf(path.resolve())
    except Exception as error:  # PyPSA may raise any kind of error for a broken file
        first_line = str(error).partition("\n")[0][:200]
        form = f"CSV form ({first_line})" if path.is_dir() else "netCDF form"
        raise InputError(f"{path}: not a PyPSA network in {form}. {cure}") from error
    return network


def mark_solved(network: Network, objective: float, constant: float) -> None:
    """Set the objective, which marks it as solved, and its constant. Neither has a setter."""
    network._objective, network._objective_constant = objective, constant


def optimize_defaults() -> Any:
    """Return what `Network.optimize` uses for the arguments that it is not given."""
    return pypsa.options.params.optimize


def mark_formulation(
    network: Network, multi_investment_periods: bool, linearized_unit_commitment: bool
) -> None:
    """Set two flags, as `Network.optimize` does before PyPSA's check of consistency reads them."""
    network._multi_invest = int(multi_investment_periods)
    network._linearized_uc = int(linearized_unit_commitment)


def model_snapshots(network: Network) -> Any:
    """Return the snapshots that PyPSA passes to `extra_functionality`."""
    return network.optimize._window.model_index


def solved_steps(network: Network) -> list[int] | None:
    """Return the places of the snapshots that its model covers, or None if that is all of them."""
    solved = network.optimize._window.network_index
    if solved.equals(network.snapshots):
        return None
    return [int(place) for place in network.snapshots.get_indexer(solved)]


def weighs_periods(network: Network) -> bool:
    """Tell whether it was solved with `multi_investment_periods`, which PyPSA saves with it."""
    return bool(network.has_periods and network._multi_invest)


@quiet()
def copy_network(network: Network) -> Network:
    """Copy a network without its model, which PyPSA cannot copy once it is solved."""
    with _copying:  # another thread that copied this network now would put back no model
        model, network._model = network._model, None
        try:
            copy = network.copy()
        finally:
            network._model = model
    copy.meta = deepcopy(network.meta)
    return copy


@quiet()
def save_network(network: Network, path: Path) -> None:
    """Write a netCDF file, compressed only as far as is quick."""
    network.export_to_netcdf(path, compression={"zlib": True, "complevel": 1})
