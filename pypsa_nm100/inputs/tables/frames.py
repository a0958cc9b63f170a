"""Parquet and netCDF."""

from __future__ import annotations

import io
import math
from pathlib import Path

import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.files import check_size


def _check_cells(path: Path, rows: int, columns: int) -> None:
    if rows > limits.STEPS:
        raise InputError(
            f"{path}: more than the limit of {limits.STEPS:,} rows. Trim it, or cut out one place."
        )
    check_size(path, 8 * rows * columns, limits.DATA_FILE_BYTES)


def _parquet(path: Path, data: bytes) -> pd.DataFrame:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    _check_cells(path, file.metadata.num_rows, file.metadata.num_columns)
    table = file.read().to_pandas()
    return table.reset_index(drop=table.index.dtype.kind == "i" and table.index.name is None)


def _netcdf(path: Path, data: bytes) -> pd.DataFrame:
    """The variables that vary in time. A row is one time at one place."""
    import netCDF4
    import xarray

    with xarray.open_dataset(
        xarray.backends.NetCDF4DataStore(netCDF4.Dataset("data", memory=data))
    ) as dataset:
        times = [name for name in dataset.dims if dataset[name].dtype.kind == "M"]
        if not (
            names := [name for name, values in dataset.items() if set(times) & set(values.dims)]
        ):
            raise ValueError("nothing in it varies with a date and time")
        timed = dataset[names]
        _check_cells(path, math.prod(timed.sizes.values()), len(timed.variables))
        table = timed.to_dataframe(times + [name for name in timed.dims if name not in times])
        # ERA5's variables are known by their bare codes.
        coded = {"ssrd", "u100", "u10"} & set(names)
        units = {
            name: f"{name} ({unit})"
            for name in names
            if (unit := dataset[name].attrs.get("units")) and not coded
        }
        return table.dropna(how="all", subset=names).reset_index().rename(columns=units)
