"""Fill the data folder. Only a whole file counts as there."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pypsa_nm100.atomic import write_file
from pypsa_nm100.errors import InputError, Nm100Error
from pypsa_nm100.inputs import columns
from pypsa_nm100.inputs.quantities import weather_quantity
from pypsa_nm100.inputs.reader import DataFile, read_file
from pypsa_nm100.inputs.services.download import Download, Services, progress
from pypsa_nm100.inputs.timeseries.calendar import absent_leap_days
from pypsa_nm100.inputs.timeseries.series import regular
from pypsa_nm100.model.arrays import Mask, Times
from pypsa_nm100.model.spells import runs, stamp

# A "key" this short is no real one, and may match digits of the data.
_LONGEST_DUMMY_KEY = 8


def fetch_all(downloads: Iterable[Download], folder: Path, services: Services) -> list[Path]:
    """Download what `folder` lacks, and return those files."""
    # Two sources may need different times of one file.
    distinct = {(download.path, download.span): download for download in downloads}.values()
    by_path = {each.path: each for each in distinct if not _is_cached(each, folder / each.path)}
    wanted = list(by_path.values())
    needed_keys = {name for download in wanted for name in download.needs}
    lacking = sorted(name for name in needed_keys if not os.environ.get(name))
    if lacking:
        raise InputError(
            f"Set {' and '.join(lacking)} in the environment. Keys are free: "
            "developer.nlr.gov/signup for NSRDB, www.eia.gov/opendata for EIA."
        )
    for terms in dict.fromkeys(download.terms for download in wanted if download.terms):
        progress.warning("%s", terms)
    for count, download in enumerate(wanted, start=1):
        progress.info("Downloading %s (%d of %d)", download.path, count, len(wanted))
        _fetch(download, folder / download.path, services)
    return [folder / download.path for download in wanted]


def _fetch(download: Download, path: Path, services: Services) -> None:
    """Download one file, and check it before it takes its name."""
    content = download.fetch(services)
    if not _has_its_checksum(download, content):
        raise Nm100Error(
            f"{download.path}: the download does not match its checksum, and was not kept. "
            "Try again."
        )
    for name in download.needs:
        secret = os.environ[name].encode()
        if len(secret) > _LONGEST_DUMMY_KEY:
            content = content.replace(secret, b"***")
    try:
        gap = _first_gap(download, path, content)
    except InputError:
        raise Nm100Error(
            f"{download.path}: the service sent no usable table. Try again later."
        ) from None
    write_file(path, content)
    if gap:
        progress.warning(
            "%s is incomplete: it lacks %s. The next `nm100 fetch` asks for it again.", path, gap
        )


def _has_its_checksum(download: Download, content: bytes) -> bool:
    return download.sha256 in (None, hashlib.sha256(content).hexdigest())


def _is_cached(download: Download, path: Path) -> bool:
    try:
        content = path.read_bytes()
        return _has_its_checksum(download, content) and not _first_gap(download, path, content)
    except (OSError, InputError):
        return False


def _first_gap(download: Download, path: Path, content: bytes) -> str | None:
    """Give the dates of the first gap that a whole file would not have. Raise if it is no table."""
    if download.sha256 or not download.is_data:
        return None
    file, span = read_file(path, data=content), download.span
    if span is None:
        return None
    needed = np.arange(np.datetime64(span.start, "s"), np.datetime64(span.end, "s"), file.step)
    for heading in file.table.headings:
        if heading != "value" and not weather_quantity(heading):
            continue
        for gap in runs(_lacking(file, heading, needed)):
            if (gap.stop - gap.start) * file.step_hours > span.gap_hours:
                return f"{stamp(needed[gap][0])} to {stamp(needed[gap][-1] + file.step)} UTC"
    return None


def _lacking(file: DataFile, heading: str, times: Times) -> Mask:
    """Mark the times for which a column has no value. A leap day may be left out."""
    values = columns.raw_numbers(file, heading).values
    series = regular([file.for_column(heading)], [values], heading, keep=None).series
    is_gap = np.isnan(series.values) & ~absent_leap_days(series)
    steps = series.steps_at(times)
    within = series.has_steps(steps)
    lacking = ~within
    lacking[within] = is_gap[steps[within]]
    return lacking
