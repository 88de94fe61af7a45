"""An index that finds the disks that meet a given disk, in constant time for each."""

import math
from typing import NamedTuple

import numpy as np

from geowsn._compiled import helper, inner, kernel
from geowsn._types import Floats, Ints

_LEVEL_RATIO = 8.0
_MOST_LEVELS = 8
_MOST_GUESSED = 1 << 24  # meetings. Room that is not written to takes no memory.


class DiskIndex(NamedTuple):
    """Disks sorted into levels by radius, rows by y and buckets by x.

    Levels keep a few huge disks from widening the search for all the small ones. Each row cuts
    only its own extent into buckets, so empty ground costs nothing.
    """

    disks: Floats  # x, y and radius, in bucket order
    order: Ints  # each sorted disk's place in the caller's arrays
    levels: Floats  # largest radius, lowest y, rows per metre
    level_rows: Ints  # each level's first row
    rows: Floats  # lowest x, buckets per metre
    row_buckets: Ints  # each row's first bucket
    bucket_starts: Ints


@inner
def _slot(starts: Ints, group: int, position: float) -> int:
    """The slot of a group at a fractional position, clamped to the group's own slots."""
    last = starts[group + 1] - starts[group] - 1
    return int(starts[group] + int(max(min(position, float(last)), 0.0)))


@helper
def _extents(values: Floats, groups: Ints, count: int) -> Floats:
    """The lowest value, the highest value and the number of values in each group."""
    extents = np.zeros((count, 3))
    for i in range(len(groups)):
        g = groups[i]
        if extents[g, 2] == 0:
            extents[g, 0] = extents[g, 1] = values[i]
        extents[g, 0] = min(extents[g, 0], values[i])
        extents[g, 1] = max(extents[g, 1], values[i])
        extents[g, 2] += 1
    return extents


@inner
def _assign_levels(radii: Floats, level_of: Ints) -> int:
    largest, count = 0.0, 0
    for i in range(len(radii)):
        largest = max(largest, radii[i])
    for i in range(len(radii)):
        level, floor = 0, largest / _LEVEL_RATIO
        while radii[i] < floor and level < _MOST_LEVELS - 1:
            level, floor = level + 1, floor / _LEVEL_RATIO
        level_of[i] = level
        count = max(count, level + 1)
    return count


@kernel
def index_disks(centres: Floats, radii: Floats) -> DiskIndex:
    """Index disks by a counting sort. Radii must be positive."""
    n = len(radii)
    slot = np.empty(n, np.int64)  # each disk's level, then its row, then its bucket
    count = _assign_levels(radii, slot)

    levels, level_rows = np.zeros((count, 3)), np.zeros(count + 1, np.int64)
    for i in range(n):
        levels[slot[i], 0] = max(levels[slot[i], 0], radii[i])
    spans = _extents(centres[:, 1], slot, count)
    for level in range(count):
        span, members = spans[level, 1] - spans[level, 0], spans[level, 2]
        height = max(2 * levels[level, 0], span / (8 * math.sqrt(members) + 1), 1e-300)
        levels[level, 1], levels[level, 2] = spans[level, 0], 1 / height
        level_rows[level + 1] = level_rows[level] + int(span / height) + 1
    for i in range(n):
        level = slot[i]
        slot[i] = _slot(level_rows, level, (centres[i, 1] - levels[level, 1]) * levels[level, 2])

    count = level_rows[count]
    rows, row_buckets = np.zeros((count, 2)), np.zeros(count + 1, np.int64)
    spans = _extents(centres[:, 0], slot, count)
    for row in range(count):
        span, buckets = spans[row, 1] - spans[row, 0], int(spans[row, 2]) + 1
        rows[row, 0], rows[row, 1] = spans[row, 0], buckets / span if span > 1e-290 else 0.0
        row_buckets[row + 1] = row_buckets[row] + buckets
    starts = np.zeros(row_buckets[count] + 2, np.int64)
    for i in range(n):
        row = slot[i]
        slot[i] = _slot(row_buckets, row, (centres[i, 0] - rows[row, 0]) * rows[row, 1])
        starts[slot[i] + 2] += 1
    for bucket in range(2, len(starts)):
        starts[bucket] += starts[bucket - 1]

    disks, order = np.empty((n, 3)), np.empty(n, np.int64)
    for i in range(n):
        place = starts[slot[i] + 1]
        starts[slot[i] + 1] += 1
        order[place] = i
        disks[place, 0], disks[place, 1], disks[place, 2] = centres[i, 0], centres[i, 1], radii[i]
    return DiskIndex(disks, order, levels, level_rows, rows, row_buckets, starts)


@inner
def gather(index: DiskIndex, x: float, y: float, radius: float, found: Ints) -> int:
    """Fill ``found`` with the sorted places of the disks that meet a disk; return how many.

    ``found`` needs room for every disk and one more.
    """
    disks, rows, count = index.disks, index.rows, 0
    for level in range(len(index.levels)):
        reach = radius + index.levels[level, 0]
        reach += 1e-15 * (reach + math.fabs(x) + math.fabs(y))
        bottom, scale = index.levels[level, 1], index.levels[level, 2]
        first = _slot(index.level_rows, level, (y - reach - bottom) * scale)
        last = _slot(index.level_rows, level, (y + reach - bottom) * scale)
        for row in range(first, last + 1):
            west = _slot(index.row_buckets, row, (x - reach - rows[row, 0]) * rows[row, 1])
            east = _slot(index.row_buckets, row, (x + reach - rows[row, 0]) * rows[row, 1])
            for j in range(index.bucket_starts[west], index.bucket_starts[east + 1]):
                dx, dy, both = disks[j, 0] - x, disks[j, 1] - y, disks[j, 2] + radius
                found[count] = j  # Writing first and counting after avoids a branch.
                count += dx * dx + dy * dy <= both * both
    return count


def meetings(index: DiskIndex, centres: Floats, radii: Floats | float) -> tuple[Ints, Ints]:
    """Which indexed disks meet each of some others: ``rows[starts[i] : starts[i + 1]]``.

    >>> index = index_disks(np.array([(0.0, 0.0), (5.0, 0.0)]), np.ones(2))
    >>> [part.tolist() for part in meetings(index, np.array([(5.0, 2.5), (9.0, 9.0)]), 2.0)]
    [[0, 1, 1], [1]]
    """
    rows = np.empty(min(128 * len(centres) + 8192, _MOST_GUESSED), np.int64)
    if (starts := _starts(index, centres, radii, rows))[-1] > len(rows):
        _starts(index, centres, radii, rows := np.empty(starts[-1], np.int64))
    return starts, rows[: starts[-1]]


def count_over(centres: Floats, radii: Floats, points: Floats) -> Ints:
    """How many of the disks each point lies in."""
    index = index_disks(np.array(centres, order="C"), np.array(radii))
    return np.diff(_starts(index, points, 0.0, np.empty(0, np.int64)))


def _starts(index: DiskIndex, centres: Floats, radii: Floats | float, rows: Ints) -> Ints:
    """Where each one's meetings start in ``rows``, which is filled as far as it has room."""
    queries = np.column_stack([centres, np.broadcast_to(radii, len(centres))])
    starts, near = np.zeros(len(centres) + 1, np.int64), np.empty(len(index.order) + 1, np.int64)
    _list_meetings(index, np.ascontiguousarray(queries), near, starts, rows)
    return starts


@kernel
def _list_meetings(index: DiskIndex, queries: Floats, near: Ints, starts: Ints, rows: Ints) -> None:
    for i in range(len(queries)):
        count = gather(index, queries[i, 0], queries[i, 1], queries[i, 2], near)
        starts[i + 1] = starts[i] + count
        for n in range(min(count, len(rows) - starts[i])):
            rows[starts[i] + n] = index.order[near[n]]
