"""The building blocks of the scenario schema: numbers, names, data sources and costs."""

from __future__ import annotations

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


Cost = Annotated[
    Annotated[NonNegative, Tag("(scalar)")] | Annotated[Money, Tag("(mapping)")],
    Discriminator(_shape),
]
Boundary = Annotated[
    Annotated[Fraction, Tag("(scalar)")]
    | Annotated[Literal["cyclic"], BeforeValidator(lower_case), Tag("(word)")],
    Discriminator(
        lambda value: "(word)" if isinstance(value, str) and value[:1].isalpha() else "(scalar)"
    ),
]
