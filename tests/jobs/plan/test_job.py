import json
import math

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geowsn
from tests import oracles

MODELS = ["A-1", "A-2", "A-3", "B-1", "B-2", "B-3", "III"]
MANHATTAN = oracles.DATA / "manhattan.shp"


def tile(area, **options):
    return geowsn.plan_deployment(area, optimize="none", **options)


def assert_covers(site, sensors):
    assert oracles.uncovered(site, oracles.xy(sensors), sensors["radius_m"]).area == 0
    assert shapely.intersects_xy(site, oracles.xy(sensors)).all()


@pytest.mark.parametrize("model", MODELS)
def test_the_written_plan_covers_a_real_site(model, tmp_path):
    result = tile(MANHATTAN, radius=700, model=model)
    result.save(tmp_path / "sensors.geojson")
    site, sensors = oracles.in_metres(
        *map(gpd.read_file, [MANHATTAN, tmp_path / "sensors.geojson"])
    )
    assert_covers(site.union_all(), sensors)
    assert result.layers["sensors"].crs.to_epsg() == 2263
    assert "crs" not in json.loads((tmp_path / "sensors.geojson").read_text())
    summary = result.summary
    assert (summary["coverage"], summary["uncovered_m2"], summary["gaps"]) == (1, 0, 0)
    assert summary["lower_bound"] <= summary["sensors"] == len(sensors)
    assert summary["sensing_energy"] == pytest.approx(math.pi * (sensors["radius_m"] ** 2).sum())
    assert geowsn.measure_coverage(MANHATTAN, tmp_path / "sensors.geojson").summary["gaps"] == 0


@pytest.mark.parametrize("seed", range(14))
def test_random_sites_are_covered_from_within(seed):
    site = oracles.random_site(seed)
    result = tile(site, radius=18 + seed, model=MODELS[seed % 7], crs="local", seed=seed)
    assert_covers(site, result.layers["sensors"])


def test_no_sensor_is_idle():
    site = oracles.random_site(3)
    centres = oracles.xy(tile(site, radius=30, crs="local").layers["sensors"])
    for i in range(len(centres)):
        assert oracles.uncovered(site, np.delete(centres, i, axis=0), 29.99).area > 0


@pytest.mark.parametrize("bearing", [0, 25, 100])
def test_angle_is_the_bearing_of_the_rows(bearing):
    result = tile(shapely.box(0, 0, 400, 400), radius=10, model="B-1", angle=bearing, crs="local")
    centres = oracles.xy(result.layers["sensors"])
    inner = centres[(np.abs(centres - 200) < 120).all(axis=1)]
    across = inner @ (math.cos(math.radians(bearing)), -math.sin(math.radians(bearing)))
    rows = (across - across[0]) / (10 * math.sqrt(2))
    assert rows == pytest.approx(rows.round(), abs=0.02)


def test_where_and_exclude():
    fields = gpd.GeoDataFrame(
        {"crop": ["rye", "oat"]}, geometry=[shapely.box(0, 0, 90, 90), shapely.box(200, 0, 290, 90)]
    )
    pond = shapely.box(20, 20, 70, 70)
    result = tile(fields, radius=12, where="crop = 'rye'", exclude=pond, crs="local")
    assert result.summary["area_m2"] == 90**2 - 50**2
    assert_covers(fields.geometry[0].difference(pond), result.layers["sensors"])


def test_the_same_seed_gives_the_same_plan():
    first, second = (tile(MANHATTAN, radius=900, seed=4).layers["sensors"] for _ in range(2))
    assert first.equals(second)


def test_a_site_smaller_than_the_range_takes_one_sensor():
    assert tile(shapely.box(0, 0, 3, 2), radius=5000, crs="local").summary["sensors"] == 1


@pytest.mark.parametrize(
    ("name", "radius", "cells"),
    [
        ("fresh_pond_park", 50, 164),
        ("cambridge_boundary", 200, 230),
        ("melbourne_boundary", 300, 201),
    ],
)
def test_never_more_than_the_hexagonal_cells(name, radius, cells):
    path = oracles.outside_data(f"sites/{name}.geojson")
    assert tile(path, radius=radius).summary["sensors"] <= cells


@pytest.mark.parametrize("by", [None, "name"])
def test_polygons_of_any_size_anywhere_can_forbid_ground(by):
    path = oracles.DATA / "mesa_area.geojson"
    land = shapely.box(-112, 33, -111.826, 34)
    far_side, unsplit = shapely.box(60, -40, 75, -25), shapely.box(-179, 33, 179, 34)
    ocean = shapely.box(-180, -90, 180, 90).difference(land)
    forbidden = gpd.GeoSeries([ocean, far_side, unsplit], crs=4326)
    result = tile(path, radius=400, no_build=forbidden, by=by)
    assert result.layers["sensors"].within(land).all()
    assert result.summary["coverage"] == 1
    assert tile(path, radius=400, exclude=forbidden[1:], by=by).summary["area_m2"] == pytest.approx(
        result.summary["area_m2"]
    )


def test_chosen_hydrants_cover_all_that_the_hydrants_can():
    city = oracles.outside_data("sites/cambridge_boundary.geojson")
    hydrants = oracles.outside_data("sites/cambridge_hydrants.csv")
    chosen = tile(city, radius=200, sites=hydrants, time_limit=0.1).summary
    every = geowsn.measure_coverage(city, hydrants, radius=200).summary
    assert chosen["sensors"] < every["sensors"] / 5
    assert chosen["gaps"] == every["gaps"]
    assert chosen["uncovered_m2"] == pytest.approx(every["uncovered_m2"], rel=1e-12)


def test_editing_the_sensors_changes_no_other_layer():
    field, options = shapely.box(0, 0, 300, 200), {"radius": 60, "optimize": "none", "crs": "local"}
    plain, edited = (geowsn.plan_deployment(field, **options).layers for _ in range(2))
    edited["sensors"]["id"] += 1
    edited["sensors"]["radius_m"] = 77
    assert set(edited["sensors"]["radius_m"]) == {77}
    for name in ("ranges", "links"):
        assert edited[name].equals(plain[name])
