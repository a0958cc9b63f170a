"""Sizes."""

from __future__ import annotations

import math


def annuity(rate: float, years: float) -> float:
    """The yearly payment that repays 1."""
    return rate / -math.expm1(-years * math.log1p(rate)) if rate else 1 / years
