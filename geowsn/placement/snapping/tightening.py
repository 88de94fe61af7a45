"""Lower the radii of disks that cannot move, without uncovering anything.

A disk need only reach the farthest point that no other covers. All disks shrink towards that in
small steps, so that none takes all the slack. Then each in turn tries growing, in case that lets
its neighbours save more.
"""

import math

import numpy as np

from geowsn._compiled import helper, inner, kernel
from geowsn._types import Floats, Ints
from geowsn.geometry.circle import Workspace, make_workspace
from geowsn.geometry.neighbours import DiskIndex, gather, index_disks
from geowsn.geometry.outline import SWEEP, X0, X1, trace_circles
from geowsn.geometry.region import Region, box_distance2, next_node

_HEADROOM = 1.3  # How far a disk may grow.
_SHRINKING_STEPS = 10
_STEP = 0.04  # of a disk's radius
_MOST_TRIALS = 60_000
_TRIALS_PER_DISK = 40
_CROWD = 40  # A disk with more neighbours than this does not try growing.
_EXCESS = 1 + 1e-7  # keeps circles from meeting in exact triple points


def tighten(
    region: Region, centres: Floats, radii: Floats, floors: Floats, limit: float, seed: int
) -> Floats:
    """Radii from ``floors`` up to ``limit``, with a lower sum of squares. An idle disk gets 0."""
    rng = np.random.default_rng(seed)
    loose = radii > floors
    ceilings = np.where(loose, np.minimum(_HEADROOM * radii, limit), radii)
    index = index_disks(centres, ceilings)
    index.disks[:, 2], floors = radii[index.order], floors[index.order]
    ceilings, places = ceilings[index.order], np.flatnonzero(loose[index.order])
    places = places[np.argsort(-index.disks[places, 2], kind="stable")]

    def adjust(which: Ints, changes: Floats) -> None:
        for start in range(0, len(which), 5_000):  # In parts, so that Ctrl-C is heard.
            part = slice(start, start + 5_000)
            _adjust(region, index, floors, ceilings, which[part], changes[part])

    for step in [*[_STEP] * _SHRINKING_STEPS, 1.0]:
        adjust(places, np.full(len(places), -step))
    trials = min(_TRIALS_PER_DISK * len(places), _MOST_TRIALS)
    adjust(np.resize(rng.permutation(places), trials), rng.uniform(0, 1, trials) ** 2)
    adjust(places, np.full(len(places), -1.0))
    tightened = np.empty(len(radii))
    tightened[index.order] = index.disks[:, 2]
    return tightened


@inner
def _farthest_bare_vertex(
    region: Region, index: DiskIndex, x: float, y: float, radius: float, reach: float, near: Ints
) -> float:
    """The distance to the farthest ring vertex within a disk that no disk covers, or ``reach``."""
    width, node = len(region.leaves), 1
    while node:
        if box_distance2(region.boxes, node, x, y) <= radius * radius:
            if node < width:
                node *= 2
                continue
            for v in range(region.leaves[node - width, 0], region.leaves[node - width, 1]):
                vx, vy = region.vertices[v, 0], region.vertices[v, 1]
                apart = math.sqrt((vx - x) ** 2 + (vy - y) ** 2)
                if reach < apart <= radius:
                    bare = True  # A sleeping sensor that stands on the vertex does not cover it.
                    for n in range(gather(index, vx, vy, 0.0, near)):
                        bare = bare and index.disks[near[n], 2] < 1e-6 * radius
                    reach = apart if bare else reach
        node = next_node(node)
    return reach


@helper
def _needed(region: Region, index: DiskIndex, i: int, work: Workspace, around: Ints) -> float:
    """How far disk ``i`` must reach: to the farthest corner of the gap that it would leave."""
    disks, bare = index.disks, int(np.int64(0))
    x, y, radius, reach = disks[i, 0], disks[i, 1], disks[i, 2], 0.0
    count = gather(index, x, y, radius, around)
    around[count] = i
    for n in range(-1, count):  # First its own circle: if any is bare, all its radius is needed.
        circle = around[count : count + 1] if n < 0 else around[n : n + 1]
        j = circle[0]
        if disks[j, 2] > 0 and reach < radius:
            arcs, _ = trace_circles(region, index, circle, (bare, bare), work)
            for a in range(len(arcs)):
                if n < 0 and arcs[a, SWEEP] > 1e-9:
                    reach = radius
                for end in (X0, X1):
                    dx, dy = disks[j, 0] + arcs[a, end] - x, disks[j, 1] + arcs[a, end + 1] - y
                    apart = math.sqrt(dx * dx + dy * dy)
                    if reach < apart <= radius * (1 + 1e-8):
                        reach = apart
        disks[i, 2] = 0.0
    reach = _farthest_bare_vertex(region, index, x, y, radius * (1 + 1e-8), reach, work.near)
    disks[i, 2] = radius
    return float(min(reach * _EXCESS, radius))


@kernel
def _adjust(
    region: Region, index: DiskIndex, floors: Floats, ceilings: Floats, which: Ints, changes: Floats
) -> None:
    """Shrink disks by up to a share of their radius, or try growing by a share of their room."""
    disks, total = index.disks, len(floors)
    work = make_workspace(region, total)
    around, group = np.empty(total + 1, np.int64), np.empty(total + 2, np.int64)
    before = np.empty(total + 2)
    for n in range(len(which)):
        i, change, count = which[n], changes[n], 0
        old = disks[i, 2]
        if change > 0:
            grown = old + change * (ceilings[i] - old)
            count = gather(index, disks[i, 0], disks[i, 1], grown, group)
            if count > _CROWD:
                continue
            disks[i, 2] = grown
        group[count] = i
        saving = old * old - disks[i, 2] ** 2
        for m in range(count + 1):  # The neighbours shrink first, and the disk itself last.
            j = group[m]
            before[m] = disks[j, 2]
            if disks[j, 2] > floors[j] and (j != i or m == count):
                lowest = max(floors[j], disks[j, 2] * (1 + change) if change < 0 else 0.0)
                disks[j, 2] = max(_needed(region, index, j, work, around), lowest)
                saving += before[m] ** 2 - disks[j, 2] ** 2
        if saving < 0:
            for m in range(count):
                disks[group[m], 2] = before[m]
            disks[i, 2] = old
