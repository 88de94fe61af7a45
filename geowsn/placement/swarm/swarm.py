"""Up to about a thousand disks, of which the first few move."""

import numpy as np
import shapely

from geowsn._threads import checkpoint
from geowsn._types import Bools, Floats, Ints
from geowsn.geometry.region import prepare_region
from geowsn.placement.swarm.descent import VECTORS
from geowsn.placement.swarm.goal import Goal
from geowsn.placement.swarm.moves import try_moves
from geowsn.placement.swarm.tables import ALL, ANCHOR, DISK, MEMORY, MOVE, RULES, Table, Tables

_SKIN = 0.35  # How far a disk may stray before its lists are made anew, in radii.
_ANCHOR_STIFFNESS = 0.8
_JITTER = 1e-8  # Radii differ by this share, so that no three circles of a lattice meet in a point.
_NO_KICKS = np.empty((0, 0, 2))
_CALL_WORK = 300
_MOVES_AT_ONCE = 512  # between two chances to stop, if k is 1; a move takes about k² times as long


def blank_moves(count: int, *, free: int = 0, steps: int = 0) -> Table:
    """Moves that change no disk, and are kept if the shortfall falls."""
    moves = np.zeros(count, MOVE)
    moves["disk"], moves["free"], moves["steps"], moves["patience"] = -1, free, steps, 8
    return moves


class Swarm:
    """Disks and their shortfall: the area that they miss, plus the goal's penalties.

    The first ``movable`` may move, or be parked, which takes them out of play.
    """

    def __init__(self, goal: Goal, centres: Floats, radii: Floats, movable: int, parked: int = 0):
        """The last ``parked`` of the movable disks start out of play."""
        self.goal, self.movable = goal, movable
        self._rule_table, self._disks = np.zeros(1, RULES), np.zeros(len(radii), DISK)
        self._rules, disks = self._rule_table[0], self._disks
        disks["x"], disks["y"] = centres.T
        disks["radius"] = disks["size"] = radii * (
            1 - _JITTER * (np.arange(len(radii)) * 0.618034 % 1)
        )
        disks["radius"][movable - parked : movable] = 0.0
        self._anchors = np.zeros(len(goal.anchors) if len(radii) else 0, ANCHOR)
        self._anchors["x"], self._anchors["y"] = goal.anchors[: len(self._anchors)].T
        self._anchors["stiffness"] = _ANCHOR_STIFFNESS
        skin = _SKIN * radii[:movable].max(initial=0.0) or 1e-9
        for name, value in zip(
            ("spacing", "skin", "origin_x", "origin_y", "k", "unpaid", "movable"),
            (goal.spacing, skin, *goal.origin, goal.k, goal.unpaid, movable),
            strict=True,
        ):
            self._rules[name] = value
        self._make_room(24 + 16 * goal.k, min(len(goal.region.vertices), 512))

    def _make_room(self, neighbours: int, edges: int) -> None:
        """Allocate lists of these lengths, or longer if need be, and measure everything."""
        goal, count = self.goal, len(self._disks)
        self._disks["home_x"], self._disks["neighbours"], self._disks["role"] = np.nan, 0, 0
        self._rules["cramped"] = 0
        self._tables = Tables(
            self._rule_table,
            self._disks,
            self._anchors,
            goal.edges,
            goal.region,
            goal.ground,
            np.empty((count, neighbours), np.uint32),
            np.empty((count, edges), np.uint32),
            np.empty(count, np.uint32),
            np.empty(len(self._anchors) + 1, np.uint32),
            np.empty((neighbours, 4)),
            np.empty((2 * edges, 6)),
            np.zeros((VECTORS, 2 * max(self.movable, MEMORY))),
        )
        self.settle(0)

    def run(self, moves: Table, kicks: Floats = _NO_KICKS) -> Table:
        """Try the moves in turn; return them with their outcomes."""
        disks, excess = self._disks, self._rules["excess"]
        saved = disks["x"].copy(), disks["y"].copy(), disks["radius"].copy()
        self._rules["work"] += _CALL_WORK
        at_once = max(_MOVES_AT_ONCE // self.goal.k**2, 1)
        for first in range(0, len(moves), at_once):
            checkpoint()
            try_moves(self._tables, moves[first : first + at_once], kicks[first : first + at_once])
            if self._rules["cramped"]:
                break
        else:
            return moves
        (disks["x"], disks["y"], disks["radius"]), self._rules["excess"] = saved, excess
        rooms = self._tables.neighbour_lists.shape[1], self._tables.edge_lists.shape[1]
        is_full = disks["neighbours"].max() == rooms[0], disks["edges"].max() == rooms[1]
        grows = is_full if any(is_full) else (True, True)  # The full list may have shrunk since.
        self._make_room(rooms[0] * (4 if grows[0] else 1), rooms[1] * (4 if grows[1] else 1))
        moves["kept"] = 0
        return self.run(moves, kicks)

    def take_work(self) -> int:
        """The effort spent since this was last asked, in evaluations of one disk."""
        work, self._rules["work"] = int(self._rules["work"]), 0
        return work

    @property
    def centres(self) -> Floats:
        """Where the movable disks are."""
        own = self._disks[: self.movable]
        return np.column_stack([own["x"], own["y"]])

    @property
    def sizes(self) -> Floats:
        """The radii of the movable disks when in play."""
        sizes: Floats = self._disks["size"][: self.movable]
        return sizes

    @property
    def in_play(self) -> Bools:
        """Which movable disks are not parked."""
        playing: Bools = self._disks["radius"][: self.movable] > 0
        return playing

    @property
    def shortfall(self) -> float:
        """The missed area, counted once for each disk that is wanting, plus the penalties."""
        whole = (self.goal.k - self.goal.unpaid) * self.goal.region.area
        return whole + float(self._disks["term"].sum() + self._anchors["term"].sum())

    def charge(self, price: float, stiffness: float, excess: float) -> None:
        """Make moves pay ``price + stiffness × excess`` for each squared radius that they add.

        ``excess`` follows the sum of the squared radii in play, from the value given here.
        """
        self._rules["price"], self._rules["stiffness"] = price, stiffness
        self._rules["excess"] = excess

    def noise(self, radii: Floats) -> Floats:
        """The worth below which disks of these radii may have none."""
        return 1e-10 * radii**2 + 1e-15 * float(np.abs(self._disks["term"]).sum())

    def settle(self, steps: int, stall: float = 0.0) -> None:
        """Let all slide together, until a few steps gain less than a share of the shortfall."""
        move = blank_moves(1, free=ALL, steps=steps)
        move["forced"], move["stall"], move["bar"] = 1, stall, -self.shortfall
        self.run(move)

    def nudge(self, spots: Floats, free: int, steps: int) -> None:
        """Let the ``free`` disks nearest to each spot settle, one spot after another."""
        moves = blank_moves(len(spots), free=free, steps=steps)
        moves["x"], moves["y"] = spots.T
        self.run(moves)

    def shed(self, rows: Ints, free: int, bars: Floats) -> None:
        """Park each disk in turn, if less than its bar is lost once the ``free`` nearest settle."""
        moves = blank_moves(len(rows), free=free, steps=80)
        moves["disk"], moves["bar"], moves["enough"], moves["stall"] = rows, bars, bars / 100, 0.1
        self.run(moves)

    def worths(self, rows: Ints) -> Floats:
        """What the shortfall would rise by without each of some disks."""
        return self.park(rows, -np.inf)

    def park(self, rows: Ints, below: Floats | float) -> Floats:
        """What each disk in turn is worth. Those worth less than ``below`` are parked."""
        moves = blank_moves(len(rows))
        moves["disk"], moves["bar"] = rows, below
        worths: Floats = self.run(moves)["change"]
        return worths


def warm_up() -> None:
    """Run the kernel once, and no other."""
    square = prepare_region(shapely.box(0, 0, 1, 1))
    Swarm(Goal(square, square), np.zeros((1, 2)), np.ones(1), 1)
