"""A swarm's work on any number of disks, a tile at a time."""

from collections.abc import Iterator

import numpy as np

from geowsn._threads import on_all_cores
from geowsn._types import Bools, Floats, Ints
from geowsn.geometry.neighbours import index_disks, meetings
from geowsn.placement.swarm.goal import Goal
from geowsn.placement.swarm.swarm import Swarm

MOST_DISKS = 1000
"""The most disks that are worth making one swarm of."""
_SIDE = 20.0  # radii


def tiles(
    centres: Floats, radii: Floats, points: Floats, reach: float, margin: float, shift: float = 0.0
) -> Iterator[tuple[Ints, Ints]]:
    """Groups of the points, each with the disks that come within ``margin`` of one of them."""
    if not len(points):
        return
    if len(radii) <= MOST_DISKS:
        yield np.arange(len(points)), np.arange(len(radii))
        return
    cells = np.floor(points / (_SIDE * reach) + shift).astype(np.int64)
    index = index_disks(centres, radii)
    for group in by_cell(cells):
        yield group, np.unique(meetings(index, points[group], margin)[1])


def by_cell(cells: Ints) -> list[Ints]:
    """The rows that share each cell of a grid, given the cell of each."""
    order = np.lexsort(cells.T)
    return np.split(order, np.flatnonzero(np.diff(cells[order], axis=0).any(axis=1)) + 1)


def worths(goal: Goal, centres: Floats, radii: Floats, count: int) -> Floats:
    """What the shortfall would rise by without each of the first ``count`` disks."""

    def measure(tile: tuple[Ints, Ints]) -> Floats:
        rows, near = tile
        swarm = Swarm(goal, centres[near], radii[near], 0)
        return swarm.worths(np.searchsorted(near, rows))

    reach = radii[:count].max(initial=0.0)
    found, parts = np.empty(count), list(tiles(centres, radii, centres[:count], reach, reach))
    for (rows, _), part in zip(parts, on_all_cores(measure, parts), strict=True):
        found[rows] = part
    return found


def needed(goal: Goal, centres: Floats, radii: Floats, suspects: Ints) -> Bools:
    """The disks that are left once each suspect in turn has gone if it adds no area."""
    kept, reach = np.ones(len(radii), bool), radii[suspects].max(initial=0.0)
    for group, near in tiles(centres, radii, centres[suspects], reach, reach):
        rows, near = suspects[group], near[kept[near]]
        swarm = Swarm(goal.plain, centres[near], radii[near], 0)
        idle = swarm.noise(radii[rows])
        kept[rows] = swarm.park(np.searchsorted(near, rows), idle) >= idle
    return kept


def nudge(
    goal: Goal, centres: Floats, radii: Floats, count: int, spots: Floats, steps: int
) -> Floats:
    """The first ``count`` centres, after a few about each spot have settled."""
    centres, reach = centres.copy(), radii[:count].max()
    for group, near in tiles(centres, radii, spots, reach, 4 * reach):
        _, rows = meetings(index_disks(centres[near], radii[near]), spots[group], 2 * reach)
        free = near[np.unique(rows)]
        free = free[free < count]
        members = np.concatenate([free, np.setdiff1d(near, free, assume_unique=True)])
        swarm = Swarm(goal, centres[members], radii[members], len(free))
        swarm.nudge(spots[group], 10 * goal.k, steps)
        centres[free] = swarm.centres
    return centres[:count]


def settle(goal: Goal, centres: Floats, radii: Floats, count: int, steps: int) -> Floats:
    """The first ``count`` centres, after each tile has settled, and then each of a shifted grid."""
    centres, reach = centres.copy(), radii[:count].max(initial=0.0)
    shifts = (0.0, 0.5) if len(radii) > MOST_DISKS else (0.0,)
    for shift in shifts:
        for free, near in tiles(centres, radii, centres[:count].copy(), reach, 2 * reach, shift):
            members = np.concatenate([free, np.setdiff1d(near, free, assume_unique=True)])
            swarm = Swarm(goal, centres[members], radii[members], len(free))
            swarm.settle(steps // len(shifts))
            centres[free] = swarm.centres
    return centres[:count]
