"""Thin a large layout along its edges, window by window. The lattice inside is already optimal.

Only sensors whose whole disk lies in a window may move there, so the windows of one grid are
independent. The next grid is shifted to free the others. The first grids only shed the sensors that
their neighbours can do without; later ones anneal, if there is work enough for that.
"""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from geowsn._threads import on_all_cores
from geowsn._types import Floats, Ints, Progress
from geowsn.geometry.neighbours import count_over, index_disks, meetings
from geowsn.geometry.region import polygons_of, prepare_region
from geowsn.placement.layout import Layout, spread
from geowsn.placement.search.anneal import Annealer
from geowsn.placement.search.chain import rework
from geowsn.placement.search.problem import SHRINK, Problem, rough_region
from geowsn.placement.swarm.swarm import Swarm
from geowsn.placement.swarm.tiles import by_cell

_BAND = 6.0  # radii from an edge, within which sensors are free
_SENSORS_TO_SHED, _SENSORS_TO_ANNEAL = 900, 220  # in a window that is full
_SHEDDING_PASSES = 2
_SHEDDING_WORK = 2000  # about, for each free sensor
_MOST_WORTH = 0.6  # of a sensor that may be shed, in squared radii; in the lattice it is 2.05
_SETTLING = 40  # sensors about each that is shed
_LOSSLESS = 1e-7  # squared radii
_WORK_PER_PASS = 12_000  # for each free sensor; more than this is better spent on another grid
_LEAST_TO_ANNEAL = 1500  # work for each free sensor
_SHIFTS = (0.5, 0.5 * 0.618034)


class _Window(NamedTuple):
    """The free sensors and their rows in the band, and the problem as they meet it.

    That has the window's anchors, and its other disks as fixed ones; the outlines are whole.
    """

    box: Floats
    rows: Ints
    free: Layout
    problem: Problem


def thin_by_windows(
    problem: Problem, layout: Layout, edges: Floats, *, work: float, seed: int, progress: Progress
) -> Layout:
    """Thin the sensors near ``edges``, points along whatever disturbs the lattice.

    The answer may have slight gaps, and is to be repaired.
    """
    edges = edges[spread(edges, problem.reach)]
    is_near = count_over(edges, np.full(len(edges), _BAND * problem.reach), layout.centres) > 0
    band, inner = layout.subset(is_near), layout.subset(~is_near)
    each = work / max(len(band.classes), 1)
    passes = int(np.clip(each / _WORK_PER_PASS, 2, 12))
    if each < _LEAST_TO_ANNEAL:  # Even with no work, a pass trades large sensors for small ones.
        passes = int(len(problem.costs) > 1)
    grids = [(_SENSORS_TO_SHED, _SHEDDING_WORK / _SHEDDING_PASSES)] * _SHEDDING_PASSES
    grids += [(_SENSORS_TO_ANNEAL, max(each, _SHEDDING_WORK) / max(passes, 1))] * passes
    per_sensor = 2.6 * problem.cost(layout) / len(layout.classes) / problem.goal.k
    done, total = 0.0, sum(share for _, share in grids)
    for number, (sensors, share) in enumerate(grids):
        side = problem.reach * max(math.sqrt(sensors * per_sensor), 10)
        corner = side * (number * np.array(_SHIFTS) % 1)
        windows = list(_windows(problem, band, inner, corner, side))
        solve: Callable[[_Window], Layout] = _shed
        if number >= _SHEDDING_PASSES:
            spent = work / passes / max(sum(len(window.rows) for window in windows), 1)
            solve = functools.partial(_anneal, spent, (seed, number))
        kept, parts = np.ones(len(band.classes), bool), []
        for window, part in zip(windows, on_all_cores(solve, windows), strict=True):
            progress("Thinning", done / total)
            done += share / len(windows)
            kept[window.rows] = False
            parts.append(part)
        centres, classes = zip(band.subset(kept), *parts, strict=True)
        band = Layout(np.concatenate(centres), np.concatenate(classes))
    return inner.joined(band)


def _windows(
    problem: Problem, band: Layout, inner: Layout, corner: Floats, side: float
) -> Iterator[_Window]:
    """The windows of one grid, each fitted to the sensors of the band that are free in it."""
    cells, within = np.divmod(band.centres - corner, side)
    reaches = problem.reaches[band.classes, None]
    rows = np.flatnonzero(((within > reaches) & (within < side - reaches)).all(axis=1))
    centres, radii = problem.disks(band.joined(inner))
    index, anchors = index_disks(centres, radii), problem.goal.anchors
    for group in by_cell(cells[rows].astype(np.int64)):
        if len(free := rows[group]) < 2:
            continue
        own, start = band.subset(free), corner + side * cells[free[0]]
        low = np.maximum(start, own.centres.min(axis=0) - 1.01 * problem.reach)
        high = np.minimum(start + side, own.centres.max(axis=0) + 1.01 * problem.reach)
        middle, half = (low + high) / 2, (high - low) / 2
        near = meetings(index, middle[None], math.hypot(*half))[1]
        near = near[(np.abs(centres[near] - middle) - half).max(axis=1) < radii[near]]
        held = np.setdiff1d(near, free)
        goal = problem.goal.anchored_at(anchors[(np.abs(anchors - middle) < half).all(axis=1)])
        there = replace(problem, goal=goal, fixed_centres=centres[held], fixed_radii=radii[held])
        yield _Window(np.r_[low, high], free, own, there)


def _shed(window: _Window) -> Layout:
    """Take out each sensor of little worth, unless its neighbours then fail to close the gap."""
    problem, free, count = window.problem, window.free, len(window.rows)
    swarm = Swarm(problem.goal, *problem.disks(free, SHRINK), count)
    worths = swarm.worths(np.arange(count)) / swarm.sizes**2
    order = np.argsort(worths, kind="stable")[: np.count_nonzero(worths < _MOST_WORTH)]
    swarm.shed(order, _SETTLING * problem.goal.k, _LOSSLESS * swarm.sizes[order] ** 2)
    return Layout(swarm.centres, free.classes).subset(swarm.in_play)


def _anneal(work: float, seed: tuple[int, int], window: _Window) -> Layout:
    """Cut the outlines to a window, and spend ``work`` for each free sensor on it."""
    whole = window.problem
    target = shapely.clip_by_rect(whole.target, *window.box)
    target = target if target.is_valid else whole.target.intersection(shapely.box(*window.box))
    target = polygons_of(target)
    goal = replace(whole.goal, region=prepare_region(target))
    region = rough_region(target, goal.region, whole.reaches[-1])
    rough = replace(whole.rough, region=region, anchors=goal.anchors)
    problem = replace(whole, target=target, goal=goal, rough=rough)
    chain = Annealer(problem, np.random.default_rng([*seed, int(window.rows[0])]))
    return rework(chain, window.free, window.free, 0.6, work * len(window.rows), 0.0)[0]
