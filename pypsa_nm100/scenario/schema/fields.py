"""The building blocks of the scenario schema: numbers, names, data sources and costs."""

from __future__ import annotations

import datetime
import unicodedata
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.times.zones import parse_zone


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    def require_one(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"give exactly one of {', '.join(f'`{key}`' for key in keys)}")


def check_order(section: Section, highest: str, *lower: str) -> None:
    top = getattr(section, highest)
    for key in lower:
        if top is not None and getattr(section, key) > top:
            raise ValueError(f"`{key}` is above `{highest}`; lower the first or raise the second")


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number")
    return value


def _usable_name(name: str) -> str:
    controls = any(
        unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in name
    )
    if not name or name != name.strip() or len(name) > 100 or ": " in name or controls:
        raise ValueError(
            "give a name of 1 to 100 printable characters, with no ': ' and no space at either end"
        )
    return name


def _known_zone(name: str) -> str:
    try:
        parse_zone(name)
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from None
    return name


def lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _shape(value: Any) -> str:
    return "(mapping)" if isinstance(value, dict | BaseModel) else "(scalar)"


Number = Annotated[
    float, BeforeValidator(_not_boolean), Field(ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)
]
NonNegative = Annotated[float, BeforeValidator(_not_boolean), Field(ge=0, le=limits.MAGNITUDE)]
Positive = Annotated[float, BeforeValidator(_not_boolean), Field(gt=0, le=limits.MAGNITUDE)]
Fraction = Annotated[float, BeforeValidator(_not_boolean), Field(ge=0, le=1)]
Efficiency = Annotated[float, BeforeValidator(_not_boolean), Field(ge=1e-3, le=1)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Name = Annotated[str, AfterValidator(_usable_name)]
Zone = Annotated[str, AfterValidator(_known_zone)]
Years = Annotated[
    list[Annotated[int, Field(ge=1800, le=2299)]], BeforeValidator(as_list), Field(min_length=1)
]


class RepairSpec(Section):
    """Repairs that a series may undergo. Each one made is recorded in the summary."""

    max_gap_hours: NonNegative = Field(
        0,
        description="Fill gaps up to this long: interpolated up to 3 h, else copied from the nearest day.",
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
        description="A path relative to the scenario file, a pattern such as `load_*.csv`, or a list of them.",
    )
    dataset: str | None = Field(
        None,
        description="A series of the data set in use (`demand`, `pv1`, `wind2-typical`), or a path in its folder.",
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
    time_column: str | None = Field(
        None, description="The column of times, if the wrong one is found."
    )
    timezone: Zone | None = Field(
        None,
        description="Of this file. It overrules the publisher's, but not offsets in stamps or UTC in their heading.",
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
        description="Multiply the values: for demand growth, or to get output per MW from a file that states no "
        "rating. Not for weather.",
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
        self.require_one("file", "dataset", "service")
        if (self.service == "eia") != (self.region is not None):
            raise ValueError("`service: eia` and `region` go together")


class BusDemand(Source):
    """A bus's demand: a source of its own, or a `share` alone, which is of the top-level `demand`."""

    share: Fraction = Field(1, description="The share of the series that is at this bus.")

    @property
    def shared(self) -> bool:
        return self.model_fields_set == {"share"}

    def check_origin(self) -> None:
        if not self.shared:
            super().check_origin()


class TableSpec(Section):
    """Stands for items of `buses`, `lines`, `sites`, `plants` or `storage`: a row is an item, and a heading a key.

    Dots reach nested keys, as in `profile.column`. An empty cell leaves the key out.
    """

    table: str = Field(
        description="A CSV file or a workbook. It, and paths in it, are relative to the scenario file."
    )
    sheet: str | None = Field(
        None, description="Default: the sheet named like the list, or the only one."
    )
    decimal: Literal[".", ","] | None = Field(None, description="For numbers such as 1,234.")


class Money(Section):
    """A cost in real money, in place of a weight. It is annualised, then scaled to the horizon."""

    overnight: NonNegative = Field(0, description="To build one MW, or one MWh.")
    fixed_per_year: NonNegative = Field(0, description="To keep one MW, or one MWh, for a year.")
    lifetime_years: Positive | None = Field(None, description="Needed with `overnight`.")
    discount_rate: Fraction | None = Field(
        None, description="If not the top-level `discount_rate`."
    )

    @model_validator(mode="after")
    def _has_lifetime(self) -> Money:
        if self.overnight and self.lifetime_years is None:
            raise ValueError("`overnight` needs `lifetime_years`")
        return self


_Series = Annotated[Source, Tag("(mapping)")]
Cost = Annotated[
    Annotated[NonNegative, Tag("(scalar)")] | Annotated[Money, Tag("(mapping)")],
    Discriminator(_shape),
]
VaryingNumber = Annotated[Annotated[Number, Tag("(scalar)")] | _Series, Discriminator(_shape)]
VaryingNonNegative = Annotated[
    Annotated[NonNegative, Tag("(scalar)")] | _Series, Discriminator(_shape)
]
VaryingFraction = Annotated[Annotated[Fraction, Tag("(scalar)")] | _Series, Discriminator(_shape)]
Boundary = Annotated[
    Annotated[Fraction, Tag("(scalar)")]
    | Annotated[Literal["cyclic"], BeforeValidator(lower_case), Tag("(word)")],
    Discriminator(
        lambda value: "(word)" if isinstance(value, str) and value[:1].isalpha() else "(scalar)"
    ),
]
