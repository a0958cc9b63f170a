"""Parquet and netCDF files as CSV text, so that the same rules read them as any other table."""

from __future__ import annotations

import io
import math
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.files import check_size

_BYTES_PER_CELL = 8
# ERA5's variables are known by their bare codes, so their headings get no units.
_ERA5_CODES = {"ssrd", "u100", "u10"}


def as_csv(path: Path, data: bytes, kind: Literal["Parquet", "netCDF"]) -> str:
    """Write the file's table as CSV, with ISO times."""
    try:
        table = _read_parquet(path, data) if kind == "Parquet" else _read_netcdf(path, data)
        text = table.to_csv(index=False, lineterminator="\n", date_format="%Y-%m-%d %H:%M:%S%z")
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path}: not a readable {kind} file ({error}). Save it again, or as CSV."
        ) from error
    return str(text)


def _check_shape(path: Path, rows: int, columns: int) -> None:
    if rows > limits.STEPS:
        raise InputError(
            f"{path}: more than the limit of {limits.STEPS:,} rows. Trim it, or cut out one place."
        )
    check_size(path, _BYTES_PER_CELL * rows * columns, limits.DATA_FILE_BYTES)


def _read_parquet(path: Path, data: bytes) -> pd.DataFrame:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    _check_shape(path, file.metadata.num_rows, file.metadata.num_columns)
    table = file.read().to_pandas()
    only_numbers_the_rows = table.index.dtype.kind == "i" and table.index.name is None
    return table.reset_index(drop=only_numbers_the_rows)


def _read_netcdf(path: Path, data: bytes) -> pd.DataFrame:
    """Read the variables that vary in time. A row is one time at one place."""
    import netCDF4
    import xarray

    store = xarray.backends.NetCDF4DataStore(netCDF4.Dataset("data", memory=data))
    with xarray.open_dataset(store) as dataset:
        time_dims = [name for name in dataset.dims if dataset[name].dtype.kind == "M"]
        names = [name for name, values in dataset.items() if set(time_dims) & set(values.dims)]
        if not names:
            raise ValueError("nothing in it varies with a date and time")
        timed = dataset[names]
        _check_shape(path, math.prod(timed.sizes.values()), len(timed.variables))
        other_dims = [name for name in timed.dims if name not in time_dims]
        table = timed.to_dataframe(time_dims + other_dims).dropna(how="all", subset=names)
        return table.reset_index().rename(columns=_headings_with_units(dataset, names))


def _headings_with_units(dataset: Any, names: list[str]) -> dict[str, str]:
    if _ERA5_CODES & set(names):
        return {}
    units = {name: dataset[name].attrs.get("units") for name in names}
    return {name: f"{name} ({unit})" for name, unit in units.items() if unit}
