import asyncio
import gc
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from typer.testing import CliRunner

from geowsn.cli import app

LEAFLET = Path(sys.prefix) / "node_modules" / "leaflet" / "dist"
# One worker compiles the kernels of disks, while the other takes the tests that need none of them.
# Then come the long files, by when their child processes find the kernels on disk.
FIRST = (
    "jobs/plan/test_constraints",
    *("charging/", "cover/", "geo/routes/", "radio/", "io/readers/test_tables", "targets/"),
    *("jobs/plan/test_sight", "jobs/", "plugins/", "studies/", "scheduling/"),
)
QGIS_PYTHON = "/usr/bin/python3"
IN_QGIS = """
import json, os, sys
from qgis.core import *

application = QgsApplication([], True, sys.argv[1])
application.initQgis()
given, answer = json.loads(sys.argv[2]), None
{script}
with open(os.path.join(sys.argv[1], "answer.json"), "w") as file:
    json.dump(answer, file)
os._exit(0)  # QGIS may crash while it tidies up.
"""


def pytest_configure(config):
    config.option.loadscopereorder = False  # pytest-xdist would deal out files by count of tests.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its workers fill the cores already.
    # A shell makes its background jobs ignore Ctrl-C, for which some tests would wait for ever.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """Order the files so that workers compile different kernels, and end at about the same time."""

    def place(item):
        path = item.nodeid.removeprefix("tests/")
        return next((n for n, start in enumerate(FIRST) if path.startswith(start)), len(FIRST))

    items.sort(key=place)


def pytest_collection_finish():
    """Spare Python from searching all that has been imported for cycles, as the command does."""
    gc.freeze()
    gc.set_threshold(50_000)


def needs(found, what):
    """Skip a test for want of an outside program, unless everything must be tested."""
    if not found:
        (pytest.fail if os.environ.get("GEOWSN_TEST_EVERYTHING") else pytest.skip)(f"needs {what}")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command line in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, status=0):
        done = CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)
        assert done.exit_code == status, done.output
        done.summary = json.loads(done.stdout) if "--json" in arguments and done.stdout else None
        return done

    return invoke


@pytest.fixture(scope="session")
def _chromium():
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    needs(chromium, "Chromium on PATH")
    needs(LEAFLET.is_dir(), "Leaflet: run `make .venv/node_modules/leaflet`")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        loop = asyncio.get_running_loop()
        yield playwright.chromium.launch(executable_path=chromium).new_page(), loop
        asyncio._set_running_loop(loop)


@pytest.fixture
def tab(_chromium):
    """One tab of Chromium for all tests, since a new one takes a second. It is left blank.

    ``tab.errors`` lists what its scripts threw. Between tests its event loop is hidden, or Dask
    would find it.
    """
    page, loop = _chromium
    asyncio._set_running_loop(loop)
    page.errors = []

    def note(error):
        page.errors.append(error.message)

    page.on("pageerror", note)
    yield page
    page.goto("about:blank")
    page.remove_listener("pageerror", note)
    page.unroute_all(behavior="ignoreErrors")
    page.mouse.move(0, 0)
    asyncio._set_running_loop(None)


@pytest.fixture
def open_map(tab):
    """Open a saved map offline, with Leaflet served from disk. Any script error fails the test.

    The page's ``view`` is the drawn result, and ``page.asked`` lists the URLs that it wanted.
    """

    def serve(route):
        tab.asked.append(url := route.request.url)
        if "/leaflet@" in url:
            route.fulfill(path=LEAFLET / url.split("/dist/")[1])
        else:
            route.abort()

    def open_(path):
        tab.asked = []
        tab.goto(Path(path).absolute().as_uri())
        assert not tab.errors
        tab.evaluate("() => { view = window[document.querySelector('.folium-map').id].geowsn }")
        return tab

    tab.set_viewport_size({"width": 1280, "height": 800})
    tab.route(re.compile("^http"), serve)
    yield open_
    assert not tab.errors


@pytest.fixture(scope="session")
def qgis(tmp_path_factory):
    """Run a script in the system's QGIS, offscreen and with a fresh profile.

    The script has all of ``qgis.core`` and finds the keyword arguments in the dict ``given``.
    What it leaves in ``answer`` comes back through JSON.
    """
    ours = ("PYTHON", "VIRTUAL_ENV", "PROJ_", "GDAL_")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}

    def python(*arguments, **more):
        command = [QGIS_PYTHON, "-c", *map(str, arguments)]
        env = environment | more
        return subprocess.run(command, env=env, capture_output=True, text=True, timeout=300)

    probe = "import importlib.util as u; assert u.find_spec('qgis')"
    needs(Path(QGIS_PYTHON).exists() and python(probe).returncode == 0, "QGIS (python3-qgis)")

    def run(script, **given):
        profile = tmp_path_factory.mktemp("qgis")
        done = python(
            IN_QGIS.format(script=textwrap.dedent(script)),
            profile,
            json.dumps(given, default=str),
            QT_QPA_PLATFORM="offscreen",
            XDG_RUNTIME_DIR=str(profile),
            # QGIS 3.40 ignores the profile's folder, and would use the developer's own.
            **dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"), str(profile)),
        )
        assert done.returncode == 0, done.stderr
        return json.loads((profile / "answer.json").read_text())

    return run
