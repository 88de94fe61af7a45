"""Rearrange sensors so that they leave less uncovered.

A move adds a sensor at a gap, removes one that is of little use, or shakes a few; then the
neighbours settle, and the result is kept by Metropolis's rule. Sensors have a price, which rises
while there are too many and falls while there are too few. So one that is spare in one corner
finds its way to another, without any move having to guess both places at once.

Moves are judged with radii slightly too small. That puts the whole layout under pressure, so that
slack won anywhere counts as progress, and not only next to the last gap.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geowsn.geometry.gaps import find_gaps
from geowsn.geometry.neighbours import count_over
from geowsn.placement.layout import Layout, spread
from geowsn.placement.search.problem import SHRINK, Problem
from geowsn.placement.search.proposals import propose
from geowsn.placement.search.repair import fillers, gap_outlines, repair
from geowsn.placement.swarm.swarm import Swarm


class _Regime(NamedTuple):
    """The share of the radii that counts; the top temperature and a first price, in radii²."""

    pressure: float
    heat: float
    price: float


_USUAL = _Regime(0.99, 0.02, 0.05)  # At this price, about as many pay their way as close the gaps.
_FINE = _Regime(0.997, 0.008, 0.02)
_PARTIAL = _Regime(SHRINK, 0.05, 1.0)
_FINE_BELOW = 0.01  # A miss this small, in squared radii, is sometimes annealed finely.
_NEARLY_CLOSED = 0.002  # A miss this small is worth trying on the true outlines.
_CLOSED = 1e-8
_SPARES = 5
_PRICE_RATE = 0.12  # Each sensor too many raises the price by this share, for each batch of moves,
_PRICE_STIFFNESS = 0.3  # and by this share within a batch.
_CALL_WORK = 1000  # What a call from Python costs beside its evaluations.


@dataclass(frozen=True)
class Attempt:
    """A layout, the area that it misses, and whether it was checked and meets the problem."""

    layout: Layout
    missed: float
    is_met: bool = False


def by_miss(attempt: Attempt) -> tuple[bool, float]:
    """The key that sorts attempts best first."""
    return not attempt.is_met, attempt.missed


class Annealer:
    """One chain of moves, on a problem small enough for one swarm.

    ``work`` counts evaluated disks, the measure of effort.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng, self.work = problem, rng, 0
        self._goal, self._regime = problem.rough, _PARTIAL if problem.allowance else _USUAL
        self._markup = 1.0  # the price of a sensor, over the regime's

    def _shed(self, layout: Layout, cost: float) -> Layout:
        """Drop the sensors that give least for their cost, a few at a time, down to a total."""
        problem = self.problem
        if problem.cost(layout) <= cost + 1e-9:
            return layout
        swarm, left = self._swarm(layout, self._regime), layout
        while len(left.classes) and problem.cost(left) > cost + 1e-9:
            rows = np.flatnonzero(swarm.in_play)
            swarm.park(rows[problem.surplus(left, swarm.worths(rows), cost)], np.inf)
            swarm.settle(18, 0.003)
            left = _in_play(swarm, layout)
            self.work += swarm.take_work() + _CALL_WORK
        return left

    def _finished(self, layout: Layout) -> Attempt:
        """The layout settled at its true radii."""
        problem, classes = self.problem, layout.classes
        for goal, stall in ((problem.rough, 0.015), (problem.goal, 0.003)):
            swarm = Swarm(goal, *problem.disks(layout, SHRINK), len(classes))
            swarm.settle(600, 1e-4 if problem.allowance else stall)
            self.work += swarm.take_work() + _CALL_WORK
            layout = Layout(swarm.centres, classes)
            if problem.allowance or goal.spacing:  # The shortfall need not vanish for it to do.
                continue
            if swarm.shortfall > _NEARLY_CLOSED * problem.reach**2:
                return Attempt(layout, swarm.shortfall)
            if goal.region is problem.goal.region and swarm.shortfall < _CLOSED * problem.reach**2:
                break
        gaps = problem.gaps(layout := problem.grounded(layout))
        self.work += 6 * len(classes) + 3 * _CALL_WORK
        missed = gaps.area if problem.allowance else max(swarm.shortfall, gaps.area)
        return Attempt(layout, missed, problem.is_met(gaps))

    def _grown(self, attempt: Attempt, cost: float) -> Attempt:
        """Add sensors at the largest gaps, ever more at a time, until they close; up to a cost."""
        problem, added = self.problem, 0
        while not attempt.is_met and (room := cost + 1e-9 - problem.cost(attempt.layout)) > 0:
            if room < problem.costs[-1]:
                break
            if not (outlines := gap_outlines(problem, problem.gaps(attempt.layout))):
                break
            new = fillers(problem, outlines, max(added, 1))
            new = new.subset(np.cumsum(problem.costs[new.classes]) <= room)
            if not len(new.classes):
                break
            added += len(new.classes)
            self._reprice(-len(new.classes))
            self.work += 30 * len(attempt.layout.classes) + 5 * _CALL_WORK
            attempt = self._finished(attempt.layout.joined(new))
        return attempt

    def patched(self, layout: Layout, cost: float) -> Layout | None:
        """The layout repaired with small sensors, if there are such and that is below a cost."""
        problem = self.problem
        if len(problem.costs) == 1 or problem.allowance:
            return None
        layout = repair(problem, layout)
        self.work += 400 * len(layout.classes) + 20 * _CALL_WORK
        is_better = problem.cost(layout) < cost - 1e-9 and problem.is_met(problem.gaps(layout))
        return layout if is_better else None

    def at_cost(self, layout: Layout, cost: float) -> Attempt:
        """A layout cut down to a cost or grown towards it, and settled."""
        return self._grown(self._finished(self._shed(layout, cost)), cost)

    def at_a_price(self, layout: Layout, work: float) -> Layout:
        """Anneal with as many sensors as pay their way; not for a problem with an allowance."""
        self._markup = 1.0
        for layout, _ in self._cooling(layout, None, work, _USUAL, 1.0):  # noqa: B007, B020
            pass
        return layout

    def anneal(self, best: Attempt, cost: float, work: float, warmth: float) -> Attempt:
        """The least miss at no more than ``cost``. Stops early once the problem is met.

        ``warmth``, up to 1, scales the temperature at the start.
        """
        problem, regime, unchecked = self.problem, self._regime, None
        if regime is _USUAL and best.missed < _FINE_BELOW * problem.reach**2:
            regime = (_USUAL, _FINE)[self.rng.integers(2)]
        least = due = math.inf
        for layout, shortfall in self._cooling(best.layout, cost, work, regime, warmth):
            if problem.cost(layout) <= cost + 1e-9 and shortfall < least:
                least, unchecked = shortfall, layout
                if least < due:  # It may have gained enough since the last look.
                    attempt, unchecked = self._finished(layout), None
                    due = least - (attempt.missed - problem.allowance) / 2
                    if (best := min(best, attempt, key=by_miss)).is_met:
                        break
        return best if unchecked is None else min(best, self._finished(unchecked), key=by_miss)

    def anchor_misses(self, layout: Layout) -> None:
        """Give more weight from now on to the corners that a layout clearly misses.

        A gap that costs less than a sensor would otherwise be put up with for ever.
        """
        problem, goal, corners = self.problem, self._goal, self._goal.region.vertices
        missed = corners[count_over(*problem.disks(layout, 1.02), corners) < goal.k]
        if len(missed) and not problem.allowance:
            anchors = np.vstack([goal.anchors, missed[spread(missed, problem.reach / 8)]])
            self._goal = replace(goal, anchors=anchors)

    def _cooling(
        self, layout: Layout, cost: float | None, work: float, regime: _Regime, warmth: float
    ) -> Iterator[tuple[Layout, float]]:
        """The layout and its shortfall after each batch of moves, as the temperature falls to 0."""
        problem, rng, goal, square = self.problem, self.rng, self._goal, self.problem.reach**2
        if not len(layout.classes) or work <= 0:
            return
        stop = self.work + work
        stock = layout.joined(layout.subset(rng.integers(len(layout.classes), size=_SPARES)))
        swarm = self._swarm(stock, regime, _SPARES)
        swarm.settle(30, 1e-4)
        layout = _in_play(swarm, stock)
        while self.work < stop and len(layout.classes):
            excess = 0.0 if cost is None else problem.cost(layout) - cost
            self._reprice(excess)
            price = regime.price * self._markup
            stiffness = 0.0 if cost is None else _PRICE_STIFFNESS * price / square
            swarm.charge(price, stiffness, excess * square)
            gaps = find_gaps(goal.region, *problem.disks(layout, regime.pressure), goal.k)
            heat = regime.heat * square * warmth * (stop - self.work) / work
            swarm.run(*propose(swarm, gaps, problem.reach, heat, rng))
            swarm.settle(8, 1e-3)
            self.work += swarm.take_work() + 4 * len(layout.classes) + 4 * _CALL_WORK
            layout = _in_play(swarm, stock)
            yield layout, swarm.shortfall

    def _reprice(self, excess: float) -> None:
        factor = math.exp(_PRICE_RATE * min(max(excess, -5), 5))
        self._markup = min(max(self._markup * factor, 0.01), 100)

    def _swarm(self, layout: Layout, regime: _Regime, parked: int = 0) -> Swarm:
        self.work += _CALL_WORK
        disks = self.problem.disks(layout, regime.pressure)
        return Swarm(self._goal, *disks, len(layout.classes), parked)


def _in_play(swarm: Swarm, stock: Layout) -> Layout:
    return Layout(swarm.centres, stock.classes).subset(swarm.in_play)
