"""A scenario's data sources: find their files, read each once, and make series of them."""

from __future__ import annotations

import glob
from collections.abc import Callable, Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs import columns
from pypsa_nm100.inputs.datasets import DataSet, choose_dataset, data_folder
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.publishers.known import SYNTHETIC
from pypsa_nm100.inputs.reader import DataFile, missing_pages, read_file
from pypsa_nm100.inputs.services import known
from pypsa_nm100.inputs.services.download import Download
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.align import Horizon, lay_on
from pypsa_nm100.inputs.timeseries.log import Log
from pypsa_nm100.inputs.timeseries.repairs import (
    Repair,
    missing_code_warning,
    register_warning,
    settle_duplicates,
)
from pypsa_nm100.inputs.timeseries.series import Series, regular
from pypsa_nm100.inputs.units import is_fuel_price
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.scenario.document import Document
from pypsa_nm100.scenario.schema.root import Scenario
from pypsa_nm100.scenario.schema.sites import SiteSpec
from pypsa_nm100.scenario.schema.source import BusDemand, Source

T = TypeVar("T")


class Library:
    """Where data sets are, and what has been read already. One serves all the runs of a study."""

    def __init__(self, data: Path | None = None, dataset: str | None = None) -> None:
        self.data = data
        self.files: dict[Hashable, DataFile] = {}
        self.results: dict[Hashable, tuple[Any, Log]] = {}
        self._dataset_name = dataset
        self._dataset: DataSet | None = None

    @property
    def dataset(self) -> DataSet:
        """The data set in use. It is chosen only if a source asks for it."""
        if self._dataset is None:
            self._dataset = choose_dataset(self.data, self._dataset_name)
        return self._dataset


class Sources:
    """Reads the sources of one scenario, and keeps the `log` of what it finds."""

    def __init__(self, scenario: Scenario, document: Document, library: Library) -> None:
        self.scenario = scenario
        self.library = library
        self.log = Log()
        self._document = document

    def files(self, source: Source, site: SiteSpec | None = None) -> list[DataFile]:
        """Read a source's files. A service for weather needs the `site`."""
        hints = Hints(
            default_timezone=self.scenario.timezone,
            timezone=source.timezone,
            stamp=source.stamp,
            date_order=source.date_order,
            decimal=source.decimal,
            time_column=source.time_column,
            sheet=source.sheet,
            encoding=source.encoding,
            merges_duplicates=source.repair.duplicates is not None,
            where=source.where,
            start=source.start,
            step_minutes=source.step_minutes,
        )
        files = []
        for name, path in self._paths(source, site).items():
            file = self._read(path, hints, self._document.inline.get(name))
            files.append(file)
            self.log.checksums[name] = file.sha256
            self.log.warnings += file.notes
            self.log.synthetic |= file.layout.publisher == SYNTHETIC
            if file.layout.credit:
                self.log.credits.append(file.layout.credit)
        self.log.warnings += missing_pages(files)
        return files

    def _read(self, path: Path, hints: Hints, data: bytes | None = None) -> DataFile:
        key = (path, repr(hints))
        if key not in self.library.files:
            self.library.files[key] = read_file(path, hints, data)
        return self.library.files[key]

    def _paths(self, source: Source, site: SiteSpec | None) -> dict[str, Path]:
        """Find a source's files, by the names under which the summary records them."""
        if source.file:
            return _own_files(source.file, self._document.folder)
        if source.dataset:
            folder, command = self.library.dataset.folder, "nm100 fetch"
            files = self.library.dataset.files(source.dataset)
            names = [path.relative_to(folder).as_posix() for path in files]
        else:
            folder, command = data_folder(self.library.data), "nm100 fetch SCENARIO"
            names = [download.path for download in self.downloads(source, site)]
        for name in names:
            if not (folder / name).is_file():
                raise InputError(
                    f"{name} has not been downloaded. Run `{command}`, or point --data at a folder "
                    "that has it."
                )
        return {name: folder / name for name in names}

    def downloads(self, source: Source, site: SiteSpec | None) -> list[Download]:
        """List the files behind a source that names a service."""
        service = str(source.service)
        years = source.years or self.scenario.horizon.years_named
        if not years:
            raise InputError(
                f"`service: {service}` needs years. Set `horizon.years`, or `years` beside it."
            )
        if source.region:
            return [known.DEMAND[service](source.region, year) for year in years]
        if site is None or site.latitude is None or site.longitude is None:
            raise InputError(
                f"`service: {service}` is for a site's weather, with `latitude` and `longitude`."
            )
        weather_of = known.WEATHER[service]
        # NSRDB's years end at the site's own midnight. On another clock, the horizon reaches into
        # the year after or the year before.
        if service == "nsrdb" and source.align == "exact":
            hours_behind = self._hours_behind(weather_of(site.latitude, site.longitude, years[0]))
            if hours_behind:
                later = 1 if hours_behind > 0 else -1
                years = sorted(set(years) | {year + later for year in years})
        return [weather_of(site.latitude, site.longitude, year) for year in years]

    def _hours_behind(self, download: Download) -> float:
        """Find how far the scenario's clock is behind a file's. 0 until both can be read."""
        demand = self.scenario.first_demand
        if demand is None:
            return 0.0
        try:
            file = self._read(data_folder(self.library.data) / download.path, Hints())
            offset_hours = self.clock_offset_hours(self.column(demand, power=True))
        except InputError:
            return 0.0
        if file.utc_offset_hours is None or offset_hours is None:
            return 0.0
        return file.utc_offset_hours - offset_hours

    def clock_offset_hours(self, demand: Series) -> float | None:
        """Give the offset from UTC of the scenario's `timezone`, or else that of its demand."""
        if self.scenario.timezone is None:
            return demand.utc_offset_hours
        zone = zones.parse_zone(self.scenario.timezone)
        return zones.standard_offset_hours(zone, pd.Timestamp(demand.start).year)

    def series(
        self, source: Source, files: list[DataFile], values: list[Array], name: str
    ) -> Series:
        """Join one column of values from each of a source's files."""
        series, clashes = regular(files, values, name, source.repair.duplicates)
        # Where two releases of the public demand overlap, the older one holds.
        if source.dataset != "demand":
            settle_duplicates(series, clashes, _repair_of(source), self.log)
        return series

    def column(self, source: Source, power: bool, is_price: bool = False) -> Series:
        """Read a source's one column, in MW if it is `power`. Its `scale` is not yet applied."""
        files = self.files(source)
        headings = [columns.main_heading(file, source.column, power) for file in files]
        files = [file.for_column(heading) for file, heading in zip(files, headings, strict=True)]
        values = []
        for file, heading in zip(files, headings, strict=True):
            if power:
                assumed = self.log.assumed if self.has_unknown_units(source) else None
                values.append(columns.power_mw(file, heading, source.unit, assumed))
            else:
                plain = columns.plain_values(file, heading, is_price)
                values.append(plain / (file.layout.rated or 1.0))
        series = self.series(source, files, values, headings[0])
        if not power and source.scale == 1 and is_fuel_price(headings[0]):
            raise InputError(
                f"{series.label}: this is not a price per MWh. Give the heat rate, in fuel per "
                "MWh, as `scale`."
            )
        self.log.warnings += missing_code_warning(series)
        if power:
            self.log.warnings += register_warning(series)
        return series

    def has_unknown_units(self, source: Source) -> bool:
        """Tell whether an assumed unit is worth a note. It is not for pandas, or a worked case."""
        is_inline = any(name in self._document.inline for name in source.file or [])
        return self._document.origin is None and not is_inline

    def lay(
        self, source: Source, series: Series, horizon: Horizon, is_demand: bool = False
    ) -> Array:
        """Lay a source's series on the horizon, with the repairs that the source allows."""
        any_year = source.align == "calendar"
        is_one_of_several = isinstance(source, BusDemand) and len(self.scenario.buses) > 1
        repair = replace(_repair_of(source), may_be_negative=is_one_of_several)
        try:
            return lay_on(series, horizon, repair, self.log, any_year, is_demand)
        except InputError as error:
            if not source.service:
                raise
            raise InputError(
                f"{error} If the download was incomplete, `nm100 fetch SCENARIO` asks again."
            ) from None

    def remembered(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Return `compute()`, or its earlier result for the same key. Log what it logged."""
        key = (key, self._document.folder, self.scenario.timezone, repr(self.scenario.horizon))
        if key not in self.library.results:
            whole_log, own_log = self.log, Log()
            self.log = own_log
            try:
                self.library.results[key] = compute(), own_log
            finally:
                self.log = whole_log
        result: T
        result, own_log = self.library.results[key]
        self.log.extend(own_log)
        return result


def _repair_of(source: Source) -> Repair:
    return Repair(**source.repair.model_dump())


def _own_files(names: list[str], folder: Path) -> dict[str, Path]:
    """Resolve the user's paths, which may be patterns, start with ~, or be written for Windows."""
    paths = {}
    for name in names:
        if not (folder / name).exists():
            name = name.replace("\\", "/")
        matches = []
        if "*" in name and not (folder / name).exists():
            # Path.glob would refuse an absolute pattern.
            matches = sorted(glob.glob(name, root_dir=folder))  # noqa: PTH207
        for match in matches or [name]:
            paths[match] = folder / Path(match).expanduser()
    return paths
