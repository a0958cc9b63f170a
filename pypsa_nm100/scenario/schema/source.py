"""The keys that say where a series, or a table of items, comes from."""

from __future__ import annotations

import datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from pypsa_nm100.scenario.schema.fields import (
    BY_SHAPE,
    MAPPING,
    SCALAR,
    Encoding,
    Fraction,
    NonNegative,
    Number,
    Section,
    Years,
    Zone,
    as_list,
)

# Beside negative shares, another may pass 1. One past this is in per cent.
_MOST_SHARE = 2


class RepairSpec(Section):
    """Repairs that a series may undergo. Each one made is recorded in the summary."""

    max_gap_hours: NonNegative = Field(
        0,
        description="Fill gaps up to this long: interpolated up to 3 h, else copied from the "
        "nearest day.",
    )
    duplicates: Literal["first", "last", "mean"] | None = Field(
        None, description="What to keep of rows with the same time."
    )
    spikes: bool = Field(
        False,
        description="Replace spikes, rare zeros and negative values in demand, as gaps are filled.",
    )


class Source(Section):
    """Where a series comes from: one of `file`, `dataset` and `service`."""

    file: Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)] | None = Field(
        None,
        description="A path relative to the scenario file, a pattern such as `load_*.csv`, or a "
        "list of them.",
    )
    dataset: str | None = Field(
        None,
        description="A series of the data set in use (`demand`, `pv1`, `wind2-typical`), or a "
        "path in its folder.",
    )
    service: Literal["open_meteo", "nsrdb", "nasa_power", "eia"] | None = Field(
        None, description="Data that `nm100 fetch SCENARIO` downloads."
    )
    region: str | None = Field(None, description="For `eia`: the balancing authority, such as PNM.")
    years: Years | None = Field(
        None, description="For a service: the years to use, if not the horizon's."
    )
    column: str | None = Field(
        None, description="The column of values. Needed when the file has several."
    )
    where: dict[str, str] = Field(
        {}, description="Keep only rows with these values, as in `{load_area: AECO}`."
    )
    sheet: str | None = Field(None, description="The worksheet, when several hold data.")
    encoding: Encoding | None = Field(
        None, description="Such as `shift_jis` or `cp1250`, if the headings come out garbled."
    )
    time_column: str | None = Field(
        None, description="The column of times, if the wrong one is found."
    )
    timezone: Zone | None = Field(
        None,
        description="Of this file. It overrules the publisher's, but not offsets in stamps or "
        "UTC in their heading.",
    )
    stamp: Literal["start", "middle", "end"] | None = Field(
        None, description="What a stamp marks. Default: the publisher's convention, else the start."
    )
    date_order: Literal["dmy", "mdy"] | None = Field(
        None, description="For dates such as 01/02/2020."
    )
    decimal: Literal[".", ","] | None = Field(None, description="For numbers such as 1,234.")
    start: datetime.datetime | None = Field(
        None, description="For rows with no times: the start of the first."
    )
    step_minutes: Annotated[float, Field(ge=1, le=720)] | None = Field(
        None, description="For those: the length of each."
    )
    unit: Literal["W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh"] | None = Field(
        None, description="For power, if the heading does not say. Energy is per step. Default: MW."
    )
    scale: NonNegative = Field(
        1,
        description="Multiply the values: for demand growth, or to get output per MW from a "
        "file that states no rating. Not for weather.",
    )
    align: Literal["exact", "calendar"] = Field(
        "exact",
        description="`calendar` lays other years on the demand's dates. A typical year always is.",
    )
    repair: RepairSpec = Field(RepairSpec(), description="See [repair](#repair).")

    @model_validator(mode="after")
    def _has_origin(self) -> Source:
        self.check_origin()
        return self

    def check_origin(self) -> None:
        """Refuse a source that does not say, in exactly one way, where its data is."""
        self.require_one("file", "dataset", "service")
        if (self.service == "eia") != (self.region is not None):
            raise ValueError("`service: eia` and `region` go together")


class BusDemand(Source):
    """A bus's demand: a source of its own, or only a `share` of the top-level `demand`."""

    share: Annotated[Number, Field(ge=-_MOST_SHARE, le=_MOST_SHARE)] = Field(
        1, description="The share of the series that is at this bus. It may be negative."
    )

    @property
    def shared(self) -> bool:
        """Whether it is only a share of the top-level demand."""
        return self.model_fields_set == {"share"}

    def check_origin(self) -> None:
        """Let a share stand alone, and check any other as a source."""
        if not self.shared:
            super().check_origin()


class TableFile(Section):
    """Where a table is, and how its file was saved."""

    table: str = Field(
        description="A CSV file or a workbook. It, and paths in it, are relative to the "
        "scenario file."
    )
    sheet: str | None = Field(
        None, description="Default: the sheet named like the list, or the only one."
    )
    decimal: Literal[".", ","] | None = Field(None, description="For numbers such as 1,234.")
    encoding: Encoding | None = Field(None, description="Such as `shift_jis` or `cp1250`.")


def _as_texts(values: Any) -> list[Any]:
    """Let one value stand for a list, and spell what YAML has taken for something else."""
    texts = []
    for value in as_list(values):
        if isinstance(value, bool | datetime.date):
            value = str(value)
        texts.append("" if value is None else value)
    return texts


_Values = Annotated[list[str], BeforeValidator(_as_texts), Field(min_length=1)]
_Headings = Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)]


class TableSpec(TableFile):
    """Stands for items of `buses`, `lines`, `sites`, `plants` or `storage`.

    A row is an item, and a heading is a key. See [tables](tables.md).
    """

    where: dict[str, _Values] = Field(
        {},
        description='Keep only rows with these values, as in `{State: [NM, AZ]}`. `""` is an '
        'empty cell, and `"> 0"` compares.',
    )
    columns: dict[str, _Headings | None] | None = Field(
        None,
        description="The heading for each key, or `null` for none. Of several, texts are joined, "
        "and the first number counts. Other columns are then left out, unless they are keys.",
    )
    defaults: dict[str, Any] = Field({}, description="Values for empty cells, by key.")
    by_kind: dict[str, dict[str, Any]] = Field(
        {}, description="Likewise for the rows of each `kind`. It overrules `defaults`."
    )


# Keys that take one number for all steps, or a source.
_Series = Annotated[Source, MAPPING]
VaryingNumber = Annotated[Annotated[Number, SCALAR] | _Series, BY_SHAPE]
VaryingNonNegative = Annotated[Annotated[NonNegative, SCALAR] | _Series, BY_SHAPE]
VaryingFraction = Annotated[Annotated[Fraction, SCALAR] | _Series, BY_SHAPE]


def all_sources(value: object) -> list[Source]:
    """List every source that is named anywhere within a section, or a list of sections."""
    if isinstance(value, Source):
        return [value]
    if isinstance(value, Section):
        value = list(dict(value).values())
    if not isinstance(value, list):
        return []
    return [source for child in value for source in all_sources(child)]
