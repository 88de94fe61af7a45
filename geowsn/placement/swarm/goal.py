"""What a swarm is after."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from geowsn._types import Floats
from geowsn.geometry.region import Region
from geowsn.placement.swarm.tables import EDGE, Table


@dataclass(frozen=True)
class Goal:
    """Cover ``region`` ``k`` times from ``ground``, with disks ``spacing`` apart.

    The first ``unpaid`` disks over a point earn nothing. That is none if all must be covered,
    and k − 1 if only some must, since ground that falls short is then worth nothing.

    Anchors are points that pull at the nearest disk while they are uncovered. They lend weight to
    gaps whose area is too small to matter.
    """

    region: Region
    ground: Region
    k: int = 1
    unpaid: int = 0
    spacing: float = 0.0
    anchors: Floats = field(default_factory=lambda: np.empty((0, 2)))

    @cached_property
    def unanchored(self) -> "Goal":
        """The goal without its anchors."""
        return replace(self, anchors=np.empty((0, 2))) if len(self.anchors) else self

    @cached_property
    def plain(self) -> "Goal":
        """The goal with no wish but for area."""
        return replace(self.unanchored, spacing=0.0) if self.spacing else self.unanchored

    def anchored_at(self, anchors: Floats) -> "Goal":
        """The goal with other anchors, which shares the table of edges with this one."""
        goal = replace(self, anchors=anchors)
        vars(goal)["edges"] = self.edges
        return goal

    @property
    def origin(self) -> Floats:
        """The point about which Green's sums are taken, near enough to lose no digits."""
        origin: Floats = self.region.vertices[:1].sum(axis=0)
        return origin

    @cached_property
    def edges(self) -> Table:
        """A row for the edge that leaves each vertex of the region."""
        xy, firsts = self.region.vertices, self.region.ring_starts
        lasts = firsts[1:] - 1
        along = np.roll(xy, -1, axis=0) - xy
        along[lasts] = 0.0
        x, y = (xy - self.origin).T
        swept = 0.5 * (x * along[:, 1] - y * along[:, 0])
        edges = np.zeros(len(xy), EDGE)
        edges["x"], edges["y"] = (xy + along / 2).T
        edges["half"] = 0.5 * np.hypot(*along.T) + 1e-14 * np.abs(xy).max(initial=0.0)
        edges["before"] = np.cumsum(swept) - swept
        edges["ring"][firsts[:-1]] = edges["before"][lasts] - edges["before"][firsts[:-1]]
        return edges
