"""Close the gaps in a layout: nudge the sensors about each, and add one only where that fails."""

import numpy as np
import shapely

from geowsn._types import Floats
from geowsn.geometry.gaps import Gaps
from geowsn.geometry.neighbours import index_disks, meetings
from geowsn.geometry.region import pull_inside
from geowsn.placement.layout import Layout, spread
from geowsn.placement.search.problem import SHRINK, Problem
from geowsn.placement.search.unstacking import unstack
from geowsn.placement.swarm import tiles

_NUDGED_ROUNDS = 12
_NUDGE_STEPS = 60


def repair(problem: Problem, layout: Layout) -> Layout:
    """A layout on allowed ground that covers all it can reach, and has no idle sensor."""
    layout = problem.pruned(problem.grounded(layout))
    closed = _close_gaps(problem, layout)
    layout = unstack(problem, closed if closed is layout else problem.pruned(closed))
    # Pruning and unstacking go by area, and the verdict must not.
    return closed if layout is closed else _close_gaps(problem, layout)


def _close_gaps(problem: Problem, layout: Layout) -> Layout:
    """Every second round adds sensors. Nudging can open gaps too, so late rounds only add."""
    rounds, gaps = 0, None
    while outlines := gap_outlines(problem, gaps := problem.gaps(layout, gaps)):
        if rounds % 2 or rounds >= _NUDGED_ROUNDS:
            added = fillers(problem, outlines)
            if not len(added.classes):
                break
            layout = layout.joined(added)
        if rounds < _NUDGED_ROUNDS:
            layout = _nudged(problem, layout, outlines)
        rounds += 1
    return layout


def gap_outlines(problem: Problem, gaps: Gaps) -> list[Floats]:
    """Points about each gap, the largest gap first."""
    polygons, _ = gaps.shapes()
    points, gap = shapely.get_coordinates(
        shapely.segmentize(shapely.simplify(polygons, problem.reach / 100), problem.reach / 2)
        if len(polygons)
        else polygons,
        return_index=True,
    )
    return np.split(points, np.flatnonzero(np.diff(gap)) + 1) if len(points) else []


def _nudged(problem: Problem, layout: Layout, outlines: list[Floats]) -> Layout:
    if not (count := len(layout.classes)):
        return layout
    points, goal = np.concatenate(outlines), problem.goal.unanchored
    spots = points[spread(points, problem.reach)]
    centres = tiles.nudge(goal, *problem.disks(layout, SHRINK), count, spots, _NUDGE_STEPS)
    moved = (centres != layout.centres).any(axis=1)
    centres[moved] = pull_inside(goal.ground, centres[moved])
    return Layout(centres, layout.classes)


def fillers(problem: Problem, outlines: list[Floats], most: int | None = None) -> Layout:
    """A sensor for each gap that is well away from the others, of the smallest class that fits."""
    ground, reaches = problem.goal.ground, SHRINK * problem.reaches
    points = np.concatenate(outlines)
    points = points[np.hypot(*(pull_inside(ground, points) - points).T) < reaches[0]]
    spots, half = points[spread(points, 3 * problem.reach)[:most]], reaches[0] / 2
    starts, rows = meetings(index_disks(points, np.full(len(points), half)), spots, half)
    centres, classes = [], []
    for spot, near in zip(spots, np.split(points[rows], starts[1:-1]), strict=False):
        middle = (near.min(axis=0) + near.max(axis=0)) / 2
        options = pull_inside(ground, np.array([middle, spot]))
        centre = options[int(np.hypot(*(options[0] - spot)) >= reaches[0])]
        centres.append(centre)
        classes.append(max(np.count_nonzero(reaches > np.hypot(*(near - centre).T).max()) - 1, 0))
    return Layout(np.reshape(centres, (-1, 2)), np.array(classes, np.int64))
