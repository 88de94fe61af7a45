"""The command line beside release 0.1.0: the search, the start, and a million sensors.

The release is taken from the repository's history. Each side has a cache of kernels of its own,
which starts empty.
"""

import compileall
import functools
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from _harness import ROOT, outside_data, print_table, run_tables

RELEASE = "ab8c1de"
SITES = {
    "Fresh Pond, 50 m": ("fresh_pond_park", 50),
    "Cambridge, 200 m": ("cambridge_boundary", 200),
    "Melbourne, 300 m": ("melbourne_boundary", 300),
    "Rock Creek, 100 m": ("rock_creek_park", 100),
}
FIELD = {
    "type": "Polygon",
    "coordinates": [[(10, 50), (10.003, 50), (10.003, 50.002), (10, 50.002), (10, 50)]],
}

scratch = tempfile.TemporaryDirectory()
SCRATCH = Path(scratch.name)


class Run(NamedTuple):
    """Wall time, peak memory, and what was printed."""

    seconds: float
    megabytes: float
    output: str

    @property
    def summary(self) -> Any:
        """The job's figures."""
        return json.loads(self.output)


@functools.cache
def sources() -> dict[str, Path]:
    """The folder that holds each side's package."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "geowsn"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(SCRATCH / "release", filter="data")
    folders = {"release": SCRATCH / "release", "now": ROOT}
    for folder in folders.values():  # as pip would leave them
        compileall.compile_dir(folder / "geowsn", quiet=1)
    return folders


def python(side: str, *arguments: Any) -> Run:
    """Run a new interpreter that imports one side's geowsn."""
    settings = {"PYTHONPATH": str(sources()[side]), "NUMBA_CACHE_DIR": str(SCRATCH / f"{side}.nb")}
    start, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
    with subprocess.Popen(
        command, cwd=SCRATCH, env=os.environ | settings, stdout=subprocess.PIPE, text=True
    ) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise subprocess.CalledProcessError(status, command, output)
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return Run(time.perf_counter() - start, usage.ru_maxrss / unit, output)


def plan(side: str, site: Path, radius: float, optimize: str, output: str = "plan.geojson") -> Run:
    """`geowsn plan`, from starting Python to the written file."""
    (SCRATCH / output).unlink(missing_ok=True)
    options = ("--radius", radius, "--optimize", optimize, "--json", "-o", output)
    return python(side, "-m", "geowsn", "plan", site, *options)


@functools.cache
def first_runs() -> dict[str, Run]:
    """Nine sensors, with nothing compiled yet."""
    (SCRATCH / "field.geojson").write_text(json.dumps(FIELD), "utf-8")
    return {side: plan(side, SCRATCH / "field.geojson", 52, "normal") for side in sources()}


def start() -> None:
    """The first run, and small jobs once compiled, beside importing GeoPandas."""
    old, new = (run.seconds for run in first_runs().values())
    rows = [["The first `plan`", f"{old:.1f}", f"{new:.1f}", f"{new / old:.0%} of 0.1.0"]]
    field = SCRATCH / "field.geojson"
    jobs = {
        "`import geopandas`": lambda side: python(side, "-c", "import geopandas"),
        "`plan --optimize none`": lambda side: plan(side, field, 52, "none"),
        "`plan`": lambda side: plan(side, field, 52, "normal"),
        "`coverage`": lambda side: python(side, "-m", "geowsn", "coverage", field, "plan.geojson"),
    }
    turns = [[[job(side).seconds for side in sources()] for job in jobs.values()] for _ in range(4)]
    least = [list(map(min, *times)) for times in zip(*turns, strict=True)]
    for name, (old, new) in zip(jobs, least, strict=True):
        rows.append([name, f"{old:.2f}", f"{new:.2f}", f"{new / least[0][1]:.1f} times the import"])
    print_table(["Seconds, for 9 sensors", "0.1.0", "Now", "Ratio"], rows)


def search() -> None:
    """Real outlines. The release's `best` takes minutes, so it runs on the first and last only."""
    paths = [outside_data(f"sites/{name}.geojson") for name, _ in SITES.values()]
    if None in paths:
        return
    first_runs()
    efforts = [("release", "normal"), ("now", "normal"), ("release", "best"), ("now", "best")]
    runs: dict[tuple[str, str], list[Run | None]] = {effort: [] for effort in efforts}
    for path, (_, radius) in zip(paths, SITES.values(), strict=True):
        for side, optimize in efforts:
            is_skipped = (side, optimize) == ("release", "best") and path in paths[1:-1]
            runs[side, optimize].append(None if is_skipped else plan(side, path, radius, optimize))
    rows = []
    for (side, optimize), row in runs.items():
        cells = [f"{run.summary['sensors']}, {run.seconds:.1f} s" if run else "" for run in row]
        pairs = [(old, new) for old, new in zip(runs["release", optimize], row, strict=True) if old]
        ratio = sum(old.seconds for old, _ in pairs) / sum(new.seconds for _, new in pairs)
        name = f"`{optimize}`" + (", 0.1.0" if side == "release" else "")
        rows.append([name, *cells, f"{ratio:.1f} times faster" if side == "now" else ""])
    rows.append(["Lower bound", *(run.summary["lower_bound"] for run in runs["now", "normal"]), ""])
    print_table(["Sensors, time", *SITES, "In all"], rows)


def million() -> None:
    """All of New York City at 17.5 m."""
    if (path := outside_data("sites/nybb_16a.zip")) is None:
        return
    first_runs()
    rows = []
    for optimize, suffix in (("normal", "geojson"), ("none", "geojson"), ("none", "gpkg")):
        output = f"city.{suffix}"
        old, new = (plan(side, path, 17.5, optimize, output) for side in sources())
        cells = [
            f"{run.summary['sensors']:,}, {run.seconds:.0f} s, {run.megabytes:,.0f} MB"
            for run in (old, new)
        ]
        ratio = f"{old.seconds / new.seconds:.1f} times faster"
        bound = f"{new.summary['lower_bound']:,}"
        rows.append([f"`{optimize}` to `.{suffix}`", *cells, bound, ratio])
    print_table(["Sensors, time, memory", "0.1.0", "Now", "Lower bound", "Ratio"], rows)


if __name__ == "__main__":
    with scratch:
        run_tables(start, search, million)
