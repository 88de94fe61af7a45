"""The cover engine: a table, demands, costs and a share or a budget in; a choice and its bound out.

A local search finds the choice. HiGHS may then improve on it, and proves the bound.
"""

import dataclasses
import functools
import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from geowsn._types import Bools, Floats, Ints, Progress, silent
from geowsn.cover.highs import Solution, minimize
from geowsn.cover.parts import solve_by_parts
from geowsn.cover.program import Program, rounded_up
from geowsn.cover.reduce import undominated_rows
from geowsn.cover.swaps import search_cover

_SEARCH_WORK = 2e9  # Table entries that the normal effort lets the local search touch.
_WORK_PER_ENTRY = 10_000
_MOST_ENTRIES = 3_000_000  # A larger table gets only a bound from HiGHS.
_RELAXED_ROWS = 1500
_MOST_PARTIAL_ROWS = 15_000


@dataclass(frozen=True)
class Cover:
    """Rows of a 0-1 table, each with a size and a demand for columns that the table can meet.

    Each column has a cost. ``given`` is the size of what is covered already, and so has no row.
    """

    table: sparse.csr_array
    demands: Ints
    costs: Floats
    sizes: Floats
    given: float = 0.0

    def covered(self, chosen: Bools) -> float:
        """The size of the rows whose demands some columns meet."""
        return float(self.sizes[self.table @ chosen.astype(np.int64) >= self.demands].sum())


@dataclass(frozen=True)
class Effort:
    """What may be spent: on the local search, as a multiple of the normal, and on HiGHS.

    With no ``seconds``, HiGHS is not called. With no limit of ``nodes``, it goes part by part.
    """

    level: float = 1.0
    seconds: float = 0.0
    nodes: int | None = None
    seed: int = 0
    progress: Progress = silent
    enough: float = 0.0  # a cost that no cover of every row can beat


@dataclass(frozen=True)
class Choice:
    """The chosen columns, a bound on their cost, and the relative gap to the optimum.

    Under a budget that binds, the gap is one of coverage; otherwise it is one of cost.
    """

    chosen: Ints
    lower_bound: float
    optimality_gap: float
    timed_out: bool


def choose(
    cover: Cover,
    effort: Effort,
    *,
    wanted: float | None = None,
    budget: int | None = None,
    start: Bools | None = None,
) -> Choice:
    """The cheapest columns that cover every row, or rows of the size ``wanted``.

    If that takes more than ``budget`` columns, those that cover most. ``start`` covers every row.

    >>> table = sparse.csr_array([[1, 1, 0], [0, 1, 1]])
    >>> cover = Cover(table, np.ones(2, int), costs=np.array([1.0, 3, 1]), sizes=np.ones(2))
    >>> choose(cover, Effort()).chosen.tolist(), choose(cover, Effort(), budget=1).chosen.tolist()
    ([0, 2], [1])
    """
    unproved = dataclasses.replace(effort, seconds=0.0)
    choice = _cover_all(cover, effort if wanted is None else unproved, start)
    complete = np.isin(np.arange(len(cover.costs)), choice.chosen)
    if wanted is not None:
        allowance = max(cover.given + float(cover.sizes.sum()) - wanted, 0.0)
        choice = _cover_part(cover, effort, complete, allowance, None)
    if budget is not None and len(choice.chosen) > budget:
        choice = _cover_part(cover, effort, complete, 0.0, budget)
    return choice


def _work(effort: Effort, rows: sparse.csr_array) -> float:
    return effort.level * min(_SEARCH_WORK, _WORK_PER_ENTRY * int(rows.nnz))


def _solve(effort: Effort, costs: Floats, matrix: sparse.sparray, **model: Any) -> Solution:
    effort.progress("Solving", 0.0)
    return minimize(costs, matrix, time_limit=effort.seconds, node_limit=effort.nodes, **model)


def _cover_all(cover: Cover, effort: Effort, chosen: Bools | None) -> Choice:
    deadline = time.monotonic() + effort.seconds
    hardest = undominated_rows(cover.table, cover.demands)
    rows, demands, costs = cover.table[hardest], cover.demands[hardest], cover.costs
    if not len(hardest):
        return Choice(np.empty(0, np.int64), 0, 0.0, False)
    effort.progress("Choosing", 0.0)
    if chosen is None or effort.level:
        work = _work(effort, rows)
        chosen = search_cover(
            rows, demands, costs, start=chosen, enough=effort.enough, work=work, seed=effort.seed
        )
    if effort.seconds and effort.nodes is None:
        progress = functools.partial(effort.progress, "Choosing")
        program = Program(costs, rows.astype(float), demands.astype(float))
        answer = solve_by_parts(program, chosen, deadline, progress)
        return _by_cost(costs, answer.values, answer.bound, not answer.optimal)
    # Prices under which no column earns more than it costs prove a bound without any solver.
    prices = (costs / np.maximum(rows.T @ np.ones(len(hardest)), 1))[rows.indices]
    bound, timed_out = float(demands @ np.minimum.reduceat(prices, rows.indptr[:-1])), False
    if effort.seconds and rows.nnz > _MOST_ENTRIES:  # Any rows relax it, and short ones bind most.
        order = np.argsort(np.diff(rows.indptr), kind="stable")
        some = np.union1d(order[:_RELAXED_ROWS], order[:: 1 + len(order) // _RELAXED_ROWS])
        solution = _solve(effort, costs, rows[some], at_least=demands[some], integer=False)
        bound, timed_out = max(bound, solution.bound), solution.timed_out
    elif effort.seconds and _by_cost(costs, chosen, bound, False).optimality_gap:
        solution = _solve(effort, costs, rows, at_least=demands, start=chosen)
        bound, timed_out = max(bound, solution.bound), solution.timed_out
        found = solution.values
        if found is not None and costs @ found < costs @ chosen and (rows @ found >= demands).all():
            chosen = found > 0
    return _by_cost(costs, chosen, bound, timed_out)


def _by_cost(costs: Floats, chosen: Bools, bound: float, timed_out: bool) -> Choice:
    cost, least = float(costs @ chosen), _rounded(costs, bound)
    return Choice(np.flatnonzero(chosen), least, 1 - least / cost if cost else 0.0, timed_out)


def _rounded(costs: Floats, bound: float) -> float:
    return bound if (costs % 1).any() else rounded_up(bound)


def _cover_part(
    cover: Cover, effort: Effort, complete: Bools, allowance: float, budget: int | None
) -> Choice:
    """Miss at most ``allowance`` at the least cost, or the least with ``budget`` columns."""
    rows, columns, total = cover.table, len(cover.costs), float(cover.sizes.sum())

    def merit(chosen: Bools) -> tuple[float, float]:
        if budget is not None:
            return float(chosen.sum() > budget), -cover.covered(chosen)
        missed = total - cover.covered(chosen)
        return float(missed > allowance + 1e-12 * total), float(cover.costs @ chosen)

    search = functools.partial(
        search_cover,
        rows,
        cover.demands,
        cover.costs if budget is None else np.ones(columns),
        sizes=cover.sizes,
        allowance=allowance,
        most=budget,
        work=_work(effort, rows) / 4,
        seed=effort.seed,
    )
    found = [search(start=complete), search(start=None)]
    gains = rows.T @ (cover.sizes / cover.demands)  # The most, were columns not to overlap.
    least = _least_cost(cover.costs, gains, total - allowance)
    most, timed_out = min(total, np.sort(gains)[::-1][:budget].sum()), False
    if effort.seconds and 0 < len(cover.sizes) <= _MOST_PARTIAL_ROWS:
        solution = _solve_part(cover, effort, min(found, key=merit), allowance, budget)
        timed_out = solution.timed_out
        if solution.values is not None:
            found.append(solution.values[:columns] > 0)
        if budget is None:
            least = max(least, solution.bound if math.isfinite(solution.bound) else 0.0)
        else:
            most = min(most, -solution.bound * total / len(cover.sizes))
    chosen = min(found, key=merit)
    if budget is None:
        return _by_cost(cover.costs, chosen, least, timed_out)
    size = cover.covered(chosen)
    gap = 1 - (cover.given + size) / (cover.given + most) if most - size > 1e-7 * total else 0.0
    least = _rounded(cover.costs, _least_cost(cover.costs, gains, size))
    return Choice(np.flatnonzero(chosen), least, gap, timed_out)


def _least_cost(costs: Floats, gains: Floats, size: float) -> float:
    """What a size costs if columns may be bought in part, the best value first."""
    useful = np.flatnonzero(gains > 0)
    order = useful[np.argsort(costs[useful] / gains[useful], kind="stable")]
    reached, paid = (np.cumsum(np.r_[0, values[order]]) for values in (gains, costs))
    return float(np.interp(size * (1 - 1e-12), reached, paid))


def _solve_part(
    cover: Cover, effort: Effort, start: Bools, allowance: float, budget: int | None
) -> Solution:
    """One more variable for each row says whether it is covered."""
    rows, columns = cover.table.shape
    covering = np.r_[np.zeros(columns), cover.sizes / cover.sizes.mean()]
    if budget is None:
        costs, limit = np.r_[cover.costs, np.zeros(rows)], covering
        floor = rows - allowance / cover.sizes.mean()
    else:
        costs, limit, floor = -covering, -np.r_[np.ones(columns), np.zeros(rows)], -budget
    links = sparse.hstack([cover.table, -sparse.diags_array(cover.demands * 1.0)])
    return _solve(
        effort,
        costs,
        sparse.vstack([links, sparse.csr_array(limit[None])]),
        at_least=np.r_[np.zeros(rows), floor],
        integer=np.r_[np.ones(columns), cover.demands > 1],
        start=np.r_[start, cover.table @ start.astype(np.int64) >= cover.demands],
    )
