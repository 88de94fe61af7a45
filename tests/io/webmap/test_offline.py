import base64
import io
import itertools
import re

import numpy as np
import pytest
import shapely
from matplotlib.image import imread
from pyproj import Geod

import geowsn
from tests import oracles
from tests.conftest import LEAFLET
from tests.io.drawing.made import result_of
from tests.io.webmap.test_overlays import GRIDS, chequered

AREA, SCHOOLS = oracles.DATA / "mesa_area.geojson", oracles.DATA / "mesa_schools.geojson"
SPOTS = """name => {
    const { sketch } = document.querySelector('.folium-map');
    return sketch.layers.find(one => one.name === name).flat.map(box => sketch.toPixels(box));
}"""
TEXTS = """factor => {
    const { sketch } = document.querySelector('.folium-map'), texts = [];
    const pen = sketch.canvas.getContext('2d');
    pen.fillText = (text, x, y) => texts.push([text, x, y, pen.measureText(text).width]);
    sketch.zoom(factor, sketch.toPixels(sketch.layers[0].flat[0]).slice(0, 2));
    sketch.draw();
    return [...texts];
}"""


@pytest.fixture(scope="module")
def result():
    return geowsn.measure_coverage(AREA, SCHOOLS, radius=300)


@pytest.fixture
def open_offline(tab):
    """Open a map whose every request fails, or else hangs in ``page.held``."""
    page, tab.held = tab, []
    page.set_viewport_size({"width": 900, "height": 600})

    def open_(path, *, hang=False):
        page.route(re.compile("^http"), lambda one: page.held.append(one) if hang else one.abort())
        page.goto(path.as_uri(), wait_until="commit")
        page.locator(".geowsn-sketch").wait_for(timeout=20_000)
        return page

    yield open_
    for route in page.held:
        route.abort()
    assert set(page.errors) <= {"L is not defined"}  # from Folium's own page, which explore() gives


def drawing(page):
    page.evaluate("() => new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
    url = page.evaluate("document.querySelector('canvas').toDataURL()")
    return imread(io.BytesIO(base64.b64decode(url.partition(",")[2])))


@pytest.mark.parametrize("way", ["hanging", "explore"])
def test_the_map_needs_no_network(open_offline, result, tmp_path, way):
    (result.explore() if way == "explore" else result).save(tmp_path / "map.html")
    page = open_offline(tmp_path / "map.html", hang=way == "hanging")
    assert "by 8 sensors" in page.locator(".geowsn-summary").inner_text()
    legend = page.locator(".geowsn-legend").inner_text()
    assert legend.split()[:4] == ["Sensors", "Gaps", "Ranges", "Area"]


def test_the_sketch_is_true_to_the_ground(open_offline, result, tmp_path):
    result.save(tmp_path / "map.html")
    page = open_offline(tmp_path / "map.html")
    assert "by 8 sensors" in page.locator(".geowsn-summary").inner_text()
    spots, sensors = np.array(page.evaluate(SPOTS, "sensors"))[:, :2], result.layers["sensors"]
    bar = page.locator(".geowsn-bar")
    metres_per_pixel = float(bar.inner_text().split()[0]) / bar.bounding_box()["width"]
    ends = shapely.get_coordinates(sensors.geometry.array[[0, 7]])
    apart = Geod(ellps="WGS84").inv(*ends.ravel())[2]
    assert np.hypot(*(spots[0] - spots[7])) * metres_per_pixel == pytest.approx(apart, rel=0.01)

    pixels = drawing(page)
    for x, y in spots.astype(int):
        assert (pixels[y, x] * 255).round().tolist() == [0, 114, 178, 255]
    red = ((pixels[..., 0] > 0.7) & (pixels[..., 1] < 0.3) & (pixels[..., 3] > 0.5)).sum()
    assert red * metres_per_pixel**2 == pytest.approx(result.summary["uncovered_m2"], rel=0.05)


def test_no_id_runs_into_another(open_offline, tmp_path):
    result_of([(0, 0), (0, 0), *((n, 0) for n in range(1, 7)), (900, 0)]).save(tmp_path / "a.html")
    page = open_offline(tmp_path / "a.html")

    def ids_after_zoom(factor):
        texts = page.evaluate(TEXTS, factor)
        boxes = [shapely.box(x - 2, y - 9, x + width + 2, y) for _, x, y, width in texts]
        assert not any(a.intersects(b) for a, b in itertools.combinations(boxes, 2))
        return sorted(text for text, *_ in texts), page.locator(".geowsn-notice").inner_text()

    ids, notice = ids_after_zoom(1)
    assert {1, 2, 9} <= set(ids)
    assert "Zoom in to see more ids" in notice
    assert ids_after_zoom(100) == ([*range(1, 9)], "Drawn offline, with no background.")


def test_the_sketch_moves_and_gives_way_to_a_late_leaflet(open_offline, result, tmp_path):
    result.save(tmp_path / "map.html", basemap="none")
    page = open_offline(tmp_path / "map.html", hang=True)
    before = np.array(page.evaluate(SPOTS, "sensors"))[:, :2]
    page.mouse.move(400, 400)
    page.mouse.down()
    page.mouse.move(430, 380)
    page.mouse.up()
    moved = np.add(before, [30, -20])
    assert np.array(page.evaluate(SPOTS, "sensors"))[:, :2] == pytest.approx(moved)
    page.get_by_role("button", name="+").click()
    after = np.array(page.evaluate(SPOTS, "sensors"))[:, :2]
    assert after[0] - after[1] == pytest.approx(2 * (before[0] - before[1]))

    while page.held:
        route = page.held.pop()
        route.fulfill(path=LEAFLET / route.request.url.split("/dist/")[1])
    page.locator(".leaflet-control-scale").wait_for()
    assert page.locator(".geowsn-sketch").count() == 0
    assert page.locator(".geowsn-summary").count() == 1


@pytest.mark.parametrize("grid", ["turned", "local"])
def test_rasters_are_sketched_where_they_lie(open_offline, tmp_path, grid):
    result, values, _ = chequered(*GRIDS[grid])
    result.save(tmp_path / "map.html")
    page = open_offline(tmp_path / "map.html")
    assert "Seen: some" in page.locator(".geowsn-legend").inner_text()
    spots, pixels = page.evaluate(SPOTS, "sensors"), drawing(page)
    assert [pixels[int(y), int(x), 2] for x, y, *_ in spots] == values.ravel().tolist()


def test_a_provider_with_a_key(cli, open_map, tmp_path):
    job = ("coverage", AREA, SCHOOLS, "--radius", 300, "-o", "map.html", "--basemap")
    cli(*job, "MapTiler.Topo:my-key")
    page = open_map(tmp_path / "map.html")
    page.wait_for_function("document.querySelector('.leaflet-tile')")
    tile = page.locator(".leaflet-tile").first
    assert re.fullmatch(r"https://api.maptiler.com/.*\?key=my-key", tile.get_attribute("src"))
    assert "MapTiler" in page.locator(".leaflet-control-attribution").inner_text()

    for wrong, remedy in {
        "MapTiler.Topo": "MapTiler.Topo:KEY",
        "thunderforest:my-key": "Thunderforest.Outdoors:KEY",
        "MapTiler.Top:my-key": "MapTiler.Streets:KEY",
        "topo:my-key": "no place for a key",
        "MapTyler:my-key": "Unknown --basemap",
        "https://tiles.example/{z}/{x}/{y}?key={apikey}": "{apikey}",
    }.items():
        said = " ".join(cli(*job, wrong, status=2).stderr.split())
        assert remedy in said
        assert "my-key" not in said
