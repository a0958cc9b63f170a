"""The keys of a pathway."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from pypsa_nm100 import limits
from pypsa_nm100.scenario.schema.fields import Number, PlanYear, Section, as_list, lower_case


class PathwaySpec(Section):
    """Size for several years, and choose what to build and retire in each.

    Costs must be in [money](#money), with a top-level `discount_rate`. See [pathways](pathways.md).
    """

    years: Annotated[
        list[PlanYear], BeforeValidator(as_list), Field(min_length=1, max_length=limits.PERIODS)
    ] = Field(description="Rising. Each stands for the years until the next.")
    last_year: PlanYear | None = Field(
        None,
        description="The last that the last of them stands for. Default: it stands for as many "
        "as the one before.",
    )
    foresight: Annotated[Literal["perfect", "myopic"], BeforeValidator(lower_case)] = Field(
        "perfect", description="`myopic` sizes each year in turn, knowing only the past."
    )
    max_total_t: Number | None = Field(
        None, description="One budget of net CO2, for all the years that the pathway stands for."
    )
    by_year: dict[str, Any] | None = Field(
        None,
        description="Dotted keys, each with its values by year, as in `demand.scale: {2030: 1.1, "
        "2045: 1.5}`; or `table`, a file with a row for each key and a column for each year.",
    )

    @property
    def lengths_years(self) -> list[int]:
        """How many years each of `years` stands for."""
        lengths = [later - earlier for earlier, later in pairwise(self.years)]
        if self.last_year is not None:
            return [*lengths, self.last_year + 1 - self.years[-1]]
        return [*lengths, lengths[-1] if lengths else 1]

    @model_validator(mode="after")
    def _check(self) -> PathwaySpec:
        for earlier, later in pairwise(self.years):
            if later <= earlier:
                raise ValueError(
                    f"in `years`, {later} comes after {earlier}; give each year once, the "
                    "earliest first"
                )
        if self.last_year is not None and self.last_year < self.years[-1]:
            raise ValueError(
                f"`last_year` is {self.last_year}, before {self.years[-1]} in `years`; give "
                f"{self.years[-1]} or later"
            )
        return self
