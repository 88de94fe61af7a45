"""The built zip in a real QGIS. One process runs every trial, and each test looks at one."""

import ast
import inspect
import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import pytest
import rasterio
import shapely

import geowsn
from geowsn.report.bundle import RED
from tests.jobs.functions import JOBS
from tests.rasters import write_raster

ROOT = Path(__file__).parents[2]
AREA, JUNCTIONS, SCHOOLS, STREETS = (
    str(ROOT / f"data/mesa_{name}.geojson") for name in ("area", "junctions", "schools", "streets")
)
COMMAND = os.environ.get("GEOWSN_TEST_COMMAND", str(Path(sys.executable).with_name("geowsn")))
DESCRIBE = runpy.run_path(str(ROOT / "plugins/qgis/describe.py"))
SITE, WATCH = {"area": AREA, "sensors": JUNCTIONS}, {"targets": SCHOOLS, "sensors": JUNCTIONS}
SINK = "-111.832,33.415"
CASES = {
    "plan": {"area": AREA, "radius": 300, "optimize": "none", "comm_range": 400, "sink": SINK},
    "coverage": {"area": AREA, "sensors": SCHOOLS, "radius": 400},
    "scatter": {"area": AREA, "count": 20, "distribution": "cluster", "seed": 4},
    "snap": {**SITE, "radius": 400, "model": "A-3", "max_radius": 90, "angle": -20, "sink": SINK},
    "schedule": {"area": AREA, "sensors": SCHOOLS, "radius": 900, "energy": 30, "method": "rounds"},
    "targets": {**WATCH, "radius": 200, "backup": False, "comm_range": 400, "sink": SINK},
    "detect": {**WATCH, "radius": 300, "threshold": 0.5, "energy": 30, "rounds": 2},
    "chargers": {"sensors": SCHOOLS, "route": STREETS, "speed": 2, "interval": 900},
    "gateways": {"sensors": SCHOOLS, "radio": "lora-us915", "clutter": 45, "optimize": "none"},
}
DEM, FOREST, TOWERS = (
    str(ROOT / f"data/jacksboro{name}") for name in (".tif", "_forest.geojson", "_towers.geojson")
)
HILLS = {"area": FOREST, "sensors": TOWERS, "radius": 4000, "height": 25, "target_height": 10}
# QGIS sets such variables for itself, and each would break the child.
POISON = {"PYTHONHOME": "/nowhere", "PROJ_LIB": "/nowhere", "GDAL_DRIVER_PATH": "/nowhere"}


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("provider") / "côté d'été"
    build = [sys.executable, ROOT / "plugins/qgis/build.py", folder / "plugin.zip"]
    subprocess.run(build, check=True)
    return folder


def try_in(qgis, folder, trials):
    main = 'import runpy\nanswer = runpy.run_path(given["helper"])["main"](given)'
    helper = Path(__file__).with_name("in_qgis.py")
    seen = qgis(main, helper=helper, zip=folder / "plugin.zip", trials=trials)
    assert not [one["crash"] for one in seen.values() if "crash" in one]
    return seen


@pytest.fixture(scope="module")
def seen(qgis, folder):
    def trial(job, command=COMMAND, extra=None, **arguments):
        parameters = {name.upper(): value for name, value in arguments.items()}
        return {"job": job, "parameters": parameters, "command": command, **(extra or {})}

    here, real = shlex.quote(str(folder)), shlex.quote(COMMAND)
    spy = script(folder / "geowsn", f'env > {here}/env\nexec {real} "$@"')
    slow = script(
        folder / "slow", f"sleep 60 &\necho $$ $! > {here}/p\nmv {here}/p {here}/pids\nwait"
    )
    poles = gpd.read_file(SCHOOLS).to_crs(32612).geometry[:3].to_frame("geometry")
    poles.assign(fid=[7, 7, 9], nom=["é", "ü", "ß"]).to_file(folder / "mâts.shp")
    trials = {job: trial(job, **arguments) for job, arguments in CASES.items()}
    trials["plan"]["parameters"] |= {
        "MAP": folder / "carte é.html",
        "BASEMAP": "Jawg.Terrain:a-key",
    }
    trials["scatter"]["parameters"] |= {"PDF": folder / "plan é.pdf"}
    trials["snap"]["parameters"] |= {"MODEL": "B-1", "PLUGIN": CASES["snap"]["model"]}
    trials["selected"] = trial(
        "coverage",
        "",
        {"select": {"SENSORS": "fid = 7"}, "environment": POISON | {"PATH": f"{spy.parent}:/bin"}},
        area=AREA,
        sensors=folder / "mâts.shp",
        radius=300,
        output_sensors=folder / "résultat final.gpkg",
    )
    with rasterio.open(DEM) as dem:  # in feet, with its CRS known only to QGIS
        feet, grid = dem.read(1) / 0.3048, dem.transform[:6]
    bare = write_raster(folder / "pieds.tif", feet, grid, None, units="ft")
    copy = shutil.copy(DEM, folder)  # QGIS leaves its statistics beside a raster.
    trials["terrain"] = trial("coverage", **HILLS, terrain=copy, output_raster=folder / "vu é.tif")
    assign = {"assign": {"TERRAIN": "EPSG:4326"}}
    trials["assigned"] = trial("coverage", COMMAND, assign, **HILLS, terrain=bare)
    trials["signal"] = trial("gateways", **CASES["gateways"], output_raster=folder / "signal.tif")
    trials["refused"] = trial("coverage", area=AREA, sensors=folder / "mâts.shp")
    nowhere = {"environment": {"PATH": "/nowhere", "HOME": "/nowhere"}}
    trials["missing"] = trial("scatter", "", nowhere, area=AREA, count=1)
    trials["cancelled"] = trial("scatter", slow, {"cancel_on": folder / "pids"}, area=AREA, count=1)
    trials["no python"] = trial("install", python=script(folder / "python2", "exit 1"))
    trials["model"] = {"do": "model", "area": AREA, "command": COMMAND, "file": folder / "m.model3"}
    trials["homes"] = {"do": "homes"}
    trials["widgets"] = {"do": "widgets", "jobs": list(CASES)}
    return try_in(qgis, folder, trials)


def by_name(trial):
    return {layer["name"].lower().replace(" ", "_"): layer for layer in trial["layers"]}


@pytest.mark.parametrize("job", CASES)
def test_each_algorithm_gives_the_library_s_layers_in_their_styles(seen, job):
    expected, trial = JOBS[job](**CASES[job]), seen[job]
    assert trial["ok"], trial["errors"]
    summary = json.loads(trial["results"]["SUMMARY"])
    assert summary | {"warnings": 0} == expected.summary | {"warnings": 0}
    assert len(summary["warnings"]) == len(expected.summary["warnings"])
    assert trial["results"]["COMPLETE"] == (not summary["unmet"])
    assert str(expected).splitlines()[0] in trial["info"]
    layers = by_name(trial)
    assert set(layers) == set(expected.layers)
    for name, table in expected.layers.items():
        layer, style = layers[name], expected._bundle.specs[name].style
        assert layer["fields"] == [field for field in table if field != "geometry"]
        assert len(layer["shapes"]) == len(table)
        for found, wanted in zip(shapely.from_wkb(layer["shapes"]), table.geometry, strict=True):
            assert shapely.hausdorff_distance(found, wanted) < 1e-9
        if "id" in table:
            assert [row["id"] for row in layer["rows"]] == list(table["id"])
        if style:
            assert layer["colors"] == [*style.classes(table).values(), style.color]


def test_the_predicted_signal_is_coloured_by_margin(seen):
    colors = seen["signal"]["layers"][-1]["colors"]
    assert colors[1:] == ["#e08214", "#35b779", "#26828e", "#3e4989"]


def test_a_raster_layer_goes_in_and_a_styled_one_comes_out(seen):
    expected = geowsn.measure_coverage(**HILLS, terrain=DEM).summary["coverage"]
    for trial in (seen["terrain"], seen["assigned"]):
        assert trial["ok"], trial["errors"]
        coverage = json.loads(trial["results"]["SUMMARY"])["coverage"]
        assert coverage == pytest.approx(expected, abs=1e-4)
    lowest = seen["terrain"]["layers"][-1]
    assert (lowest["crs"], lowest["colors"][:2]) == ("EPSG:4326", ["#f4a6ad", "#c6dbef"])


def test_a_plan_reports_progress_stacks_its_layers_and_writes_its_map(seen, folder):
    trial = seen["plan"]
    assert list(by_name(trial)) == ["sink", "sensors", "relays", "links", "gaps", "ranges", "area"]
    assert any(0 < percent < 100 for percent in trial["progress"])
    assert "Sensor plan: mesa_area" in (folder / "carte é.html").read_text()
    assert "access-token=a-key" in (folder / "carte é.html").read_text()
    assert (folder / "plan é.pdf").read_bytes().startswith(b"%PDF")


def test_an_unmet_request_loads_its_layers_with_a_warning(seen):
    trial = seen["snap"]
    assert trial["results"]["COMPLETE"] is False
    assert by_name(trial)["gaps"]["rows"]
    assert any("no sensor is within --max-radius 90" in text for text in trial["warnings"])


def test_selected_features_keep_their_fields_through_paths_with_accents(seen, folder):
    assert seen["selected"]["ok"], seen["selected"]["errors"]
    assert list(gpd.read_file(folder / "résultat final.gpkg")["nom"]) == ["é", "ü"]


def test_the_command_is_found_on_path_and_spared_qgis_s_variables(seen, folder):
    variables = (folder / "env").read_text()
    assert "GEOWSN_MESSAGES=json" in variables
    assert not re.search("^(PYTHON|PROJ|GDAL)", variables, re.MULTILINE)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("refused", '"mâts".*--radius'),
        ("missing", 'not found. To install it, run "Install geowsn"'),
        ("no python", "python2 is not Python 3.11 or later"),
    ],
)
def test_errors_say_what_to_do(seen, name, message):
    assert not seen[name]["ok"]
    assert re.search(message, "".join(seen[name]["errors"]))
    assert "Traceback" not in "".join(seen[name]["errors"])


def test_cancel_ends_the_child_and_its_workers(seen, folder):
    assert seen["cancelled"]["layers"] == []
    for pid in (folder / "pids").read_text().split():
        stat = Path("/proc", pid, "stat")
        assert not stat.exists() or stat.read_text().split()[2] == "Z"


def test_algorithms_chain_in_a_saved_model(seen):
    sensors = geowsn.scatter_sensors(AREA, count=5, radius=200).layers["sensors"]
    expected = geowsn.measure_coverage(AREA, sensors).layers["gaps"]
    assert seen["model"]["ok"], seen["model"]["errors"]
    (gaps,) = seen["model"]["layers"]
    assert shapely.area(shapely.from_wkb(gaps["shapes"])) == pytest.approx(
        shapely.area(expected.geometry.values)
    )
    assert gaps["colors"] == [RED]


@pytest.mark.parametrize("mode", ["Standard", "Batch"])
def test_untouched_widgets_hold_the_library_s_defaults(seen, mode):
    for job, function in JOBS.items():
        values = seen["widgets"][mode][job]
        wanted = dict(inspect.signature(function).parameters)
        for python_only in ("progress", "executor"):
            wanted.pop(python_only, None)
        assert set(values) - {"PLUGIN", "BASEMAP"} == {name.upper() for name in wanted}
        for name, one in wanted.items():
            if one.default is not one.empty:
                assert values[name.upper()] == one.default, (job, name)


@pytest.mark.parametrize(("job", "name"), DESCRIBE["CHOICES"])
def test_the_lists_of_choices_are_the_library_s(job, name):
    with pytest.raises(geowsn.InputError, match="one of") as refusal:
        JOBS[job](**CASES[job] | {name: "?"})
    offered = str(refusal.value).split("one of ")[1].rstrip(".").split(", ")
    assert sorted(offered) == sorted(DESCRIBE["CHOICES"][job, name])


def test_the_tests_keep_out_of_the_developer_s_profile(seen, tmp_path_factory):
    for folder in seen["homes"]:
        assert Path(folder).is_relative_to(tmp_path_factory.getbasetemp())


def test_the_zip_suits_old_and_new_qgis(folder):
    with zipfile.ZipFile(folder / "plugin.zip") as archive:
        metadata = archive.read("geowsn_qgis/metadata.txt").decode().splitlines()
        sources = [archive.read(name) for name in archive.namelist() if name.endswith(".py")]
    assert {f"version={geowsn.__version__}", "qgisMaximumVersion=4.99"} <= set(metadata)
    assert sources
    for source in sources:
        ast.parse(source, feature_version=(3, 9))
        assert not re.search(rb"^\s*(from|import) (PyQt|geowsn)", source, re.MULTILINE)


@pytest.mark.skipif(
    not os.environ.get("GEOWSN_TEST_INSTALL"), reason="downloads all; set GEOWSN_TEST_INSTALL=1"
)
def test_qgis_installs_geowsn_and_then_finds_it(qgis, folder):
    scatter = {"AREA": AREA, "COUNT": 3}
    trials = {
        "install": {"job": "install", "parameters": {}, "command": ""},
        "scatter": {"job": "scatter", "parameters": scatter, "command": ""},
    }
    seen = try_in(qgis, folder, trials)
    assert seen["install"]["ok"], (seen["install"]["errors"], seen["install"]["info"][-20:])
    said = re.search(r"It takes ([\d,]+) MB", seen["install"]["info"][-1])[1]
    promised = re.search(r"about (\d+) MB", (ROOT / "docs/qgis.md").read_text("utf-8"))[1]
    assert int(said.replace(",", "")) == pytest.approx(int(promised), rel=0.3)
    assert any(Path(seen["install"]["results"]["COMMAND"]).parents[1].rglob("*.nbc"))
    assert len(by_name(seen["scatter"])["sensors"]["rows"]) == 3
