"""A site's output per MW built, from its profile or from its weather."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.timeseries.align import Horizon
from pypsa_nm100.inputs.timeseries.sun import shift_warning
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.spells import stamp
from pypsa_nm100.scenario.parts.weather import _Weather
from pypsa_nm100.scenario.schema.sites import SiteSpec
from pypsa_nm100.scenario.sources import Sources

_HIGHEST_PLAUSIBLE, _FAR_DEGREES = 2.0, 2.0


class Output(NamedTuple):
    profile: Array
    latitude: float | None
    longitude: float | None


def site_output(sources: Sources, site: SiteSpec, horizon: Horizon) -> Output:
    source = site.weather or site.profile
    assert source is not None
    layout = sources.files(source, site)[0].layout
    latitude = layout.latitude if site.latitude is None else site.latitude
    longitude = layout.longitude if site.longitude is None else site.longitude
    stated = [(latitude, layout.latitude), (longitude, layout.longitude)]
    if any(
        own is not None and filed is not None and abs(own - filed) > _FAR_DEGREES
        for own, filed in stated
    ):
        sources.log.warnings.append(
            f"Site '{site.name}' is at {latitude}, {longitude}, but its file is for {layout.latitude}, "
            f"{layout.longitude}. Check `latitude` and `longitude`, and their signs."
        )
    if layout.rated not in (None, 1) and source.scale != 1:
        sources.log.warnings.append(
            f"Site '{site.name}': its file is already divided by the rating that it states, and `scale` comes on top."
        )
    if site.weather:
        return Output(
            _Weather(sources, site, source, horizon, latitude, longitude).output(),
            latitude,
            longitude,
        )
    series = sources.column(source, power=False)
    profile = sources.lay(source, series, horizon) * source.scale
    if site.kind == "solar" and (shifted := shift_warning(series, longitude, layout.sun_minutes)):
        sources.log.warnings.extend(shifted)
    if (odd := (profile < 0) | (profile > _HIGHEST_PLAUSIBLE)).any():
        raise InputError(
            f"{series.label}: {profile[odd][0]:g} at {stamp(horizon.local[odd][0])} is not output per MW built, "
            "which runs from 0 to about 1. Correct it, or set `scale` to 1 over the plant's rating."
        )
    if profile.max() > 1 + 1e-9:
        sources.log.warnings.append(
            f"{series.label}: {np.sum(profile > 1):,} values are above 1, up to {profile.max():.4g}. They are "
            "used as they are."
        )
    return Output(profile, latitude, longitude)
