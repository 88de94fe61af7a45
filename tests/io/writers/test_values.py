"""Ids and numbers come back exactly from every format, or a warning says which did not."""

import json

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely

import geowsn
from geowsn.io.writers.formats.geojson import write_layer
from geowsn.report.rows import rows_of
from tests.io.files import FIELD, cells, layer, read, result_of

SUFFIXES = [".geojson", ".gpkg", ".shp", ".kml", ".csv", ".gpx", ".parquet"]
LONG = [8944500102198304826, None, -8944500102198304827]
VALUES = {
    "id": pd.array(LONG, "Int64"),
    "imei": [356938035643809, 2**31, 1],
    "extreme": [1e25, 1e-17, -1.7976931348623157e308],
    "digits": [0.1 + 0.2, None, 1234567890123456.5],
    "fov_deg": [60.0, 90.5, 360.0],
    "height_m": [2.5, 3.0, 0.0],
}


def points(**fields):
    return layer(*shapely.points([(13.401, 52.501), (13.405, 52.505), (13.409, 52.509)]), **fields)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_values_read_back_exactly(tmp_path, suffix):
    table = points(**VALUES, bearing_deg=[0.5, 90.0, 359.0], install_order=[3, 1, 2])
    result_of(sensors=table).save(tmp_path / f"a{suffix}")
    names = table.columns.drop("geometry")
    assert cells(read(tmp_path / f"a{suffix}")[0], names) == cells(table, names)


@pytest.mark.parametrize("suffix", [".geojson", ".shp", ".kml", ".csv", ".parquet"])
@pytest.mark.parametrize("ids", [[2**64 - 1, 2**63, 1], [10**20 + 1, None, 5], [2**60 + 1, 0.5, 1]])
def test_ids_that_fit_no_type_keep_their_digits(tmp_path, suffix, ids):
    result_of(sensors=points(id=pd.Series(ids, dtype=object))).save(tmp_path / f"a{suffix}")
    found = cells(read(tmp_path / f"a{suffix}")[0], ["id"])["id"]
    assert len(read(tmp_path / f"a{suffix}", where="id IS NOT NULL")[0]) == 3 - ids.count(None)
    assert list(map(str, found)) == list(map(str, ids))


def test_long_ids_beside_a_null_pass_through_a_job(tmp_path):
    points(id=VALUES["id"]).to_file(path := tmp_path / "a.gpkg")
    area = layer(FIELD)
    assert (
        cells(geowsn.measure_coverage(area, path, radius=9).layers["sensors"], ["id"])["id"] == LONG
    )
    plan = geowsn.plan_deployment(area, existing=path, radius=400, optimize="none")
    assert cells(plan.layers["sensors"], ["id"])["id"][:3] == LONG


@pytest.mark.parametrize("suffix", [".kml", ".shp"])
def test_gdal_reads_the_same_values(tmp_path, suffix):
    result = result_of(sensors=points(**VALUES).rename(columns={"id": "sim"}))
    result.save(tmp_path / f"a{suffix}")
    table = pyogrio.read_dataframe(tmp_path / f"a{suffix}")
    assert cells(table, ["imei", "extreme"]) == {name: VALUES[name] for name in ("imei", "extreme")}
    if suffix == ".kml":
        assert int(table["sim"][0]) == LONG[0]
    else:
        assert "long numbers in sim" in result.summary["warnings"][0]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_infinity_is_kept_or_named(tmp_path, suffix):
    result = result_of(sensors=points(life=[1.0, float("inf"), 2.0]))
    result.save(tmp_path / f"a{suffix}")
    kept = read(tmp_path / f"a{suffix}")[0]["life"][1] == float("inf")
    assert kept != any("life" in one for one in result.summary["warnings"])


def test_ids_that_a_spreadsheet_has_rounded_are_pointed_out(tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "lat", "lon"], [8.9445001021983e18, 52, 13]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    (tmp_path / "a.csv").write_text("id,lat,lon\n8.9445E+18,52,13")
    assert all("rounded ids" in read(tmp_path / name)[1] for name in ("a.xlsx", "a.csv"))


def test_geojson_spells_degrees_exactly(tmp_path):
    rng = np.random.default_rng(0)
    scales = 10.0 ** rng.integers(10, size=(500, 2))
    places = (np.rint(rng.uniform(-89, 89, (500, 2)) * scales) / scales).round(9)
    places[:4] = [(0, -1e-9), (-179.999999999, 90), (1e-5, -0.5), (179, 1.000000001)]
    rows = rows_of(gpd.GeoDataFrame(geometry=shapely.points(places), crs=4326))
    write_layer(rows, "places", tmp_path / "a.geojson")
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert [one["geometry"]["coordinates"] for one in features] == places.tolist()
