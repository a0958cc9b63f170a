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
from pypsa_nm100.inputs.reader import read_file
from pypsa_nm100.inputs.services.download import Download, Services, progress
from pypsa_nm100.inputs.timeseries.align import absent_leap_days
from pypsa_nm100.inputs.timeseries.series import regular
from pypsa_nm100.model.spells import runs, stamp


def fetch_all(downloads: Iterable[Download], folder: Path, services: Services) -> list[Path]:
    """Download what `folder` lacks, and return those files. Each is checked before it takes its name."""
    wanted = [
        d for d in {d.path: d for d in downloads}.values() if not _is_cached(d, folder / d.path)
    ]
    if lacking := sorted(
        {name for download in wanted for name in download.needs if not os.environ.get(name)}
    ):
        raise InputError(
            f"Set {' and '.join(lacking)} in the environment. Keys are free: "
            "developer.nlr.gov/signup for NSRDB, www.eia.gov/opendata for EIA."
        )
    for terms in dict.fromkeys(download.terms for download in wanted if download.terms):
        progress.warning("%s", terms)
    for count, download in enumerate(wanted, start=1):
        progress.info("Downloading %s (%d of %d)", download.path, count, len(wanted))
        content, path = download.fetch(services), folder / download.path
        if download.sha256 and hashlib.sha256(content).hexdigest() != download.sha256:
            raise Nm100Error(
                f"{download.path}: the download does not match its checksum, and was not kept. Try again."
            )
        for name in download.needs:
            if len(secret := os.environ[name].encode()) > 8:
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
                "%s is incomplete: it lacks %s. The next `nm100 fetch` asks for it again.",
                path,
                gap,
            )
    return [folder / download.path for download in wanted]


def _is_cached(download: Download, path: Path) -> bool:
    try:
        content = path.read_bytes()
        return download.sha256 in (None, hashlib.sha256(content).hexdigest()) and not _first_gap(
            download, path, content
        )
    except (OSError, InputError):
        return False


def _first_gap(download: Download, path: Path, content: bytes) -> str | None:
    if download.sha256 or not download.is_data:
        return None
    file = read_file(path, data=content)
    if (span := download.span) is None:
        return None
    needed = np.arange(np.datetime64(span.start, "s"), np.datetime64(span.end, "s"), file.step)
    for name in [name for name in file.table.headings if weather_quantity(name) or name == "value"]:
        series, _ = regular([file], [columns.raw_values(file, name)[0]], name, None)
        known = np.append(~np.isnan(series.values) | absent_leap_days(series), False)
        slots = (needed - series.start) // series.step
        for gap in runs(~known[np.where((slots >= 0) & (slots < len(known)), slots, -1)]):
            if (gap.stop - gap.start) * file.step_hours > span.gap_hours:
                return f"{stamp(needed[gap][0])} to {stamp(needed[gap][-1] + file.step)} UTC"
    return None
