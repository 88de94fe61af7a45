"""A job imports only what it uses, since every run waits for each import."""

import json
import subprocess
import sys

import geopandas as gpd
import shapely

SCRIPT = """
import json, sys
from geowsn.cli import app

loaded = []
for command in sys.argv[1:]:
    assert not app(command.split(), standalone_mode=False)
    loaded.append(list(sys.modules))
print(json.dumps(loaded))
"""
NEITHER = [
    "geowsn.geometry.sight",
    "geowsn.geometry.elevation",
    "geowsn.sensing.walls",
    "geowsn.sensing.terrain",
    "geowsn.placement.sight.planner",
    "geowsn.placement.candidates.terrain",
    "geowsn.radio",
    "geowsn.scheduling",
    "geowsn.charging",
    "geowsn.cover.engine",
    "geowsn.io.readers.formats.kml",
    "geowsn.io.readers.tables",
    "geowsn.io.webmap",
    "folium",
    "highspy",
    "matplotlib",
    "openpyxl",
    "rasterio",
    "rtree",
    "scipy.cluster",
    "scipy.interpolate",
    "scipy.linalg",
    "scipy.ndimage",
    "scipy.optimize",
    "scipy.spatial",
]


def test_plain_jobs_import_nothing_of_sight_terrain_or_radio(cli, tmp_path):
    site = gpd.GeoSeries([shapely.box(330_000, 4_690_000, 330_200, 4_690_180)], crs=32619)
    site.to_crs(4326).to_file("site.geojson")
    plan = "plan site.geojson --radius 50 --optimize none -o sensors.geojson"
    coverage = "coverage site.geojson sensors.geojson -o gaps.geojson"
    cli(*plan.split())
    command = [sys.executable, "-c", SCRIPT, coverage, plan]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    after_coverage, after_both = map(set, json.loads(done.stdout.splitlines()[-1]))
    assert {"geowsn.jobs.coverage", "geowsn.jobs.plan.job"} <= after_both
    assert not after_both & set(NEITHER)
    assert not after_coverage & {"scipy.sparse", "geowsn.placement"}
