"""The outline of the ground that disks cover: arcs of circles and stretches of rings.

By Green's theorem an area is a sum over its outline, so these pieces give exact areas, their
gradients and, once chained, the gaps.
"""

import math

import numpy as np

from geowsn._compiled import helper, inner, kernel
from geowsn._types import Floats, Ints
from geowsn.geometry.circle import (
    ALONG,
    OTHER,
    STEP,
    Workspace,
    X,
    Y,
    cut_by_disks,
    cut_by_edges,
    in_clearing,
    inside_at_start,
    make_workspace,
    sort_cuts,
    sort_ranks,
    survey_clearing,
    sweep_between,
)
from geowsn.geometry.neighbours import DiskIndex, gather
from geowsn.geometry.region import Region

X0, Y0, X1, Y1, DEPTH = range(5)
"""Columns of every piece: its two ends, and the number of disks over it (its own aside)."""
DISK, SWEEP = 5, 6
"""Further columns of an arc, which runs anticlockwise and whose ends are offsets from the centre:
its disk's place in the index, and its angle."""
FIRST, COUNT, RING = 5, 6, 7
"""Further columns of a stretch: the first ring vertex that it passes, how many, and its ring."""
PLACE, AT_X, AT_Y, ENTERS, CROSSED = range(5)
"""Columns of a crossing: twice its edge plus the share of that edge before it; its point; +1 if
the ring enters the disk there and -1 if it leaves; and the disk's place in the index."""


@inner
def _put_ends(pieces: Floats, row: int, x0: float, y0: float, x1: float, y1: float) -> None:
    pieces[row, X0], pieces[row, Y0], pieces[row, X1], pieces[row, Y1] = x0, y0, x1, y1


@inner
def _record_crossings(
    disks: Floats, i: int, cuts: Floats, count: int, crossings: Floats, row: int
) -> None:
    for c in range(count):
        crossings[row + c, PLACE] = 2 * cuts[c, OTHER] + cuts[c, ALONG]
        crossings[row + c, AT_X] = disks[i, 0] + cuts[c, X]
        crossings[row + c, AT_Y] = disks[i, 1] + cuts[c, Y]
        crossings[row + c, ENTERS], crossings[row + c, CROSSED] = -cuts[c, STEP], i


@inner
def locate_circle(region: Region, index: DiskIndex, i: int, work: Workspace) -> tuple[int, int]:
    """Cut circle ``i`` by the edges; return the number of cuts, and 1 if it starts inside."""
    x, y, radius = index.disks[i, 0], index.disks[i, 1], index.disks[i, 2]
    count = 0
    if not in_clearing(work.clearing, x, y, radius):
        count = cut_by_edges(region, x, y, radius, work.cuts)
        if count == 0:
            survey_clearing(region, work.clearing, x, y)
        if count or not in_clearing(work.clearing, x, y, radius):
            return count, inside_at_start(region, x, y, radius, work.cuts, count)
    return count, int(work.clearing[3])


@inner
def _trace_until_full(
    region: Region,
    index: DiskIndex,
    circles: Ints,
    depths: tuple[int, int],
    work: Workspace,
    arcs: Floats,
    crossings: Floats,
    used: tuple[int, int],
) -> tuple[int, int, int]:
    """Trace circles in turn; return how many had room, and the rows now in use."""
    arc, crossing = used
    cuts = work.cuts
    for done in range(len(circles)):
        i = circles[done]
        by_edges, inside = locate_circle(region, index, i, work)
        if by_edges == 0 and not inside:
            continue
        count, depth = cut_by_disks(index, i, depths[1], work, by_edges)
        if crossing + by_edges > len(crossings) or (depth >= 0 and arc + count >= len(arcs)):
            return done, arc, crossing
        _record_crossings(index.disks, i, cuts, by_edges, crossings, crossing)
        crossing += by_edges
        if depth < 0:
            continue
        if count == 0 and depths[0] <= depth <= depths[1]:
            _put_ends(arcs, arc, index.disks[i, 2], 0.0, index.disks[i, 2], 0.0)
            arcs[arc, DEPTH], arcs[arc, DISK], arcs[arc, SWEEP] = depth, i, 2 * math.pi
            arc += 1
        sort_cuts(work, count)
        for rank in range(count):
            end = work.ranks[rank]
            if inside > 0 and depths[0] <= depth <= depths[1]:
                start = work.ranks[rank - 1 if rank else count - 1]
                _put_ends(arcs, arc, cuts[start, X], cuts[start, Y], cuts[end, X], cuts[end, Y])
                arcs[arc, DEPTH], arcs[arc, DISK] = depth, i
                arcs[arc, SWEEP] = sweep_between(cuts, start, end, rank == 0)
                arc += 1
            if end < by_edges:
                inside += int(cuts[end, STEP])
            else:
                depth += int(cuts[end, STEP])
    return len(circles), arc, crossing


@helper
def _doubled(table: Floats, used: int) -> Floats:
    larger = np.empty((2 * len(table), table.shape[1]))
    for row in range(used):
        for column in range(table.shape[1]):
            larger[row, column] = table[row, column]
    return larger


@helper
def trace_circles(
    region: Region, index: DiskIndex, circles: Ints, depths: tuple[int, int], work: Workspace
) -> tuple[Floats, Floats]:
    """The arcs in the region that lie under a range of depths, and all crossings with rings.

    ``circles`` are places in the index.
    """
    rows = 4 * len(circles) + 64
    arcs, crossings = np.empty((rows, 7)), np.empty((rows, 5))
    arc = crossing = 0
    while True:
        done, arc, crossing = _trace_until_full(
            region, index, circles, depths, work, arcs, crossings, (arc, crossing)
        )
        if done == len(circles):
            return arcs[:arc], crossings[:crossing]
        circles = circles[done:]
        arcs, crossings = _doubled(arcs, arc), _doubled(crossings, crossing)


@kernel
def trace_some(
    region: Region, index: DiskIndex, circles: Ints, depths: tuple[int, int]
) -> tuple[Floats, Floats]:
    """One thread's share of `trace_circles`."""
    return trace_circles(region, index, circles, depths, make_workspace(region, len(index.disks)))


@kernel
def split_rings(region: Region, index: DiskIndex, crossings: Floats) -> Floats:
    """Split the rings at the crossings into stretches, each under a constant number of disks."""
    total, xy = len(crossings), region.vertices
    places, ranks = np.empty(total), np.empty(total, np.int64)
    for c in range(total):
        places[c] = crossings[c, PLACE]
    sort_ranks(places, ranks, total)
    near = np.empty(len(index.disks) + 1, np.int64)
    stretches = np.empty((total + len(region.ring_starts) - 1, 8))
    row = c = 0
    for ring in range(len(region.ring_starts) - 1):
        first, last = region.ring_starts[ring], region.ring_starts[ring + 1] - 1
        x, y, vertex = xy[first, 0], xy[first, 1], first + 1
        depth = gather(index, x, y, 0.0, near)
        while vertex <= last:
            if c < total and places[c] < 2 * last:
                stop = int(places[c]) // 2 + 1
                to_x, to_y = crossings[ranks[c], AT_X], crossings[ranks[c], AT_Y]
                step = int(crossings[ranks[c], ENTERS])
                c += 1
            else:
                stop, to_x, to_y, step = last + 1, xy[last, 0], xy[last, 1], 0
            _put_ends(stretches, row, x, y, to_x, to_y)
            stretches[row, DEPTH], stretches[row, RING] = depth, ring
            stretches[row, FIRST], stretches[row, COUNT] = vertex, min(stop, last) - vertex
            x, y, vertex, depth, row = to_x, to_y, stop, depth + step, row + 1
    return stretches


@inner
def segment_area(radius: float, sweep: float, cross: float) -> float:
    """The area between an arc and its chord, given the cross product of its ends."""
    if sweep >= 0.05:
        return 0.5 * (radius * radius * sweep - cross)
    s = sweep * sweep  # The series for θ − sin θ, where subtracting would lose the digits.
    return radius * radius * sweep * s / 12 * (1 - s / 20 * (1 - s / 42 * (1 - s / 72)))


@inner
def arc_integral(disks: Floats, arcs: Floats, a: int, x: float, y: float) -> float:
    """The signed area that an arc sweeps as seen from (x, y): a triangle and a segment."""
    i = int(arcs[a, DISK])
    x0, y0, x1, y1 = arcs[a, X0], arcs[a, Y0], arcs[a, X1], arcs[a, Y1]
    triangle: float = (disks[i, 0] - x + x0) * (y1 - y0) - (disks[i, 1] - y + y0) * (x1 - x0)
    return 0.5 * triangle + segment_area(disks[i, 2], arcs[a, SWEEP], x0 * y1 - y0 * x1)


@inner
def stretch_integral(vertices: Floats, stretches: Floats, s: int, x: float, y: float) -> float:
    """The signed area that a stretch sweeps as seen from (x, y)."""
    px, py, total = stretches[s, X0] - x, stretches[s, Y0] - y, 0.0
    first = int(stretches[s, FIRST])
    for v in range(first, first + int(stretches[s, COUNT])):
        qx, qy = vertices[v, 0] - x, vertices[v, 1] - y
        total += px * qy - py * qx
        px, py = qx, qy
    return float(0.5 * (total + px * (stretches[s, Y1] - y) - py * (stretches[s, X1] - x)))
