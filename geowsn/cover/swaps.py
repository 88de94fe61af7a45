"""Local search for set cover: take one column out, put one in, and weigh rows that stay short.

This is the row-weighting search of Gao, Yao, Weise and Li (2015), widened to costs, to rows that
need several columns or get only a share from each, to limits on groups of columns, and to covers
that may miss some rows. On hard instances it finds in a second what branch and bound needs many
minutes for, so it supplies HiGHS's starting solution.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from geowsn._compiled import inner, kernel
from geowsn._threads import stoppable
from geowsn._types import Bools, Floats, Ints
from geowsn.cover.program import SLACK

_LOOKED_AT = 1000  # chosen columns, when picking one to take out


class _Table(NamedTuple):
    """A sparse table both ways. The values are empty if all are 1."""

    row_starts: Ints
    row_columns: Ints
    row_values: Floats
    column_starts: Ints
    column_rows: Ints
    column_values: Floats


class _State(NamedTuple):
    table: _Table
    demands: Floats
    sizes: Floats  # what each row is worth
    weights: Floats  # what the search takes it to be worth
    convex: bool  # whether a row's later columns earn more than its earlier ones
    depths: Floats
    costs: Floats
    bargains: Floats  # one over each cost
    limits: _Table
    room: Floats  # how many more columns each limit allows
    scores: Floats  # what flipping each column would gain or, if it is chosen, lose
    flipped: Ints  # the step at which each column last changed
    chosen: Ints  # a set: the count, then the members; and each column's place there, or 0
    chosen_places: Ints
    short: Ints  # likewise, the rows that lack a column
    short_places: Ints
    totals: Floats  # the size of those rows, and the cost of the chosen columns
    spent: Ints  # the number of entries touched so far


_MISSED, _COST = range(2)
_Merits = tuple[Floats, Floats, Ints]  # the scores, bargains and flipped of a state


class Standing(NamedTuple):
    """Where a search stopped, the choice that missed fewest rows, and the entries touched."""

    last: Bools
    best: Bools
    is_cover: bool
    work: int


def search_cover(
    table: sparse.sparray,
    demands: Ints | Floats,
    costs: Floats,
    *,
    start: Bools | None = None,
    sizes: Floats | None = None,
    allowance: float = 0.0,
    most: int | None = None,
    limits: tuple[sparse.csr_array, Floats] | None = None,
    enough: float = 0.0,
    work: float,
    seed: int,
) -> Bools:
    """The cheapest columns found that miss at most ``allowance`` of the rows' sizes.

    If ``most`` columns cannot do so, those that miss least. Entries are shares up to 1. ``limits``
    is a 0-1 table of groups and the most columns of each, at least 1, which ``start`` keeps to.

    ``work`` is the number of entries to touch. With none this is a greedy cover of the rows in
    order, optimal on a straight line. The search ends early at the cost ``enough``.
    """
    rows, columns = table.shape
    most, sizes = columns if most is None else most, np.ones(rows) if sizes is None else sizes
    partial = allowance > 0 or most < columns
    weights = sizes.copy() if partial else np.ones(rows)
    state = _state(table, demands, costs, sizes, weights, limits, partial=partial)
    start = np.zeros(columns, bool) if start is None else start
    cheapest = float(costs[costs > 0].min(initial=costs.max(initial=0)))
    goal = float(allowance), most, (cheapest, max(cheapest, float(enough)))
    return stoppable(_search, state, start, *goal, int(work), seed % 2**32)


def swap_until_covered(
    table: sparse.sparray,
    demands: Ints,
    weights: Floats,
    start: Bools,
    count: int,
    *,
    work: float,
    seed: int,
) -> Standing:
    """Search with ``count`` columns from where the last search of a growing table stopped.

    The rows' ``weights`` are raised in place.
    """
    rows, columns = table.shape
    state = _state(table, demands, np.ones(columns), np.ones(rows), weights, None, partial=False)
    best = stoppable(
        _search, state, start, 0.0, count, (1.0, float(count)), int(work), seed % 2**32
    )
    return Standing(state.chosen_places > 0, best, not state.short[0], int(state.spent[0]))


def _state(
    table: sparse.sparray,
    demands: Ints | Floats,
    costs: Floats,
    sizes: Floats,
    weights: Floats,
    limits: tuple[sparse.csr_array, Floats] | None,
    *,
    partial: bool,
) -> _State:
    rows, columns = table.shape
    groups, room = limits or (sparse.csr_array((0, columns)), np.empty(0))
    both_ways = _both_ways(table)
    scores = table.T @ (weights / demands**2 if partial else weights)
    if len(both_ways.row_values):
        lengths = np.diff(both_ways.row_starts)
        useful = np.minimum(both_ways.row_values, np.repeat(demands, lengths))
        scores = np.bincount(both_ways.row_columns, useful, columns)
    return _State(
        table=both_ways,
        demands=demands.astype(np.float64),
        sizes=sizes,
        weights=weights,
        convex=bool(partial),
        depths=np.zeros(rows),
        costs=costs.astype(np.float64),
        bargains=1 / np.maximum(costs, 1e-6 * costs.max(initial=0) or 1),
        limits=_both_ways(groups),
        room=room.astype(np.float64),
        scores=scores,
        flipped=np.full(columns, -9),
        chosen=np.zeros(columns + 1, np.int64),
        chosen_places=np.zeros(columns, np.int64),
        short=np.r_[rows, np.arange(rows)],
        short_places=np.arange(1, rows + 1),
        totals=np.array([sizes.sum(), 0.0]),
        spent=np.zeros(1, np.int64),
    )


def _both_ways(table: sparse.sparray) -> _Table:
    plain = bool((table.data == 1).all())
    arrays: list[Any] = []
    for form in (sparse.csr_array(table), sparse.csc_array(table)):
        values = np.empty(0) if plain else form.data.astype(np.float64)
        arrays += [form.indptr.astype(np.int64), form.indices.astype(np.int32, copy=False), values]
    return _Table(*arrays)


@inner
def _toggle(members: Ints, places: Ints, item: int) -> None:
    if places[item]:
        last = members[members[0]]
        members[places[item]], places[last] = last, places[item]
        members[0], places[item] = members[0] - 1, 0
    else:
        members[0] += 1
        members[members[0]], places[item] = item, members[0]


@inner
def _earning(terms: tuple[float, float, bool], depth: float, share: float) -> float:
    """What a row earns from one more column, of a given share, when it has ``depth`` so far."""
    demand, weight, convex = terms
    if not -SLACK <= depth < demand - SLACK:
        return 0.0
    worth = (2 * depth + 1) / demand**2 if convex else min(share, demand - depth)
    return weight * worth


@inner
def _rescore(state: _State, row: int, old: float, new: float) -> None:
    """Bring the scores of a row's columns up to date with its depth."""
    table, terms = state.table, (state.demands[row], state.weights[row], state.convex)
    first, end = table.row_starts[row], table.row_starts[row + 1]
    state.spent[0] += end - first
    if len(table.row_values):
        for entry in range(first, end):
            column, share = table.row_columns[entry], table.row_values[entry]
            own = share if state.chosen_places[column] else 0.0
            after = _earning(terms, new - own, share)
            state.scores[column] += after - _earning(terms, old - own, share)
        return
    gain = _earning(terms, new, 1.0) - _earning(terms, old, 1.0)
    loss = _earning(terms, new - 1, 1.0) - _earning(terms, old - 1, 1.0)
    for column in table.row_columns[first:end]:
        state.scores[np.uint32(column)] += loss if state.chosen_places[np.uint32(column)] else gain


@inner
def _flip(state: _State, column: int, step: int) -> None:
    table, limits = state.table, state.limits
    change = -1 if state.chosen_places[column] else 1
    _toggle(state.chosen, state.chosen_places, column)
    state.totals[_COST] += change * state.costs[column]
    state.flipped[column], score = step, state.scores[column]
    for entry in range(table.column_starts[column], table.column_starts[column + 1]):
        row = table.column_rows[entry]
        old, demand = state.depths[row], state.demands[row] - SLACK
        new = old + change * (table.column_values[entry] if len(table.column_values) else 1.0)
        state.depths[row] = new
        state.spent[0] += 1
        if min(old, new) >= demand + 1:
            continue
        _rescore(state, row, old, new)
        if (old < demand) != (new < demand):
            _toggle(state.short, state.short_places, row)
            state.totals[_MISSED] -= change * state.sizes[row]
    state.scores[column] = score
    for entry in range(limits.column_starts[column], limits.column_starts[column + 1]):
        state.room[limits.column_rows[entry]] -= change


@inner
def _beats(merits: _Merits, column: int, best: int, sign: float) -> bool:
    """Whether a column is better value than the best so far; of equals, the longer unchanged."""
    if best < 0:
        return True
    scores, bargains, flipped = merits
    lead = sign * (scores[column] * bargains[column] - scores[best] * bargains[best])
    return bool(lead > 0 or (lead == 0 and flipped[column] < flipped[best]))


@inner
def _weakest(state: _State, since: int, draw: int, looked_at: int) -> int:
    """The chosen column that is least missed, passing over those added since a step."""
    count, best = state.chosen[0], -1
    state.spent[0] += 3 * min(count, looked_at)
    # Here and in the other hot loops, an unsigned index spares the test for a negative one.
    place, least = draw % count, np.inf
    merits = scores, bargains, flipped = state.scores, state.bargains, state.flipped
    for _ in range(min(count, looked_at)):
        column = np.uint32(state.chosen[1 + place])
        place = place + 1 if place + 1 < count else 0
        worth = scores[column] * bargains[column]
        if (
            worth <= least
            and flipped[column] < since
            and _beats(merits, int(np.int64(column)), best, -1.0)
        ):
            best, least = int(np.int64(column)), worth
    return best if best >= 0 else int(state.chosen[1 + draw % count])


@inner
def _strongest(state: _State, row: int, since: int) -> int:
    """The best column to add for a row, passing over those taken out since a step if it can."""
    table, best, spare = state.table, -1, -1
    merits = state.scores, state.bargains, state.flipped
    for column in table.row_columns[table.row_starts[row] : table.row_starts[row + 1]]:
        if not state.chosen_places[column]:
            spare = column
            if state.flipped[column] < since and _beats(merits, column, best, 1.0):
                best = column
    return best if best >= 0 else spare


@inner
def _strongest_of_all(state: _State) -> int:
    best, merits = -1, (state.scores, state.bargains, state.flipped)
    state.spent[0] += len(state.scores)
    for column in range(len(state.scores)):
        if not state.chosen_places[column] and _beats(merits, column, best, 1.0):
            best = column
    return best


@inner
def _make_room(state: _State, column: int, step: int) -> None:
    """Take the weakest column out of each group that has no room for a new one."""
    limits, merits = state.limits, (state.scores, state.bargains, state.flipped)
    for entry in range(limits.column_starts[column], limits.column_starts[column + 1]):
        group, best = limits.column_rows[entry], -1
        if state.room[group] < 1:
            first, end = limits.row_starts[group], limits.row_starts[group + 1]
            state.spent[0] += end - first
            for other in limits.row_columns[first:end]:
                if state.chosen_places[other] and _beats(merits, other, best, -1.0):
                    best = other
            if best >= 0:
                _flip(state, best, step)


@inner
def _weigh_short_rows(state: _State) -> None:
    table = state.table
    for row in state.short[1 : state.short[0] + 1]:
        state.weights[row] += 1
        state.spent[0] += table.row_starts[row + 1] - table.row_starts[row]
        lack = state.demands[row] - state.depths[row]
        for entry in range(table.row_starts[row], table.row_starts[row + 1]):
            column, share = np.uint32(table.row_columns[entry]), 1.0
            if len(table.row_values):
                share = table.row_values[entry]
            state.scores[column] += share if state.chosen_places[column] else min(share, lack)


@inner
def _is_full(chosen: Ints, totals: Floats, most: int, cost: float) -> bool:
    return bool(chosen[0] > 0 and (chosen[0] >= most or totals[_COST] >= cost))


@kernel
def _search(
    state: _State,
    start: Bools,
    allowance: float,
    most: int,
    prices: tuple[float, float],
    work: int,
    seed: int,
    stop: Bools,
) -> Bools:
    """``prices`` are the least that a column costs, and a total at which to stop."""
    cheapest, enough = prices
    np.random.seed(seed)  # noqa: NPY002 (Numba's own generator, which each thread has to itself)
    never, row = state.flipped[0] if len(start) else 0, 0
    for column in range(len(start)):
        if start[column]:
            _flip(state, column, never)
    while state.short[0] and state.totals[_MISSED] > allowance and state.chosen[0] < most:
        if stop[0]:
            return start
        while not state.short_places[row]:
            row += 1
        _flip(state, _strongest_of_all(state) if state.convex else _strongest(state, row, 0), never)
    while state.chosen[0] > most:
        _flip(state, _weakest(state, 0, 0, len(start)), never)

    best, least_missed, record = np.zeros(len(start), np.bool_), np.inf, np.inf
    step, end = 0, work + state.spent[0]
    while True:
        missed, cost = state.totals[_MISSED], state.totals[_COST]
        met = state.short[0] == 0 or (allowance > 0 and missed <= allowance)
        if cost < record if met else record == np.inf and missed < least_missed:
            for column in range(len(start)):
                best[column] = state.chosen_places[column] > 0
            state.spent[0] += len(start)
            least_missed, record = missed, cost * (1 - 1e-9) if met else record
        if record <= enough or most == 0 or stop[0] or (state.spent[0] >= end and not met):
            return best
        step += 1
        draw = np.random.randint(0, 1 << 30)  # noqa: NPY002
        if met:
            _flip(state, _weakest(state, step + 1, draw, len(start)), step)
            continue
        looked_at = 1 + draw % 8 if state.convex and step % 16 == 0 else _LOOKED_AT
        # Aim well below the record at first, or the search would only creep past it.
        aim = record - 0.9 * cheapest * (end - state.spent[0]) / work
        while _is_full(state.chosen, state.totals, most, aim - cheapest):
            _flip(state, _weakest(state, step - 1, draw, looked_at), step)
        if state.convex and step % 2:
            column = _strongest_of_all(state)
        else:
            column = _strongest(state, state.short[1 + (draw >> 3) % state.short[0]], step - 1)
        _make_room(state, column, step)
        _flip(state, column, step)
        while _is_full(state.chosen, state.totals, most + 1, aim):
            _flip(state, _weakest(state, step, draw, looked_at), step)
        if not state.convex:
            _weigh_short_rows(state)
