"""A site: its size, its land, and its output per MW built, from a profile or from weather."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.timeseries.sun import shift_warning
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Site
from pypsa_nm100.scenario.parts.context import Context
from pypsa_nm100.scenario.parts.output import output_from_weather
from pypsa_nm100.scenario.parts.weather import Position, Weather
from pypsa_nm100.scenario.schema.costs import site_size
from pypsa_nm100.scenario.schema.sites import SiteSpec
from pypsa_nm100.scenario.schema.source import Source

_KM2_PER_ACRE = 0.0040468564224
# The paper's figures.
_ACRES_PER_MW = {"solar": 10.0, "wind": 50.0}
# Output may pass a plant's rating a little. A profile that reaches twice it is in another unit.
_MOST_OUTPUT_PER_MW = 2.0
_ROUNDING_TOLERANCE = 1e-9
# A weather station may be some way off. Further than this, a sign or a file is probably wrong.
_FAR_DEGREES = 2.0
# Sites that agree in these keys have the same output per MW, which is then worked out once.
_KEYS_THAT_SHAPE_OUTPUT = {
    "kind",
    "weather",
    "profile",
    "model",
    "solar",
    "wind",
    "latitude",
    "longitude",
    "elevation_m",
}


class _Output(NamedTuple):
    profile: Array
    position: Position


def build_site(spec: SiteSpec, context: Context) -> Site:
    """Build a site. Its land, if limited, limits its size."""
    key = (context.horizon_key, spec.model_dump_json(include=_KEYS_THAT_SHAPE_OUTPUT))
    output = context.sources.remembered(key, lambda: _output_of(spec, context))

    km2_per_mw = (spec.acres_per_mw or _ACRES_PER_MW.get(spec.kind, 0.0)) * _KM2_PER_ACRE
    capacity = context.sizer.of_site_or_store(site_size(spec))
    if spec.max_land_km2 is not None and km2_per_mw:
        land_mw = spec.max_land_km2 / km2_per_mw
        capacity = replace(capacity, maximum=min(capacity.maximum, land_mw))
        if not capacity.is_possible:
            raise InputError(
                f"`max_land_km2` holds only {land_mw:,.1f} MW, less than `min_mw` or "
                "`existing_mw`. Raise it."
            )
    return Site(
        name=spec.name,
        kind=spec.kind,
        bus=spec.bus or context.only_bus,
        profile=output.profile,
        capacity=capacity,
        variable_cost=spec.variable_cost,
        land_km2_per_mw=km2_per_mw,
        latitude=output.position.latitude,
        longitude=output.position.longitude,
    )


def _output_of(spec: SiteSpec, context: Context) -> _Output:
    source = spec.weather or spec.profile
    assert source is not None  # the schema sees to that
    layout = context.sources.files(source, spec)[0].layout
    position = _position(spec, layout, context)
    if layout.rated not in (None, 1) and source.scale != 1:
        context.warn(
            f"Site '{spec.name}': its file is already divided by the rating that it states, and "
            "`scale` comes on top."
        )
    if spec.weather:
        weather = Weather(context.sources, spec, source, context.horizon, position)
        return _Output(output_from_weather(weather), position)
    return _Output(_profile(spec, source, layout, position, context), position)


def _position(spec: SiteSpec, layout: Layout, context: Context) -> Position:
    """Take the site's own coordinates, or else its file's. Warn if the two are far apart."""
    latitude = layout.latitude if spec.latitude is None else spec.latitude
    longitude = layout.longitude if spec.longitude is None else spec.longitude
    if _are_far_apart(latitude, layout.latitude) or _are_far_apart(longitude, layout.longitude):
        context.warn(
            f"Site '{spec.name}' is at {latitude}, {longitude}, but its file is for "
            f"{layout.latitude}, {layout.longitude}. Check `latitude` and `longitude`, and their "
            "signs."
        )
    return Position(latitude, longitude)


def _are_far_apart(degrees: float | None, other: float | None) -> bool:
    return degrees is not None and other is not None and abs(degrees - other) > _FAR_DEGREES


def _profile(
    spec: SiteSpec, source: Source, layout: Layout, position: Position, context: Context
) -> Array:
    """Read output per MW as the user gives it, and check that it can be that."""
    sources = context.sources
    series = sources.column(source, power=False)
    profile = sources.lay(source, series, context.horizon) * source.scale
    if spec.kind == "solar":
        sources.log.warnings += shift_warning(series, position.longitude, layout.sun_minutes)
    implausible = (profile < 0) | (profile > _MOST_OUTPUT_PER_MW)
    if implausible.any():
        raise InputError(
            f"{series.label}: {profile[implausible][0]:g} at {context.first_time(implausible)} is "
            "not output per MW built, which runs from 0 to about 1. Correct it, or set `scale` to "
            "1 over the plant's rating."
        )
    if profile.max() > 1 + _ROUNDING_TOLERANCE:
        context.warn(
            f"{series.label}: {np.sum(profile > 1):,} values are above 1, up to "
            f"{profile.max():.4g}. They are used as they are."
        )
    return profile
