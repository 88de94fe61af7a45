"""A binary program, its independent parts, and a quick bound on each."""

import math
import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from geowsn._types import Bools, Floats, Ints

SLACK = 1e-12
"""How far a row may fall short through rounding alone."""

_STEPS = 300
_PATIENCE = 10


def rounded_up(bound: float) -> int:
    """The whole number that a bound on a count implies, allowing for its rounding."""
    return max(math.ceil(bound * (1 - 1e-9) - 1e-6), 0)


def row_column_graph(matrix: sparse.sparray) -> sparse.csr_array:
    """The graph that joins each column to its rows. Columns are numbered first."""
    return sparse.block_array([[None, matrix.T], [matrix, None]], format="csr")


def label_parts(matrix: sparse.sparray) -> tuple[Ints, Ints]:
    """The number of the independent part that each row, and each column, is in.

    >>> [part.tolist() for part in label_parts(sparse.csr_array([[1, 0, 1], [0, 1, 0]]))]
    [[0, 1], [0, 1, 0]]
    """
    from scipy.sparse import csgraph  # With SciPy's linear algebra, which a plan does without.

    labels = csgraph.connected_components(row_column_graph(matrix), directed=False)[1]
    labels = labels.astype(np.int64)
    return labels[matrix.shape[1] :], labels[: matrix.shape[1]]


def membership(labels: Ints, count: int | None = None) -> sparse.csr_array:
    """A 0-1 matrix with a row for each label, which sums values by label."""
    shape = (labels.max(initial=-1) + 1 if count is None else count, len(labels))
    return sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))), shape=shape)


@dataclass(frozen=True)
class Program:
    """Minimise ``costs @ x`` over binary x with ``matrix @ x >= at_least``. No cost is negative."""

    costs: Floats
    matrix: sparse.csr_array
    at_least: Floats

    @cached_property
    def parts(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The rows and the columns of each independent part, as `membership` matrices."""
        rows, columns = label_parts(self.matrix)
        count = max(rows.max(initial=-1), columns.max(initial=-1)) + 1
        return membership(rows, count), membership(columns, count)

    def broken(self, values: Bools) -> Ints:
        """The rows that some values do not satisfy."""
        return np.flatnonzero(self.matrix @ values < self.at_least - SLACK)

    def with_rows(self, matrix: sparse.sparray, at_least: Floats) -> "Program":
        """This program with further rows."""
        stacked = sparse.vstack([self.matrix, matrix], format="csr")
        return Program(self.costs, stacked, np.concatenate([self.at_least, at_least]))

    def part_bounds(self, known: Bools) -> Floats:
        """A lower bound on the cost of each part, given any solution."""
        return self.relax(known)[0]

    def relax(
        self, known: Bools, effort: int = 1, deadline: float = math.inf
    ) -> tuple[Floats, Floats]:
        """`part_bounds`, and each column's cost less what its rows would pay for it.

        Whatever prices λ ≥ 0 are put on the rows, no solution costs less than
        λ·b + Σ min(0, c − Aᵀλ). Subgradient steps raise that towards the linear relaxation, in a
        time that is linear in the size of the matrix.
        """
        rows, columns = self.parts
        spread, transposed = rows.T.tocsr(), self.matrix.T.tocsr()
        damping = 1 / np.maximum(self.matrix.power(2).sum(axis=1), SLACK)
        ceiling = columns @ (self.costs * known)
        prices, best = np.zeros(len(self.at_least)), np.zeros(len(ceiling))
        pace, idle = np.ones(len(ceiling)), np.zeros(len(ceiling))
        # Above this, a bound proves the known solution the best.
        enough = np.nextafter(ceiling, -1) if (self.costs % 1).any() else ceiling - 1 + 2e-6
        reduced, patience = self.costs, _PATIENCE * effort
        for _ in range(_STEPS * effort):
            if (best > enough).all() or time.monotonic() >= deadline:
                break
            reduced = self.costs - transposed @ prices
            bound = rows @ (prices * self.at_least) + columns @ np.minimum(reduced, 0)
            idle = np.where(bound > best, 0, idle + 1)
            best = np.maximum(best, bound)
            pace[idle % patience == patience - 1] /= 2
            lack = self.at_least - self.matrix @ (reduced < 0)
            lack[(prices == 0) & (lack < 0)] = 0
            step = pace * (ceiling - bound) / np.maximum(rows @ (damping * lack**2), 1e-6)
            prices = np.maximum(prices + (spread @ step) * damping * lack, 0)
        return np.minimum(self.round_up(best), ceiling), reduced

    def round_up(self, bounds: Floats) -> Floats:
        """Bounds raised to whole numbers, if every cost is whole."""
        return bounds if (self.costs % 1).any() else np.ceil(bounds - 1e-6) + 0.0
