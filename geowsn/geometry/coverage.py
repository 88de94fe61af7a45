"""The exact area that disks cover within a region."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geowsn._compiled import kernel
from geowsn._threads import on_all_cores
from geowsn._types import Floats, Ints
from geowsn.geometry.neighbours import DiskIndex, index_disks, meetings
from geowsn.geometry.outline import (
    CROSSED,
    DEPTH,
    DISK,
    X0,
    Y0,
    arc_integral,
    split_rings,
    stretch_integral,
    trace_some,
)
from geowsn.geometry.region import Region

_DISKS_PER_TASK = 8192


@dataclass(frozen=True)
class Outline:
    """The arcs that bound the ground covered ``k`` times, and every stretch of the rings."""

    region: Region
    index: DiskIndex
    arcs: Floats
    crossings: Floats
    stretches: Floats


def as_disks(centres: ArrayLike, radii: ArrayLike) -> tuple[Floats, Floats]:
    """Centres and radii as the arrays that kernels take. One radius serves for all."""
    points = np.array(centres, dtype=np.float64, order="C").reshape(-1, 2)
    sizes = np.array(np.broadcast_to(np.asarray(radii, dtype=np.float64), len(points)))
    if not (np.isfinite(points).all() and np.isfinite(sizes).all() and (sizes > 0).all()):
        raise ValueError("disks need finite centres and finite, positive radii")
    return points, sizes


def trace_outline(
    region: Region, centres: ArrayLike, radii: ArrayLike, k: int = 1, since: Outline | None = None
) -> Outline:
    """Trace the outline on all cores. The answer does not depend on how many there are.

    ``since`` saves time if it is the outline, for this region and ``k``, of mostly the same rows.
    """
    index = index_disks(*as_disks(centres, radii))
    circles = np.arange(len(index.disks))
    if since is not None and len(circles) > _DISKS_PER_TASK:
        circles = _worth_tracing(index, since)
    tasks = [circles[i : i + _DISKS_PER_TASK] for i in range(0, len(circles) or 1, _DISKS_PER_TASK)]
    traced = on_all_cores(lambda some: trace_some(region, index, some, (k - 1, k - 1)), tasks)
    arcs, crossings = (np.concatenate(tables) for tables in zip(*traced, strict=True))
    return Outline(region, index, arcs, crossings, split_rings(region, index, crossings))


def _worth_tracing(index: DiskIndex, since: Outline) -> Ints:
    """The circles that had an arc or crossed a ring, and those that meet a disk that changed."""
    old, count = since.index, len(index.disks)
    if len(old.order) > count:
        return np.arange(count)
    places = np.empty(count, np.int64)
    places[index.order] = np.arange(count)
    now = places[old.order]  # the place in the new index of each disk of the old
    differs = index.disks.take(now, axis=0) != old.disks
    moved = np.flatnonzero(differs[:, 0] | differs[:, 1] | differs[:, 2])
    changed = np.vstack([old.disks[moved], index.disks[np.r_[now[moved], places[len(now) :]]]])
    if len(changed) > count // 8:
        return np.arange(count)
    is_wanted = np.zeros(count, bool)
    is_wanted[now[np.r_[since.arcs[:, DISK], since.crossings[:, CROSSED]].astype(np.int64)]] = True
    is_wanted[places[meetings(index, changed[:, :2], changed[:, 2] * (1 + 1e-6))[1]]] = True
    return np.flatnonzero(is_wanted)


def covered_area(region: Region, centres: ArrayLike, radii: ArrayLike, k: int = 1) -> float:
    """The area of the region that lies in at least ``k`` disks.

    >>> import shapely
    >>> from geowsn.geometry.region import prepare_region
    >>> square = prepare_region(shapely.box(0, 0, 10, 10))
    >>> round(covered_area(square, [(0, 0)], 2), 12)  # a quarter of a disk
    3.14159265359
    """
    outline = trace_outline(region, centres, radii, k)
    stretches = outline.stretches[outline.stretches[:, DEPTH] >= k]
    terms = _integrals(region.vertices, outline.index.disks, outline.arcs, stretches)
    return min(max(float(terms.sum()), 0.0), region.area)


@kernel
def _integrals(vertices: Floats, disks: Floats, arcs: Floats, stretches: Floats) -> Floats:
    """Each piece's term of Green's sum, about a point of the outline so that no digits are lost."""
    x = y = 0.0
    if len(stretches):
        x, y = stretches[0, X0], stretches[0, Y0]
    elif len(arcs):
        i = int(arcs[0, DISK])
        x, y = disks[i, 0] + arcs[0, X0], disks[i, 1] + arcs[0, Y0]
    terms = np.empty(len(arcs) + len(stretches))
    for a in range(len(arcs)):
        terms[a] = arc_integral(disks, arcs, a, x, y)
    for s in range(len(stretches)):
        terms[len(arcs) + s] = stretch_integral(vertices, stretches, s, x, y)
    return terms
