"""The arrow's system: added up from the chains' shares, factorised and solved.

Its unknowns are the arrow's columns and then its rows. It is *quasi-definite*: positive in the
columns and negative in the rows. So in any order it has a factor L J L', where J is 1 for a column
and -1 for a row (Vanderbei, SIAM J. Optim. 5 (1995) 100).
`fronts` has the order.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from pypsa_nm100.engines.interior.factor import dense
from pypsa_nm100.engines.interior.factor.fronts import Front, FrontPlan
from pypsa_nm100.engines.interior.factor.work import Work
from pypsa_nm100.engines.interior.kernels import scalar_kernel
from pypsa_nm100.engines.interior.threads import Threads
from pypsa_nm100.model.arrays import Array, Index

# The diagonal gets this share more, for the rounding errors of the sums.
_DIAGONAL_ROUNDING = 1e-15


class Arrow:
    """A system of `width` unknowns, of which the first `columns` are columns.

    `used` has the unknowns of each chain's dense share. `entries` has the row and the column of
    each further entry, with the row never before the column.
    """

    def __init__(self, width: int, columns: int, used: Sequence[Index], entries: Index) -> None:
        self.width, self._columns, self._used = width, columns, used
        self._entries = np.hstack([entries, np.tile(np.arange(width), (2, 1))])  # the diagonal
        self._is_diagonal = self._entries[0] == self._entries[1]
        self._levels = FrontPlan(width, columns, used, self._entries).levels
        self._fronts = [front for level in self._levels for front in level]

    @property
    def to_factorise(self) -> Work:
        """About how much work a factorisation takes, in the largest front of each level."""
        work = Work()
        for level in self._levels:
            orders = [(len(front.unknowns), len(front.left_over)) for front in level]
            order, left = max(orders, default=(0, 0))
            work += Work(sparse=1.5 * order**2, dense=(order**3 - left**3) / 6)
        return work

    @property
    def values(self) -> int:
        """How many numbers its fronts hold."""
        return sum(len(front.unknowns) ** 2 for front in self._fronts)

    def factorise(
        self, shares: Sequence[Array], entries: Array, diagonal: Array, threads: Threads
    ) -> None:
        """Add up the chains' `shares`, the single `entries` and a `diagonal`, and factorise."""
        entries = np.append(entries, diagonal)
        whole_diagonal, on_diagonal = np.zeros(self.width), self._is_diagonal
        np.add.at(whole_diagonal, self._entries[0, on_diagonal], np.abs(entries[on_diagonal]))
        for used, share in zip(self._used, shares, strict=True):
            whole_diagonal[used] += np.diagonal(share)
        rounding = _DIAGONAL_ROUNDING * whole_diagonal
        first_of_diagonal = len(entries) - self.width
        entries[first_of_diagonal:][: self._columns] += rounding[: self._columns]
        for level in self._levels:
            threads.map(partial(_factorise, shares, entries, rounding), level)

    def solve(self, right_side: Array) -> Array:
        """Return the unknowns for this right side."""
        return self._solve_backwards(self._solve_forwards(right_side))

    def energy(self, right_side: Array) -> float:
        """Return the square of the solution's length, in the norm that the factor gives."""
        halfway = self._solve_forwards(right_side)
        return float(halfway @ halfway)

    def probes(self, count: int, random: np.random.Generator) -> Array:
        """Draw vectors over the columns whose covariance is the inverse of the system."""
        probes = random.choice([-1.0, 1.0], (count, self.width))
        probes[:, self._columns :] = 0.0
        for probe in probes:
            self._solve_backwards(probe)
        probes[:, self._columns :] = 0.0
        return np.asarray(probes)

    def _solve_forwards(self, right_side: Array) -> Array:
        x = right_side.copy()
        for front in self._fronts:
            own = x[front.unknowns]
            dense.solve_forwards(front.matrix, front.pivots, own)
            own[front.column_pivots : front.pivots] *= -1  # J
            x[front.unknowns] = own
        return x

    def _solve_backwards(self, x: Array) -> Array:
        for front in reversed(self._fronts):
            own = x[front.unknowns]
            dense.solve_backwards(front.matrix, front.pivots, own)
            x[front.unknowns] = own
        return x


def _factorise(shares: Sequence[Array], entries: Array, rounding: Array, front: Front) -> None:
    order = len(front.unknowns)
    front.matrix = matrix = np.zeros((order, order))
    for chain, places in front.chains:
        _add_lower(shares[chain], 0, places, matrix)
    for child, places in front.children:
        _add_lower(child.matrix, child.pivots, places, matrix)
    columns, rows = front.entry_places
    np.add.at(matrix, (rows, columns), entries[front.entries])

    least_squares = rounding[front.unknowns]
    dense.factorise(matrix, 0, front.column_pivots, order, least_squares)
    if front.pivots > front.column_pivots:
        rest = slice(front.column_pivots, None)
        matrix[rest, rest] *= -1
        least_squares[rest] += _DIAGONAL_ROUNDING * np.abs(np.diagonal(matrix)[rest])
        dense.factorise(matrix, front.column_pivots, front.pivots, order, least_squares)
        matrix[front.pivots :, front.pivots :] *= -1


@scalar_kernel
def _add_lower(source: Array, skipped: int, places: Index, target: Array) -> None:
    """Add a symmetric matrix, less its first rows and columns, into another at these places."""
    for i in range(len(places)):
        row = source[skipped + i, skipped:]
        for j in range(i + 1):
            lower, higher = min(places[i], places[j]), max(places[i], places[j])
            target[np.uint64(higher), np.uint64(lower)] += row[j]
