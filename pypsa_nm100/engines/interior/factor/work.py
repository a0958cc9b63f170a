"""Counts of operations, and the time that they take."""

from __future__ import annotations

from dataclasses import dataclass

# Seconds for one multiplication of each kind.
_SPARSE_SECONDS = 1.2e-9
_VECTOR_SECONDS = 0.25e-9
_DENSE_SECONDS = 0.075e-9


@dataclass(frozen=True)
class Work:
    """Multiplications: in loops over `sparse` entries, along a `vector`, and in `dense` BLAS."""

    sparse: float = 0.0
    vector: float = 0.0
    dense: float = 0.0

    def __add__(self, other: Work) -> Work:
        return Work(
            self.sparse + other.sparse, self.vector + other.vector, self.dense + other.dense
        )

    @property
    def seconds(self) -> float:
        """About how long it takes on one core."""
        in_loops = _SPARSE_SECONDS * self.sparse + _VECTOR_SECONDS * self.vector
        return float(in_loops + _DENSE_SECONDS * self.dense)
