"""A site's weather on the horizon. A quantity is read only when a plant's model asks for it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs import columns
from pypsa_nm100.inputs.columns import WeatherColumn
from pypsa_nm100.inputs.quantities import named_quantity
from pypsa_nm100.inputs.reader import DataFile, find_column
from pypsa_nm100.inputs.timeseries.align import Horizon
from pypsa_nm100.inputs.timeseries.sun import shift_warning
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.scenario.schema.sites import SiteSpec
from pypsa_nm100.scenario.schema.source import Source
from pypsa_nm100.scenario.sources import Sources


class Position(NamedTuple):
    """Where a site is, in degrees north and east, as far as that is known."""

    latitude: float | None
    longitude: float | None


class Weather:
    """The weather in a site's files.

    Plants' models are not linear, so they should run on the weather's own step if that is finer.

    Attributes
    ----------
    horizon : Horizon
        The scenario's, with each step cut into `parts_per_step` parts.
    quantities : dict
        What every one of the files holds, by pvlib's names.
    label, layout, own_step
        Those of the first file.
    """

    def __init__(
        self, sources: Sources, site: SiteSpec, source: Source, horizon: Horizon, position: Position
    ) -> None:
        self.sources, self.site, self.source, self.position = sources, site, source, position
        self._files = sources.files(source, site)
        first = self._files[0]
        self.label, self.layout, self.own_step = first.table.label, first.layout, first.step

        fits_evenly = horizon.step % self.own_step == np.timedelta64(0)
        self.parts_per_step = int(horizon.step // self.own_step) if fits_evenly else 1
        part = horizon.step // self.parts_per_step
        starts = horizon.starts[:, np.newaxis] + part * np.arange(self.parts_per_step)
        self.horizon = Horizon(starts.ravel(), part, horizon.utc_offset_hours)

        main = "ghi" if site.kind == "solar" else "wind_speed"
        self._columns = [_columns_of(file, main, source.column) for file in self._files]
        self.quantities = {
            name: column.quantity
            for name, column in self._columns[0].items()
            if all(name in of_file for of_file in self._columns)
        }
        if main not in self.quantities:
            raise InputError(
                f"{self.label}: no column is known to hold {main}. Name it with `column`, or use "
                f"`profile` if the file holds output. Its columns: "
                f"{', '.join(first.table.headings[:15])}."
            )
        # A step's temperature and pressure are those in the row of its sun, or of its wind.
        self._files = [
            file.for_column(of_file[main].heading)
            for file, of_file in zip(self._files, self._columns, strict=True)
        ]

    def get(self, name: str) -> Array:
        """Read one of the `quantities`, in W/m², m/s, Pa or °C, for each step of `horizon`."""
        values = [
            columns.weather_values(file, of_file[name])
            for file, of_file in zip(self._files, self._columns, strict=True)
        ]
        heading, quantity = self._columns[0][name]
        series = self.sources.series(self.source, self._files, values, heading)
        log = self.sources.log
        lacks_unit = not quantity.unit and not self.layout.has_publisher
        is_guess = lacks_unit and self.sources.has_unknown_units(self.source)
        if quantity.name == "wind_speed" and is_guess:
            log.assumed.append(f"{self.label}: wind with no unit is taken as m/s.")
        if name == "ghi":
            log.warnings += shift_warning(series, self.position.longitude, self.layout.sun_minutes)
        return self.sources.lay(self.source, series, self.horizon)

    def wind_by_height(self) -> dict[float | None, str]:
        """Give the name of the wind speed at each height in metres. None is an unknown height."""
        return {
            quantity.height_m or self.site.wind.measured_height_m: name
            for name, quantity in self.quantities.items()
            if quantity.name == "wind_speed"
        }


def _columns_of(file: DataFile, main: str, chosen: str | None) -> dict[str, WeatherColumn]:
    """Find a file's weather. The column that the user has `chosen` holds the `main` quantity."""
    found = columns.weather_columns(file)
    if chosen is None:
        return found
    heading = find_column(file.table, chosen)
    recognised = [
        column
        for column in found.values()
        if column.heading == heading and column.quantity.name == main
    ]
    if recognised:
        main_column, replaced = recognised[0], [main]
    else:
        main_column = WeatherColumn(heading, named_quantity(main, heading))
        # The file's direct and diffuse light belong to its own GHI, not to another column.
        replaced = [main, "dni", "dhi"]
    kept = {name: column for name, column in found.items() if column.quantity.name not in replaced}
    return kept | {main: main_column}
