import math

import numpy as np
import pytest
import shapely

from geowsn.geometry.gaps import find_gaps
from geowsn.geometry.region import prepare_region
from tests import oracles


def grid(count, spacing):
    return spacing * np.mgrid[:count, :count].reshape(2, -1).T.astype(float)


def test_circles_through_one_point_leave_no_gap():
    gaps = find_gaps(prepare_region(shapely.box(0, 0, 9, 9)), grid(10, 1), math.sqrt(0.5))
    assert (len(gaps), gaps.area) == (0, 0.0)


def test_gaps_too_small_to_show_in_a_sum_of_areas_are_found():
    region = prepare_region(shapely.box(0, 0, 9, 9))
    gaps = find_gaps(region, grid(10, 1), math.sqrt(0.5) - 1e-10)
    assert len(gaps) == 81
    assert gaps.area == pytest.approx(81 * 4e-20, rel=1e-3, abs=0)


def test_tangent_disks_keep_gaps_apart():
    gaps = find_gaps(prepare_region(shapely.box(0, 0, 6, 6)), grid(4, 2), 1)
    polygons, areas = gaps.shapes()
    assert areas == pytest.approx([4 - math.pi] * 9, rel=1e-12)
    assert shapely.is_valid(polygons).all()


def test_an_island_belongs_to_the_innermost_gap():
    angles = np.arange(12) * math.pi / 6
    centres = np.vstack([10 * np.c_[np.cos(angles), np.sin(angles)], [(0, 0)]])
    polygons, areas = find_gaps(prepare_region(shapely.box(-20, -20, 20, 20)), centres, 3).shapes()
    assert shapely.get_num_interior_rings(polygons).tolist() == [1, 1]
    assert shapely.area(polygons) == pytest.approx(areas, rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_count_matches_shapely(seed):
    site, rng = oracles.random_site(seed), np.random.default_rng(seed)
    centres = rng.uniform(-110, 110, (120, 2))
    left = site.difference(shapely.union_all(oracles.disks(centres, 15, segments=512)))
    assert len(find_gaps(prepare_region(site), centres, 15)) == shapely.get_num_geometries(left)


@pytest.mark.parametrize("seed", range(6))
def test_gaps_found_since_a_few_changes_are_those_found_afresh(monkeypatch, seed):
    monkeypatch.setattr("geowsn.geometry.coverage._DISKS_PER_TASK", 500)
    rng, k = np.random.default_rng(seed), 1 + seed % 2
    region = prepare_region(oracles.random_site(seed))
    centres, radii = rng.uniform(-100, 100, (1500 * k, 2)), rng.uniform(4, 7, 1500 * k)
    gaps = find_gaps(region, centres, radii, k)
    for added in (0, 10, -5):
        centres = np.vstack([centres, rng.uniform(-100, 100, (10, 2))])[: len(radii) + added]
        radii = np.resize(radii, len(centres))
        centres[rng.integers(len(radii), size=30)] += rng.normal(0, 8, (30, 2))
        radii[rng.integers(len(radii), size=30)] /= 3
        gaps, afresh = (find_gaps(region, centres, radii, k, since) for since in (gaps, None))
        assert len(gaps) > 10
        assert np.array_equal(gaps.ends, afresh.ends)
