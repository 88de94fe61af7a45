"""The Euclidean minimum spanning tree."""

from typing import TypeAlias

import numpy as np
import scipy

from geowsn._compiled import inner, kernel
from geowsn._threads import stoppable
from geowsn._types import Bools, Floats, Ints
from geowsn.geometry.region import box_distance2

Tree: TypeAlias = tuple[Ints, Floats]
"""Links, as pairs of row numbers, and their lengths."""

_LEAF = 8
_FEW = 500  # points, which are joined in any order sooner than SciPy's tree is imported


def spanning_tree(points: Floats) -> Tree:
    """The n − 1 links, as pairs of row numbers, and their lengths, shortest first.

    This is Borůvka's method on a k-d tree. It compares only distances, so collinear, cocircular
    and repeated points, which trouble a triangulation, are nothing special.

    >>> links, lengths = spanning_tree(np.array([(0.0, 0), (5, 0), (1, 0), (1, 0)]))
    >>> lengths.tolist()
    [0.0, 1.0, 4.0]
    """
    if len(points) < 2:
        return np.empty((0, 2), np.int64), np.empty(0)
    order = np.arange(len(points))
    if len(points) > _FEW:
        order = scipy.spatial.KDTree(points, leafsize=_LEAF).indices.astype(np.int64)
    ordered = np.ascontiguousarray(points[order], np.float64)
    links = np.sort(order[stoppable(_boruvka, ordered)], axis=1)
    lengths = np.hypot(*np.subtract(*points.take(links.T, axis=0)).T)
    by_ends = np.argsort(links[:, 0] * len(points) + links[:, 1])
    shortest = by_ends[np.argsort(lengths[by_ends], kind="stable")]
    return links[shortest], lengths[shortest]


def groups(count: int, links: Ints) -> Ints:
    """The number of the connected group that each node is in."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(links)), links.T), shape=(count, count))
    labels: Ints = csgraph.connected_components(graph, directed=False)[1].astype(np.int64)
    return labels


@inner
def _root(parents: Ints, i: int) -> int:
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i


@inner
def _describe(points: Floats, group: Ints, spans: Ints, boxes: Floats, owners: Ints) -> None:
    """Fill in each node's box, and the group that holds all its points, or -1 if none does."""
    width = len(spans) // 2
    for node in range(len(spans) - 1, 0, -1):
        if node >= width:
            first, end = spans[node, 0], spans[node, 1]
            owners[node] = group[first]
            for axis in range(2):
                boxes[node, axis] = boxes[node, axis + 2] = points[first, axis]
                for i in range(first + 1, end):
                    boxes[node, axis] = min(boxes[node, axis], points[i, axis])
                    boxes[node, axis + 2] = max(boxes[node, axis + 2], points[i, axis])
                    if group[i] != group[first]:
                        owners[node] = -1
        else:
            a, b = 2 * node, 2 * node + 1
            owners[node] = owners[a] if owners[a] == owners[b] else -1
            for axis in range(2):
                boxes[node, axis] = min(boxes[a, axis], boxes[b, axis])
                boxes[node, axis + 2] = max(boxes[a, axis + 2], boxes[b, axis + 2])


@inner
def _between(boxes: Floats, a: int, b: int) -> float:
    """The square of the distance between two boxes."""
    dx = max(boxes[a, 0] - boxes[b, 2], boxes[b, 0] - boxes[a, 2], 0.0)
    dy = max(boxes[a, 1] - boxes[b, 3], boxes[b, 1] - boxes[a, 3], 0.0)
    return float(dx * dx + dy * dy)


@kernel
def _boruvka(points: Floats, stop: Bools) -> Ints:
    """Join every group to its nearest other group, round by round. It is quickest in k-d order.

    The points of a leaf search together, from their own leaf outwards.
    """
    n, width = len(points), 1
    while width * _LEAF < n:
        width *= 2
    spans = np.empty((2 * width, 2), np.int64)
    spans[1, 0], spans[1, 1] = 0, n
    for node in range(1, width):
        middle = (spans[node, 0] + spans[node, 1]) // 2
        spans[2 * node, 0], spans[2 * node, 1] = spans[node, 0], middle
        spans[2 * node + 1, 0], spans[2 * node + 1, 1] = middle, spans[node, 1]
    boxes, owners = np.empty((2 * width, 4)), np.empty(2 * width, np.int64)
    parents, group, stack = np.arange(n), np.empty(n, np.int64), np.empty(128, np.int64)
    nearest, pairs = np.empty(n), np.empty((n, 2), np.int64)
    links, count = np.empty((n - 1, 2), np.int64), 0
    while count < n - 1 and not stop[0]:
        for i in range(n):
            group[i], nearest[i] = _root(parents, i), np.inf
        _describe(points, group, spans, boxes, owners)
        for leaf in range(width, 2 * width):
            owner, reach, branch = owners[leaf], np.inf, leaf
            stack[0], depth = leaf, 1
            while depth or branch > 1:
                if depth:
                    depth -= 1
                    node = stack[depth]
                else:
                    node, branch = branch ^ 1, branch // 2
                if node != leaf and (
                    owners[node] == owner >= 0 or _between(boxes, leaf, node) >= reach
                ):
                    continue
                if node < width:
                    a, b = 2 * node, 2 * node + 1
                    swap = _between(boxes, leaf, a) < _between(boxes, leaf, b)
                    stack[depth], stack[depth + 1] = a + swap, b - swap
                    depth += 2
                    continue
                reach = 0.0
                for i in range(spans[leaf, 0], spans[leaf, 1]):
                    g, x, y = group[i], points[i, 0], points[i, 1]
                    if owners[node] != g and box_distance2(boxes, node, x, y) < nearest[g]:
                        for j in range(spans[node, 0], spans[node, 1]):
                            apart = (points[j, 0] - x) ** 2 + (points[j, 1] - y) ** 2
                            if apart < nearest[g] and group[j] != g:
                                nearest[g], pairs[g, 0], pairs[g, 1] = apart, i, j
                    reach = max(reach, nearest[g])
        for g in range(n):
            if group[g] == g:  # Equal lengths could close a cycle; any one of it may be left out.
                a, b = _root(parents, pairs[g, 0]), _root(parents, pairs[g, 1])
                if a != b:
                    parents[a], links[count, 0], links[count, 1] = b, pairs[g, 0], pairs[g, 1]
                    count += 1
    return links
