"""A covering problem, and a layout of sensors for it."""

from dataclasses import dataclass

import numpy as np
import shapely

from geowsn._types import Floats, Ints
from geowsn.geometry.gaps import Gaps, find_gaps
from geowsn.geometry.neighbours import count_over
from geowsn.geometry.region import Region, prepare_region, pull_inside
from geowsn.placement.layout import Layout, spread
from geowsn.placement.swarm import tiles
from geowsn.placement.swarm.goal import Goal

SHRINK = 1 - 1.5e-4
"""Descents work with radii this much smaller, so that nearly closing a gap closes it."""

_ROUGHNESS = (0.001, 0.003, 0.008)  # radii
_ROUGH_VERTICES = 3  # for each squared radius of area and each radius of outline


def rough_region(polygons: shapely.Geometry, region: Region, radius: float) -> Region:
    """Prepared polygons, without the detail that disks of this radius hardly notice."""
    most, rough = _ROUGH_VERTICES * (region.area / radius**2 + polygons.length / radius), polygons
    for tolerance in _ROUGHNESS:
        if shapely.get_num_coordinates(rough) <= most:
            break
        rough = polygons.simplify(tolerance * radius)
    return region if rough is polygons else prepare_region(rough)


@dataclass(frozen=True)
class Problem:
    """Cover ``target`` with disks of the radii ``reaches``, helped by some that are fixed.

    ``goal.region`` is the target prepared for the kernel. ``costs`` is 1 for the largest class.
    ``rough`` is the goal with outlines of few vertices, which serves until the gaps are nearly
    closed. ``allowance`` is the area that may stay uncovered.
    """

    target: shapely.Geometry
    goal: Goal
    rough: Goal
    reaches: Floats
    costs: Floats
    fixed_centres: Floats
    fixed_radii: Floats
    allowance: float = 0.0

    @property
    def reach(self) -> float:
        """The largest radius."""
        return float(self.reaches[0])

    def cost(self, layout: Layout) -> float:
        """What is minimised: the count, or with several classes the sensing energy."""
        return float(self.costs[layout.classes].sum())

    def disks(self, layout: Layout, shrink: float = 1.0) -> tuple[Floats, Floats]:
        """The centres and radii of the layout, followed by the fixed ones."""
        radii = np.concatenate([shrink * self.reaches[layout.classes], self.fixed_radii])
        return np.concatenate([layout.centres, self.fixed_centres]), radii

    def gaps(self, layout: Layout, since: Gaps | None = None) -> Gaps:
        """What the layout leaves uncovered. ``since`` is as in `find_gaps`."""
        return find_gaps(self.goal.region, *self.disks(layout), self.goal.k, since)

    def is_met(self, gaps: Gaps) -> bool:
        """Whether no more is uncovered than may be."""
        return gaps.area <= self.allowance if self.allowance else not len(gaps)

    def grounded(self, layout: Layout) -> Layout:
        """The layout with every sensor on the nearest allowed point."""
        return Layout(pull_inside(self.goal.ground, layout.centres), layout.classes)

    def least_useful(self, layout: Layout, worths: Floats) -> Ints:
        """Some sensors of the less useful half that do not overlap, the least useful first."""
        order = np.argsort(worths / self.costs[layout.classes], kind="stable")
        order = order[: len(order) // 2 + 1]
        return order[
            spread(layout.centres[order], self.reach + self.reaches[layout.classes[order]])
        ]

    def surplus(self, layout: Layout, worths: Floats, cost: float) -> Ints:
        """The sensors to drop next on the way down to a cost: a little over half the way."""
        order = self.least_useful(layout, worths)
        costs = self.costs[layout.classes[order]]
        wanted = max((self.cost(layout) - cost) * 0.55 - 1e-9, 1e-9)
        return order[np.cumsum(costs) - costs < wanted]

    def pruned(self, layout: Layout) -> Layout:
        """The layout without sensors that add nothing; the dearest, then the latest, go first."""
        goal, (centres, radii) = self.goal, self.disks(layout)
        others = count_over(centres, radii, layout.centres) - 1
        is_needed = (goal.unpaid <= others) & (others < goal.k)  # at its own centre
        is_needed &= (pull_inside(goal.region, layout.centres) == layout.centres).all(axis=1)
        suspects = np.flatnonzero(~is_needed)[::-1]
        suspects = suspects[np.argsort(layout.classes[suspects], kind="stable")]
        return layout.subset(tiles.needed(goal, centres, radii, suspects)[: len(layout.classes)])
