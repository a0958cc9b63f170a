"""The building blocks of the scenario schema: numbers, names and costs."""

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
from pypsa_nm100.inputs.times.dates import FIRST_YEAR, LAST_YEAR
from pypsa_nm100.inputs.times.zones import parse_zone
from pypsa_nm100.model.components import Capacity

# Unicode's categories of control characters, surrogates, and breaks of lines and paragraphs.
_UNPRINTABLE = ("Cc", "Cs", "Zl", "Zp")
_MOST_NAME_CHARACTERS = 100


class Section(BaseModel):
    """A part of a scenario. It cannot be changed, and an unknown key in it is an error."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    def require_one(self, *keys: str) -> None:
        """Refuse the section unless exactly one of the keys is given."""
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"give exactly one of {', '.join(f'`{key}`' for key in keys)}")

    def require_room(self, most_key: str, *least_keys: str) -> None:
        """Refuse the section if a size cannot lie between one of its lower bounds and its upper."""
        most = getattr(self, most_key)
        if most is None:
            return
        for key in least_keys:
            if not Capacity(cost=0.0, minimum=getattr(self, key), maximum=most).is_possible:
                raise ValueError(
                    f"`{key}` is above `{most_key}`; lower the first or raise the second"
                )


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number")
    return value


def _usable_name(name: str) -> str:
    is_printable = name.isprintable() or all(
        unicodedata.category(character) not in _UNPRINTABLE for character in name
    )
    has_usable_length = 1 <= len(name) <= _MOST_NAME_CHARACTERS
    # In the network, ": " parts an item's name from the role of one of its components.
    if not is_printable or not has_usable_length or name != name.strip() or ": " in name:
        raise ValueError(
            f"give a name of 1 to {_MOST_NAME_CHARACTERS} printable characters, with no ': ' and "
            "no space at either end"
        )
    return name


def _known_zone(name: str) -> str:
    try:
        parse_zone(name)
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from None
    return name


def _known_encoding(name: str) -> str:
    try:
        "text".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"'{name}' is no encoding; give one such as shift_jis or cp1250") from None
    return name


def lower_case(value: Any) -> Any:
    """Let a word be written in any case."""
    return value.strip().lower() if isinstance(value, str) else value


def as_list(value: Any) -> Any:
    """Let one value stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


# Where a key takes two types, the shape of its value says which is meant. An error then speaks of
# that type alone. The tags are in brackets, so that they can be told from keys in an error's place.
SCALAR = Tag("(scalar)")
MAPPING = Tag("(mapping)")
_WORD = Tag("(word)")


def _scalar_or_mapping(value: Any) -> str:
    return MAPPING.tag if isinstance(value, dict | BaseModel) else SCALAR.tag


def _scalar_or_word(value: Any) -> str:
    return _WORD.tag if isinstance(value, str) and value[:1].isalpha() else SCALAR.tag


BY_SHAPE = Discriminator(_scalar_or_mapping)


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
Encoding = Annotated[str, AfterValidator(_known_encoding)]
Years = Annotated[
    list[Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]],
    BeforeValidator(as_list),
    Field(min_length=1),
]
# A year of a plan may lie further off than any data does.
FIRST_PLAN_YEAR = 1800
LAST_PLAN_YEAR = 3000
PlanYear = Annotated[int, Field(ge=FIRST_PLAN_YEAR, le=LAST_PLAN_YEAR)]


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


Cost = Annotated[Annotated[NonNegative, SCALAR] | Annotated[Money, MAPPING], BY_SHAPE]
_Cyclic = Annotated[Literal["cyclic"], BeforeValidator(lower_case), _WORD]
Boundary = Annotated[Annotated[Fraction, SCALAR] | _Cyclic, Discriminator(_scalar_or_word)]


class AgeingSpec(Section):
    """Plants, sites, stores and lines take these keys. See [pathways](pathways.md).

    With no `pathway`, the year is the horizon's first.
    """

    retire_year: PlanYear | None = Field(None, description="What exists is gone from this year.")
    first_year: PlanYear | None = Field(None, description="Nothing is added before this year.")
    max_added_mw: NonNegative | None = Field(
        None, description="The most that may be added, in each of a pathway's years."
    )
