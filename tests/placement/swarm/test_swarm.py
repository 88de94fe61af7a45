"""The search's own measure of area, against the exact kernel, Shapely and closed forms."""

import numpy as np
import pytest
import shapely

from geowsn._threads import Stopped, stopped_by
from geowsn.geometry.coverage import covered_area
from geowsn.geometry.gaps import find_gaps
from geowsn.geometry.region import prepare_region
from geowsn.placement.search.proposals import propose
from geowsn.placement.swarm import tiles
from geowsn.placement.swarm.goal import Goal
from geowsn.placement.swarm.moves import try_moves
from geowsn.placement.swarm.swarm import Swarm, blank_moves
from geowsn.placement.swarm.tables import ALL
from tests import oracles

ANYWHERE = prepare_region(shapely.box(-1e7, -1e7, 1e7, 1e7))


def missed(goal, centres, radii):
    layers = range(goal.unpaid + 1, goal.k + 1)
    return sum(goal.region.area - covered_area(goal.region, centres, radii, m) for m in layers)


def scene(seed, k=1, unpaid=0, count=30):
    rng = np.random.default_rng(seed)
    goal = Goal(prepare_region(oracles.random_site(seed)), ANYWHERE, k, unpaid)
    return goal, rng.uniform(-90, 90, (count, 2)), rng.uniform(5, 40, count)


def test_four_disks_find_the_cover_of_a_square():
    square = prepare_region(shapely.box(0, 0, 1, 1))
    centres = np.array([(0.1, 0.2), (0.6, 0.1), (0.3, 0.9), (1.2, 0.7)])
    swarm = Swarm(Goal(square, square), centres, np.full(4, np.sqrt(2) / 4), 4)
    swarm.settle(500)
    assert swarm.centres == pytest.approx(np.array([(1, 1), (3, 1), (1, 3), (3, 3)]) / 4, abs=2e-3)


@pytest.mark.parametrize(("k", "unpaid"), [(1, 0), (2, 0), (3, 0), (3, 2)])
@pytest.mark.parametrize("seed", range(4))
def test_the_shortfall_stays_the_missed_area_through_kept_and_undone_moves(seed, k, unpaid):
    goal, centres, radii = scene(seed, k, unpaid)
    swarm, rng, kept = Swarm(goal, centres, radii, 24, parked=3), np.random.default_rng(seed), []
    for _ in range(3):
        now = np.vstack([swarm.centres[swarm.in_play], centres[24:]])
        sizes = np.r_[swarm.sizes[swarm.in_play], radii[24:]]
        assert swarm.shortfall == pytest.approx(missed(goal, now, sizes), abs=1e-3)
        swarm.charge(0.5, 0.0, 0.0)
        moves = propose(swarm, find_gaps(goal.region, now, sizes, k), 30.0, 50.0, rng)
        kept += swarm.run(*moves)["kept"].tolist()
    assert set(kept) == {0, 1}


@pytest.mark.parametrize("k", [1, 2])
def test_worth_is_what_removal_loses(k):
    goal, centres, radii = scene(k, k)
    every, whole = np.arange(30), missed(goal, centres, radii)
    lost = [missed(goal, centres[every != i], radii[every != i]) - whole for i in every]
    assert tiles.worths(goal, centres, radii, 30) == pytest.approx(lost, abs=1e-3)


def test_islands_and_holes_within_a_disk_count_whole():
    site = (
        shapely.box(0, 0, 9, 9).difference(shapely.box(4, 4, 5, 5)).union(shapely.box(20, 0, 21, 2))
    )
    goal = Goal(prepare_region(site), ANYWHERE)
    swarm = Swarm(goal, np.array([(4.5, 4.5), (20.0, 1.0), (20.5, 1.0)]), np.full(3, 3.0), 3)
    assert swarm.shortfall == pytest.approx(81 - 9 * np.pi, abs=1e-5)


def test_a_lattice_whose_circles_meet_in_points_and_stand_on_each_other_is_measured():
    goal = Goal(prepare_region(shapely.box(5e5, 6e6, 5e5 + 6, 6e6 + 6)), ANYWHERE, k=3)
    centres = np.tile(np.mgrid[:7, :7].reshape(2, -1).T + np.array([5e5, 6e6]), (2, 1))
    radii = np.full(len(centres), np.sqrt(0.5))
    assert Swarm(goal, centres, radii, 0).shortfall == pytest.approx(36 * (2 - np.pi / 2), abs=1e-4)


def test_lists_grow_for_crowded_disks_and_jagged_edges():
    rng, angles = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    outline = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(0.9, 1.1, (3000, 1))
    goal = Goal(prepare_region(shapely.Polygon(outline)), ANYWHERE)
    centres, radii = rng.normal(0, 0.02, (120, 2)), np.full(120, 0.95)
    swarm = Swarm(goal, centres, radii, 120)
    assert swarm.shortfall == pytest.approx(missed(goal, centres, radii), abs=1e-6)


def test_an_anchor_draws_a_distant_disk_to_an_islet():
    islet = prepare_region(shapely.box(3, 0, 3.01, 0.01))
    goal = Goal(islet, ANYWHERE, anchors=np.array([(3.0, 0.0)]))
    swarm = Swarm(goal, np.zeros((1, 2)), np.ones(1), 1)
    assert swarm.shortfall == pytest.approx(1e-4 + 0.8 * 2**2)
    swarm.settle(60)
    assert np.hypot(*(swarm.centres[0] - (3, 0))) < 1.001


def test_tiles_agree_with_one_swarm(monkeypatch):
    rng = np.random.default_rng(1)
    goal = Goal(prepare_region(shapely.Point(0, 0).buffer(40)), ANYWHERE)
    centres, radii = rng.uniform(-42, 42, (900, 2)), np.r_[np.full(899, 1.5), 15.0]
    whole = tiles.worths(goal, centres, radii, 899)
    monkeypatch.setattr(tiles, "MOST_DISKS", 10)
    assert tiles.worths(goal, centres, radii, 899) == pytest.approx(whole, abs=1e-5)
    kept, before = tiles.needed(goal, centres, radii, np.arange(899)), missed(goal, centres, radii)
    assert missed(goal, centres[kept], radii[kept]) == pytest.approx(before, abs=1e-6)
    assert tiles.worths(goal, centres[kept], radii[kept], kept.sum()).min() > 0
    settled = np.vstack([tiles.settle(goal, centres, radii, 899, 30), centres[899:]])
    assert missed(goal, settled, radii) < 0.7 * before


def test_crowding_counts_only_where_a_disk_can_move():
    goal = Goal(prepare_region(shapely.box(0, 0, 1, 1)), ANYWHERE, k=2, spacing=0.5)
    centres, radii = np.array([(0.0, 0.0), (0.1, 0.0)]), np.full(2, 5.0)
    assert Swarm(goal, centres, radii, 0).shortfall == pytest.approx(0, abs=1e-9)
    swarm = Swarm(goal, centres, radii, 1)
    assert swarm.shortfall == pytest.approx(30 * 0.4**2)
    swarm.settle(50)
    assert np.hypot(*(swarm.centres[0] - centres[1])) > 0.499


def test_lists_grow_when_a_disk_joins_a_full_crowd_as_another_leaves():
    goal = Goal(prepare_region(shapely.box(-5, -5, 15, 5)), ANYWHERE)
    centres = np.vstack([(10, 0), np.random.default_rng(0).normal(0, 0.1, (40, 2))])
    swarm, move = Swarm(goal, centres, np.ones(41), 41), blank_moves(1, free=ALL)
    move["shaken"], move["forced"] = 2, 1
    swarm.run(move, np.array([[(-10.0, 0.0), (10.0, 0.0)]]))
    assert swarm.centres[:2] == pytest.approx(np.array([(0, 0), centres[1] + (10, 0)]), abs=1e-5)
    assert swarm.shortfall == pytest.approx(missed(goal, swarm.centres, np.ones(41)), abs=1e-5)


def test_a_batch_of_deep_moves_can_be_stopped_part_way(monkeypatch):
    swarm, stop, tried = Swarm(*scene(0, k=8), 30), np.zeros(1, bool), []

    def interrupted(tables, moves, kicks):
        try_moves(tables, moves, kicks)
        tried.extend(moves)
        stop[0] = True

    monkeypatch.setattr("geowsn.placement.swarm.swarm.try_moves", interrupted)
    with pytest.raises(Stopped), stopped_by(stop):
        swarm.nudge(np.zeros((96, 2)), 10, 5)
    assert 0 < len(tried) <= 12


@pytest.mark.parametrize(("radius", "left"), [(1.36, 4), (1.33, 5)])
def test_a_disk_is_shed_only_if_the_others_close_its_gap(radius, left):
    strip = prepare_region(shapely.box(0, -0.5, 10, 0.5))  # Four disks need hypot(1.25, 0.5).
    centres = np.column_stack([np.arange(1.0, 10, 2), np.zeros(5)])
    swarm = Swarm(Goal(strip, strip), centres, np.full(5, radius), 5)
    swarm.shed(np.arange(5), 5, np.full(5, 1e-7))
    assert swarm.in_play.sum() == left
    assert covered_area(strip, swarm.centres[swarm.in_play], radius) > 10 - 1e-6
