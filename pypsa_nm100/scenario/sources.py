"""A scenario's data sources, read and laid on its horizon."""

from __future__ import annotations

import datetime
import glob
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100 import limits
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
from pypsa_nm100.inputs.timeseries.calendar import absent_leap_days, on_leap_day
from pypsa_nm100.inputs.timeseries.log import Log
from pypsa_nm100.inputs.timeseries.repairs import Repair, is_running_total, settle_duplicates
from pypsa_nm100.inputs.timeseries.series import Series, regular
from pypsa_nm100.inputs.units import is_fuel_price
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.spells import stamp
from pypsa_nm100.scenario.document import Document
from pypsa_nm100.scenario.schema.root import Scenario
from pypsa_nm100.scenario.schema.sites import SiteSpec
from pypsa_nm100.scenario.schema.source import Source

_MISSING_CODES = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999)


class Library:
    """Where data sets are, and what has been read already. One serves all the runs of a study."""

    def __init__(self, data: Path | None = None, dataset: str | None = None) -> None:
        self.data, self._dataset_name = data, dataset
        self._dataset: DataSet | None = None
        self.files: dict[Any, DataFile] = {}
        self.results: dict[Any, Any] = {}

    @property
    def dataset(self) -> DataSet:
        self._dataset = self._dataset or choose_dataset(self.data, self._dataset_name)
        return self._dataset


class Sources:
    def __init__(self, scenario: Scenario, document: Document, library: Library) -> None:
        self.scenario, self.folder, self.inline, self.library = (
            scenario,
            document.folder,
            document.inline,
            library,
        )
        self.log, self.known_units = Log(), document.origin is not None

    def downloads(self, source: Source, site: SiteSpec | None) -> list[Download]:
        """The files behind a source that names a service."""
        spec = self.scenario.horizon
        dated = list(range(spec.start.year, spec.end.year + 1)) if spec.start and spec.end else None
        if not (years := source.years or spec.years or dated):
            raise InputError(
                f"`service: {source.service}` needs years. Set `horizon.years`, or `years` beside it."
            )
        if source.region:
            return [known.DEMAND[str(source.service)](source.region, year) for year in years]
        if site is None or site.latitude is None or site.longitude is None:
            raise InputError(
                f"`service: {source.service}` is for a site's weather, with `latitude` and `longitude`."
            )
        at = partial(known.WEATHER[str(source.service)], site.latitude, site.longitude)
        # NSRDB's years end at the site's own midnight, so on another clock the horizon reaches into the next.
        if (
            source.service == "nsrdb"
            and source.align == "exact"
            and (shift := self._hours_behind(at(years[0])))
        ):
            years = sorted({*years, *(year + (1 if shift > 0 else -1) for year in years)})
        return [at(year) for year in years]

    def _hours_behind(self, download: Download) -> float:
        """How far the scenario's clock is behind a file's. 0 until that file and the demand are there."""
        demands = [self.scenario.demand, *(bus.demand for bus in self.scenario.buses)]
        try:
            own = self._read(
                data_folder(self.library.data) / download.path, Hints(), None
            ).utc_offset_hours
            ours = self._offset(self.column(next(filter(None, demands)), power=True))
        except (InputError, StopIteration):
            return 0.0
        return 0.0 if own is None or ours is None else own - ours

    def _offset(self, demand: Series) -> float | None:
        """Of the scenario's clock."""
        if self.scenario.timezone is None:
            return demand.utc_offset_hours
        return zones.standard_offset_hours(
            zones.parse_zone(self.scenario.timezone), pd.Timestamp(demand.start).year
        )

    def _read(self, path: Path, hints: Hints, data: bytes | None) -> DataFile:
        if (key := (path, repr(hints))) not in self.library.files:
            self.library.files[key] = read_file(path, hints, data)
        return self.library.files[key]

    def _paths(self, source: Source, site: SiteSpec | None) -> dict[str, Path]:
        """By the name that the summary records."""
        if source.dataset:
            dataset = self.library.dataset
            found = {
                path.relative_to(dataset.folder).as_posix(): path
                for path in dataset.files(source.dataset)
            }
        elif source.service:
            folder = data_folder(self.library.data)
            found = {
                download.path: folder / download.path for download in self.downloads(source, site)
            }
        else:
            found = {}
            for name in source.file or []:
                name = name if (self.folder / name).exists() else name.replace("\\", "/")
                pattern = "*" in name and not (self.folder / name).exists()
                matches = sorted(glob.glob(name, root_dir=self.folder)) if pattern else []  # noqa: PTH207
                found |= {
                    match: self.folder / Path(match).expanduser() for match in matches or [name]
                }
            return found
        if absent := [name for name, path in found.items() if not path.is_file()]:
            command = "nm100 fetch SCENARIO" if source.service else "nm100 fetch"
            raise InputError(
                f"{absent[0]} has not been downloaded. Run `{command}`, or point --data at a folder that has it."
            )
        return found

    def files(self, source: Source, site: SiteSpec | None = None) -> list[DataFile]:
        keys = (
            "timezone",
            "stamp",
            "date_order",
            "decimal",
            "time_column",
            "sheet",
            "where",
            "start",
            "step_minutes",
        )
        hints = Hints(
            default_timezone=self.scenario.timezone, **{key: getattr(source, key) for key in keys}
        )
        found = []
        for name, path in self._paths(source, site).items():
            found.append(file := self._read(path, hints, self.inline.get(name)))
            self.log.checksums[name] = file.sha256
            self.log.warnings += file.notes
            self.log.synthetic |= file.layout.publisher == SYNTHETIC
            self.log.credits += filter(None, [file.layout.credit])
        self.log.warnings += missing_pages(found)
        return found

    def series(
        self, source: Source, files: list[DataFile], values: list[Array], name: str
    ) -> Series:
        # Where two releases of the public demand overlap, the older one holds.
        series, clashes = regular(files, values, name, source.repair.duplicates)
        if source.dataset != "demand":
            settle_duplicates(series, clashes, self.repair(source), self.log)
        return series

    def column(self, source: Source, power: bool) -> Series:
        """A source's one column, without its `scale`."""
        files = self.files(source)
        headings = [columns.main_heading(file, source.column, power) for file in files]
        values = [
            columns.power_mw(file, heading, source.unit, self.assumptions(source))
            if power
            else columns.plain_values(file, heading) / (file.layout.rated or 1.0)
            for file, heading in zip(files, headings, strict=True)
        ]
        series = self.series(source, files, values, headings[0])
        if not power and source.scale == 1 and is_fuel_price(headings[0]):
            raise InputError(
                f"{series.label}: this is not a price per MWh. Give the heat rate, in fuel per MWh, as `scale`."
            )
        if (coded := np.isin(series.values, _MISSING_CODES)).any():
            first = (
                series.start
                + zones.hours(series.utc_offset_hours or 0.0)
                + series.step * int(coded.argmax())
            )
            self.log.warnings.append(
                f"{series.label}: {series.values[coded][0]:g} is a common code for a missing value, but is used as a "
                f"number in {coded.sum():,} steps, from {stamp(first)}. If it is such a code, empty those cells and "
                "set `repair.max_gap_hours`."
            )
        if power and is_running_total(series.values):
            self.log.warnings.append(
                f"{series.label}: it only ever rises, as a meter's register does. If it is one, give its differences."
            )
        return series

    def assumptions(self, source: Source) -> list[str]:
        """Where to put what is assumed of a source's units. Those of a pandas table or a worked case are known."""
        return (
            []
            if self.known_units or set(source.file or []) & self.inline.keys()
            else self.log.assumed
        )

    @staticmethod
    def repair(source: Source) -> Repair:
        return Repair(**source.repair.model_dump())

    def lay(
        self, source: Source, series: Series, horizon: Horizon, is_demand: bool = False
    ) -> Array:
        try:
            return lay_on(
                series,
                horizon,
                self.repair(source),
                self.log,
                source.align == "calendar",
                is_demand,
            )
        except InputError as error:
            if source.service:
                raise InputError(
                    f"{error} If the download was incomplete, `nm100 fetch SCENARIO` asks again."
                ) from None
            raise

    def horizon(self, demand: Series) -> Horizon:
        """The demand's steps, narrowed by the scenario's `horizon`."""
        spec, offset = self.scenario.horizon, self._offset(demand)
        shift = zones.hours(offset or 0.0)
        step = (
            demand.step
            if spec.step_minutes is None
            else np.timedelta64(60 * spec.step_minutes, "s")
        )
        first, stop = demand.start + shift, demand.start + shift + len(demand.values) * demand.step
        if spec.years:
            first, stop = (
                np.datetime64(str(year), "s") for year in (min(spec.years), max(spec.years) + 1)
            )
        first = first if spec.start is None else _instant(spec.start, offset, days_later=0)
        stop = stop if spec.end is None else _instant(spec.end, offset, days_later=1)
        if (count := (stop - first) // step) > limits.STEPS:
            raise InputError(
                f"horizon: {count:,} steps are more than the limit of {limits.STEPS:,}. Shorten it."
            )
        local = first + step * np.arange(max(0, count))
        if spec.years:
            local = local[np.isin(local.astype("datetime64[Y]").astype(int) + 1970, spec.years)]
        if len(local) and spec.drop_leap_days:
            local = local[~on_leap_day(local)]
        elif (leap := absent_leap_days(demand)).any():
            local = local[
                ~np.isin((local - shift - demand.start) // demand.step, np.flatnonzero(leap))
            ]
            self.log.notes.append(
                f"{demand.label}: it has no 29 February, so the horizon has none."
            )
        if spec.hours is not None:
            local = local[: int(spec.hours * zones.HOUR / step)]
        if len(local) < 2:
            raise InputError(
                f"horizon: from {stamp(first)} to {stamp(stop)} it keeps fewer than two steps. Widen it."
            )
        return Horizon(local - shift, step, offset)

    def remembered(self, key: Any, compute: Any) -> Any:
        """`compute()`, or its earlier result for the same key, with what it logged."""
        key = (key, self.folder, self.scenario.timezone, repr(self.scenario.horizon))
        if key not in self.library.results:
            outer, self.log = self.log, Log()
            try:
                self.library.results[key] = compute(), self.log
            finally:
                self.log = outer
        result, log = self.library.results[key]
        self.log.extend(log)
        return result


def _instant(when: datetime.date, offset: float | None, days_later: int) -> np.datetime64:
    if not isinstance(when, datetime.datetime):
        return np.datetime64(when, "s") + np.timedelta64(days_later, "D")
    if when.tzinfo:
        when = when.astimezone(zones.parse_zone(offset or 0))
    return np.datetime64(when.replace(tzinfo=None), "s")
