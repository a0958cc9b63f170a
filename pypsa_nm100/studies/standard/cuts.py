"""The rows on the sizes that stand for a standard in the LP.

With the outages held as drawn, unserved energy is convex in the sizes. So every design that meets a
limit on it lies beyond the tangent at any point of the boundary. Hours and days, whole units, and a
dispatch by rule are only nearly convex. Hence no row may cut off a design that is known to pass.
"""

from __future__ import annotations

from dataclasses import replace

from pypsa_nm100.model.components import Sizes
from pypsa_nm100.model.standard import AdequacyCut
from pypsa_nm100.model.system import System
from pypsa_nm100.studies.standard.walk import Boundary

Cuts = tuple[AdequacyCut, ...]

# A weight below this share of its row's largest is noise.
_LEAST_WEIGHT_SHARE = 1e-5
# A row binds within this share of its sum.
_BINDING_SHARE = 1e-6


def with_tangent(cuts: Cuts, boundary: Boundary, system: System) -> Cuts:
    """Add the tangent at a boundary. A weight is the flat MW that a unit of its size is worth."""
    slopes = {
        key: slope
        for key, slope in boundary.slopes.of_sizes.items()
        if not system.capacities[key].is_decided
    }
    steepest = max(slopes.values(), default=0.0)
    if not steepest:  # it was reached by a jump, as when there is one more unit
        return with_floors(cuts, boundary.sizes, system)
    unit = boundary.slopes.of_demand if boundary.slopes.of_demand > 0 else steepest
    weights = {
        key: float(slope / unit)
        for key, slope in slopes.items()
        if slope > _LEAST_WEIGHT_SHARE * steepest
    }
    tangent = _through(AdequacyCut(weights, 0.0), boundary.sizes)
    # One with the same single size is only an earlier estimate of the same row.
    others = [cut for cut in cuts if len(weights) > 1 or cut.weights.keys() != weights.keys()]
    return (*allowing(tuple(others), boundary.sizes), tangent)


def with_floors(cuts: Cuts, sizes: Sizes, system: System) -> Cuts:
    """Allow only designs that have at least these sizes, all of which pass if that one does."""
    floors = [
        AdequacyCut({key: 1.0}, sizes[key])
        for key, size in system.capacities.items()
        if sizes[key] > size.lower
    ]
    return (*allowing(cuts, sizes), *floors)


def allowing(cuts: Cuts, passing: Sizes) -> Cuts:
    """Loosen each row that would cut off a design which passes."""
    return tuple(replace(cut, least=min(cut.least, cut.total(passing))) for cut in cuts)


def binding(cuts: Cuts, answer: Sizes) -> Cuts:
    """Pick the rows that bind at the LP's `answer`."""
    return tuple(cut for cut in cuts if cut.total(answer) <= cut.least * (1 + _BINDING_SHARE))


def moved(cuts: Cuts, answer: Sizes, to: Sizes) -> Cuts:
    """Move the rows that bind at the LP's `answer`, once more samples have moved the boundary."""
    to_move = binding(cuts, answer)
    return tuple(_through(cut, to) if cut in to_move else cut for cut in cuts)


def eased(cuts: Cuts, answer: Sizes, share: float) -> Cuts:
    """Let each row ask only for a share of what a design lacks."""
    lacking = [max(0.0, cut.least - cut.total(answer)) for cut in cuts]
    return tuple(
        replace(cut, least=cut.least - (1 - share) * lack)
        for cut, lack in zip(cuts, lacking, strict=True)
    )


def _through(cut: AdequacyCut, sizes: Sizes) -> AdequacyCut:
    return replace(cut, least=float(cut.total(sizes)))
