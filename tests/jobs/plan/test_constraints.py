"""Every promise of `plan`, checked with Shapely on random sites with holes, slivers and parts."""

import itertools
import math

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

import geowsn
from tests import oracles

SQUARE = shapely.box(0, 0, 100, 100)
SEEDS = range(3)


def plan(site, **options):
    result = geowsn.plan_deployment(site, crs="local", **options)
    sensors = result.layers["sensors"]
    assert result.summary["lower_bound"] <= result.summary["sensors"] == len(sensors)
    return result.summary, oracles.xy(sensors), sensors


def share_covered(site, centres, radii, k=1):
    return oracles.covered(site, centres, radii, k, segments=256, outer=True).area / site.area


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("model", "cost"), [("A-1", "sensors"), ("B-3", "sensing_energy")])
def test_thinning_saves_and_leaves_no_gap(seed, model, cost):
    site = oracles.random_site(seed)
    tiled = plan(site, radius=35, model=model, optimize="none")[0]
    summary, centres, sensors = plan(site, radius=35, model=model)
    assert summary[cost] <= tiled[cost]
    assert oracles.uncovered(site, centres, sensors["radius_m"]).area == 0
    assert shapely.intersects_xy(site, centres).all()
    assert set(sensors["radius_m"].round(9)) <= {35, round(35 / math.sqrt(5), 9)}


@pytest.mark.parametrize(
    ("count", "radius"), [(2, 55.9017), (5, 32.6169), (9, 23.0645), (14, 18.5513)]
)
def test_known_coverings_of_a_square_are_matched(count, radius):
    assert plan(SQUARE, radius=1.01 * radius)[0]["sensors"] == count


def anneal_briefly(monkeypatch):
    monkeypatch.setattr("geowsn.placement.search.windows._LEAST_TO_ANNEAL", 0)


def test_a_large_site_is_thinned_along_its_edges(monkeypatch):
    monkeypatch.setattr("geowsn.placement.search.areas._WORK", 3e5)
    site = oracles.random_site(0)
    tiled, shed = plan(site, radius=2.6, optimize="none")[1], plan(site, radius=2.6)[1]
    anneal_briefly(monkeypatch)
    annealed = plan(site, radius=2.6)[1]
    assert 600 < len(annealed) <= len(shed) < 0.97 * len(tiled)
    for centres in (shed, annealed):
        assert site.difference(shapely.union_all(oracles.disks(centres, 2.6))).area == 0


@pytest.mark.parametrize(("radius", "work"), [(40, 14e6), (2.6, 3e5)], ids=["whole", "windows"])
def test_the_plan_does_not_depend_on_the_cores(monkeypatch, radius, work):
    monkeypatch.setattr("geowsn.placement.search.areas._WORK", work)
    anneal_briefly(monkeypatch)
    plans = []
    for cores in (1, 3):
        monkeypatch.setattr("geowsn._threads.cores", lambda cores=cores: cores)
        plans.append(plan(oracles.random_site(1), radius=radius)[1])
    assert np.array_equal(*plans)


def test_the_bound_holds_on_a_site_shaped_like_a_range():
    summary = plan(shapely.Point(0, 0).buffer(10, 64), radius=10.1)[0]
    assert (summary["sensors"], summary["lower_bound"]) == (1, 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_build_and_setback(seed):
    site, marsh = oracles.random_site(seed).buffer(6), shapely.Point(10, 0).buffer(20)
    summary, centres, _ = plan(site, radius=40, no_build=marsh, setback=3)
    points = shapely.points(centres)
    assert oracles.uncovered(site, centres, 40).area == 0
    assert shapely.within(points, site).all()
    assert shapely.distance(points, site.boundary.union(marsh)).min() >= 3
    assert summary["unmet"] == []


def test_a_lake_wider_than_the_range_is_explained():
    lake = shapely.box(20, 20, 80, 80)
    summary, centres, _ = plan(SQUARE, radius=20, no_build=lake)
    assert "out of range" in summary["unmet"][0]
    assert not shapely.intersects_xy(lake, centres).any()
    rim = 0.053 * 20  # What is given up beyond the unreachable middle, as documented.
    assert lake.buffer(rim - 20).contains(oracles.uncovered(SQUARE, centres, 20))


def test_no_ground_at_all_gives_an_empty_plan():
    summary = plan(SQUARE, radius=20, setback=60)[0]
    assert (summary["sensors"], summary["coverage"], len(summary["unmet"])) == (0, 0, 1)


def test_standing_outside_can_save_sensors():
    ring = shapely.Point(0, 0).buffer(30).difference(shapely.Point(0, 0).buffer(25))
    assert plan(ring, radius=31, allow_outside=True)[0]["sensors"] == 1
    assert plan(ring, radius=31)[0]["sensors"] > 1


@pytest.mark.parametrize("seed", SEEDS)
def test_existing_sensors_stay_as_they_are(seed):
    site, rng = oracles.random_site(seed), np.random.default_rng(seed)
    old = oracles.points_frame(
        rng.uniform(-50, 50, (4, 2)), id=[7, 3, 9, 1], radius_m=[50, 20, 30, 5], status=list("abcd")
    )
    summary, centres, sensors = plan(site, radius=35, existing=old)
    assert oracles.uncovered(site, centres, sensors["radius_m"]).area == 0
    kept = sensors[sensors["status"] == "existing"]
    assert np.array_equal(oracles.xy(kept), oracles.xy(old))
    assert kept[["id", "radius_m", "status_input"]].values.tolist() == (
        old[["id", "radius_m", "status"]].values.tolist()
    )
    assert sensors["id"].is_unique
    assert summary["new_sensors"] == (sensors["status"] == "new").sum()


def test_a_whole_plan_given_as_existing_needs_no_more():
    first = plan(SQUARE, radius=20, optimize="none")[2]
    assert plan(SQUARE, radius=20, existing=first)[0]["new_sensors"] == 0


@pytest.mark.parametrize(
    ("seed", "k", "optimize"), [(0, 2, "normal"), (1, 3, "none"), (2, 2, "none")]
)
def test_k_fold_coverage_is_not_stacked(seed, k, optimize):
    site = oracles.random_site(seed)
    _, centres, _ = plan(site, radius=50, k=k, optimize=optimize)
    assert oracles.uncovered(site, centres, 50, k).area == 0
    assert pdist(centres).min() > 1


def test_a_budget_with_room_to_spare_wastes_nothing():
    summary = plan(SQUARE, radius=10, budget=12)[0]
    assert (summary["sensors"], summary["unmet"]) == (12, [])
    assert summary["coverage"] == pytest.approx(12 * math.pi / 100, rel=1e-3)


def test_a_budget_that_suffices_is_not_used_up():
    summary = plan(SQUARE, radius=36, budget=10)[0]
    assert (summary["sensors"], summary["coverage"]) == (4, 1)


@pytest.mark.parametrize(("seed", "k"), [(0, 1), (1, 1), (2, 2)])
def test_min_coverage(seed, k):
    site = oracles.random_site(seed)
    summary, centres, _ = plan(site, radius=35, min_coverage=0.9, k=k)
    assert summary["coverage"] >= 0.9
    assert share_covered(site, centres, 35, k) >= 0.9
    assert summary["sensors"] < plan(site, radius=35, k=k, optimize="none")[0]["sensors"]
    assert pdist(centres).min() > 1


def test_a_budget_too_small_for_the_share_is_explained():
    summary = plan(SQUARE, radius=10, budget=3, min_coverage=0.9, optimize="none")[0]
    assert summary["sensors"] == 3
    assert "--budget 3 is too small" in summary["unmet"][0]


@pytest.mark.parametrize("model", ["A-1", "A-3"])
def test_tolerance_survives_any_displacement(model):
    site = oracles.random_site(4)
    _, centres, sensors = plan(site, radius=35, tolerance=3, model=model, optimize="none")
    assert oracles.uncovered(site, centres, sensors["radius_m"] - 3).area == 0


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("k", [1, 2])
def test_sites_match_brute_force(seed, k):
    site = oracles.random_site(seed, size=30)
    poles = np.random.default_rng(seed).uniform(-35, 35, (9, 2))
    summary, centres, sensors = plan(site, radius=42, k=k, sites=oracles.points_frame(poles))
    assert np.array_equal(centres, poles[sensors["id"] - 1])

    def area(chosen):
        return oracles.covered(site, chosen, 42, k, segments=16).area

    most = area(poles)
    assert area(centres) == pytest.approx(most, rel=1e-4)
    fewer = itertools.combinations(poles, len(centres) - 1)
    assert all(area(chosen) < most - 1e-9 for chosen in fewer)
    assert (summary["optimal"], summary["optimality_gap"]) == (True, 0)
    assert bool(summary["unmet"]) == (most < site.area - 1e-9)


def test_sites_with_a_budget_or_a_share_match_brute_force():
    poles = np.random.default_rng(0).uniform(0, 100, (9, 2))
    best = max(share_covered(SQUARE, some, 30) for some in itertools.combinations(poles, 3))
    options = {"radius": 30, "sites": oracles.points_frame(poles)}
    summary = plan(SQUARE, budget=3, **options)[0]
    assert summary["coverage"] == pytest.approx(best, rel=1e-4)
    assert summary["optimal"]
    assert plan(SQUARE, min_coverage=best - 1e-3, **options)[0]["sensors"] == 3
    assert plan(SQUARE, min_coverage=best + 1e-3, **options)[0]["sensors"] == 4


def test_sites_heed_no_build_and_existing():
    poles = oracles.points_frame([(50, 50), (25, 50), (75, 50)], id=["mid", "west", "east"])
    options = {"radius": 75, "sites": poles}
    assert plan(SQUARE, **options)[2]["id"].tolist() == ["mid"]
    pond = shapely.Point(50, 50).buffer(5)
    assert plan(SQUARE, no_build=pond, **options)[2]["id"].tolist() == ["west", "east"]
    assert plan(SQUARE, existing=shapely.Point(50, 51), **options)[0]["new_sensors"] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sites": SQUARE.centroid, "model": "A-3"}, "--model has no meaning"),
        ({"setback": 2, "allow_outside": True}, "no edge to keep from"),
        ({"corridor": 5}, "widens lines"),
        ({"tolerance": 20}, "leaves no range"),
        ({"k": 0}, "whole number"),
        ({"min_coverage": 95}, "such as 0.95"),
        ({"budget": 1, "k": 2}, "can cover nothing"),
        ({"time_limit": 5}, "only to --sites"),
        ({"optimize": "hard"}, "none, normal, best"),
    ],
)
def test_options_without_meaning_are_refused(options, message):
    with pytest.raises(geowsn.InputError, match=message):
        plan(SQUARE, radius=20, **options)


def test_a_setback_from_no_build_keeps_far_mounts():
    mast = oracles.points_frame([(50, -500)], radius_m=[700])
    options = {"sites": mast, "no_build": shapely.box(1, 1, 2, 2), "allow_outside": True}
    assert plan(SQUARE, radius=10, setback=5, **options)[0]["coverage"] == 1


def test_a_mount_that_is_taken_is_not_used_again():
    poles = oracles.points_frame([(50, 50), (55, 50)])
    sensors = plan(SQUARE, radius=90, k=2, sites=poles, existing=poles[:1])[2]
    assert sensors["id"].tolist() == [1, 2]


def test_deep_overlaps_are_chosen_from_a_subset_with_honest_bounds(monkeypatch):
    poles = oracles.points_frame(np.random.default_rng(0).uniform(0, 100, (40, 2)))
    exact = plan(SQUARE, radius=30, sites=poles, budget=3)[0]
    fewest = plan(SQUARE, radius=30, sites=poles)[0]["sensors"]
    monkeypatch.setattr("geowsn.placement.candidates.mounts._MOST_ENTRIES", 2000)
    monkeypatch.setattr("geowsn.cover.engine._MOST_ENTRIES", 10)
    rough = plan(SQUARE, radius=30, sites=poles, budget=3)[0]
    assert (
        rough["coverage"] <= exact["coverage"] <= rough["coverage"] / (1 - rough["optimality_gap"])
    )
    assert 4 <= plan(SQUARE, radius=30, sites=poles)[0]["lower_bound"] <= fewest


def test_thousands_of_existing_sensors_that_cover_everything_need_no_more():
    existing = shapely.multipoints(np.mgrid[0:100:43j, 0:100:43j].reshape(2, -1).T)
    assert plan(SQUARE, radius=2.5, existing=existing)[0]["sensors"] == 43**2
