"""The order of rows, which keeps the Cholesky factor sparse, and of columns, which suits the cache.

Both go by time first, with the arrow last.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pypsa_nm100.engines.interior.form import LOWER, UPPER
from pypsa_nm100.engines.interior.prepare.chains import Chains
from pypsa_nm100.engines.lp.program import NO_STEP
from pypsa_nm100.model.arrays import Index, Mask

# A tile is a stretch of time with about this many rows, whose arrays fit the CPU's cache.
_TILE_ROWS = 16_000
# Steps are much alike, so about this many of them show which families share columns.
_SAMPLED_STEPS = 24


def tiles(chains: Chains, rows: int, column_step: Index) -> Index:
    """Give each column its tile's number. Each chain starts a new one, and so does the arrow."""
    steps_per_tile = max(1, _TILE_ROWS * chains.steps // max(1, rows))
    chain_start = np.repeat(chains.edges[:-1], np.diff(chains.edges))
    tile_of_step = np.cumsum((np.arange(chains.steps) - chain_start) % steps_per_tile == 0)
    return np.where(column_step == NO_STEP, chains.steps + 1, tile_of_step[column_step])


def column_order(tile: Index, size_of: Index, column_step: Index) -> Index:
    """Sort each tile's columns by the sizes that they follow. The arrow's keep their order."""
    in_a_chain = column_step != NO_STEP
    upper_size, lower_size = size_of[UPPER] * in_a_chain, size_of[LOWER] * in_a_chain
    return np.lexsort((upper_size, lower_size, tile))  # the last key counts first


def row_order(
    matrix: sparse.csr_array, column_step: Index, row_step: Index, family: Index, links_steps: Mask
) -> Index:
    """Sort the rows by step, and those of one step by their families' ranks."""
    _, family = np.unique(family, return_inverse=True)
    rank = _family_ranks(matrix, column_step != NO_STEP, row_step, family, links_steps)
    return np.lexsort((rank[family], row_step, row_step == NO_STEP))  # the last key counts first


def _family_ranks(
    matrix: sparse.csr_array, in_a_chain: Mask, row_step: Index, family: Index, links_steps: Mask
) -> Index:
    """Rank the families by minimum degree, with those that link two steps at the end."""
    count = int(family.max(initial=0)) + 1
    stride = max(1, int(row_step.max(initial=0)) // _SAMPLED_STEPS)
    if stride % 2 == 0:
        stride += 1  # or it might meet the same hour of each day
    sample = np.flatnonzero((row_step != NO_STEP) & (row_step % stride == 0))
    entries = (np.ones(len(sample)), (family[sample], np.arange(len(sample))))
    members = sparse.csr_array(entries, (count, len(sample)))
    columns_of_family = members @ abs(matrix[sample][:, in_a_chain])
    comes_last = np.bincount(family, links_steps, count) > 0
    graph = (columns_of_family[~comes_last] @ columns_of_family[~comes_last].T).tocsc()
    graph.data[:] = 1.0
    rank = np.empty(count, dtype=np.intp)
    rank[comes_last] = np.arange(graph.shape[0], count)
    if graph.shape[0]:
        # SciPy offers the ordering only as a part of SuperLU, so that gets a matrix to factorise.
        dominant = (graph + count * sparse.eye_array(graph.shape[0])).tocsc()
        lu = splu(dominant, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        rank[~comes_last] = lu.perm_c
    return rank
