"""Python and the command line take the same text, and refuse it in the same words."""

import pytest
import shapely
import typer.main

import geowsn
from geowsn import _quantities as q
from geowsn.cli import app
from geowsn.jobs.public import quantities_of
from tests.jobs.functions import JOBS
from tests.oracles import DATA

HALL = shapely.box(0, 0, 200, 100)
POLES = shapely.MultiPoint([(50, 50), (100, 50), (150, 50)])
METAVARS = {
    "LENGTH": q.LENGTH,
    "TIME": q.TIME,
    "SPEED": q.SPEED,
    "JOULES": q.ENERGY,
    "WATTS": q.POWER,
    "SHARE": q.SHARE,
    "DEGREES": q.ANGLE,
    "MHZ": q.FREQUENCY,
    "DB": q.DECIBELS,
    "DBM": q.DBM,
    "LOW,HIGH": q.ENERGIES,
    "TIME,...": q.TIMES,
    "SHARE,...": q.SHARES,
}


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        (q.LENGTH, "150ft", 45.72),
        (q.LENGTH, " 1.2 KM ", 1200),
        (q.LENGTH, "1e3m", 1000),
        (q.LENGTH, 50.0, 50),
        (q.TIME, "6h", 21600),
        (q.TIME, "2 days", 172800),
        (q.SPEED, "10km/h", 10 / 3.6),
        (q.SPEED, "1mph", 0.44704),
        (q.ENERGY, "2500mAh@3V", 27_000),
        (q.ENERGY, "19 Ah @ 3.6 V", 246_240),
        (q.ENERGY, "7.5Wh", 27_000),
        (q.ENERGY, "5e-08", 5e-8),
        (q.POWER, "30mW", 0.03),
        (q.POWER, "15µW", 15e-6),
        (q.POWER, "10.9mA@3V", 0.0327),
        (q.ANGLE, "-20°", -20),
        (q.FREQUENCY, "2.4 GHz", 2400),
        (q.DBM, "-3dBm", -3),
        (q.ENERGIES, "24-60", [24, 60]),
        (q.ENERGIES, "1e-3J:2kJ", [0.001, 2000]),
        (q.ENERGIES, "1Ah@3,6V,2Ah@3,6V", [12_960, 25_920]),
        (q.ENERGIES, (24, "1Wh"), [24, 3600]),
        (q.SHARES, "70%,0.3", [0.7, 0.3]),
    ],
)
def test_units(kind, text, value):
    assert kind.read("option", text) == pytest.approx(value)


def test_a_percentage_is_its_share_to_the_last_bit():
    for tenths in range(1000):
        assert q.SHARE.read("option", f"{tenths / 10}%") == float(f"0.{tenths:03}")
    assert [q.SHARE.read("option", text) for text in ("95 %", "95%%", "0.95")] == [0.95] * 3


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        (q.LENGTH, "6h"),
        (q.LENGTH, "1,200"),
        (q.LENGTH, "95%"),
        (q.LENGTH, "1m@3V"),
        (q.LENGTH, ""),
        (q.TIME, "5m"),
        (q.ENERGY, "2500mAh"),
        (q.ENERGY, "3J@3V"),
        (q.POWER, "1mAh@3V"),
        (q.SHARE, "%"),
        (q.SHARE, "99,5%"),
        (q.SHARE, "snan"),
        (q.DBM, "25mW"),
        (q.ENERGIES, "24-60kJ"),
        (q.TIMES, "1h,"),
    ],
)
def test_a_wrong_or_unclear_unit_is_refused(kind, text):
    with pytest.raises(geowsn.InputError, match="write it like"):
        kind.read("option", text)


@pytest.mark.parametrize("name", JOBS)
def test_the_help_promises_the_units_that_the_function_reads(name):
    options = typer.main.get_command(app).commands[name].params
    promised = {one.name: METAVARS[one.metavar] for one in options if one.metavar in METAVARS}
    assert quantities_of(JOBS[name]) == promised


@pytest.mark.parametrize(
    ("name", "inputs", "pairs"),
    [
        ("coverage", (HALL, POLES), {"radius": ("100ft", 30.48)}),
        ("scatter", (HALL,), {"count": (9, 9), "energy": ("1Wh,2Wh", (3600, 7200))}),
        ("detect", (POLES, POLES), {"radius": ("0.1km", 100), "threshold": ("90%", 0.9)}),
        ("chargers", (POLES,), {"speed": ("3.6km/h", 1), "interval": ("2min", 120)}),
    ],
)
def test_text_gives_what_the_number_gives(name, inputs, pairs):
    text, number = (
        JOBS[name](*inputs, **{key: pair[i] for key, pair in pairs.items()}, crs="local")
        for i in (0, 1)
    )
    assert (text.summary, str(text)) == (number.summary, str(number))
    assert text.layers["sensors"].equals(number.layers["sensors"])


def test_the_command_takes_percentages_and_lists(cli):
    area = DATA / "mesa_area.geojson"
    plan = cli("plan", area, "--radius=1000ft", "--min-coverage=80%", "--optimize=none", "--json")
    same = geowsn.plan_deployment(area, radius=304.8, min_coverage=0.8, optimize="none")
    assert plan.summary == same.summary
    lists = ["--interval=1h", "--interval=1min", "--shares=70%,30%"]
    cli("scatter", area, "--count=10", *lists, "-o", "some.geojson")
    table = geowsn.measure_coverage(area, "some.geojson", radius=1).layers["sensors"]
    assert sorted(table["interval_s"]) == [60] * 3 + [3600] * 7


@pytest.mark.parametrize(
    ("name", "text", "remedy"),
    [
        ("radius", "3 furlongs", "150ft"),
        ("radius", "-3ft", "a positive number"),
        ("min_coverage", "95", "0.95 or 95%"),
        ("min_coverage", "101%", "0.95 or 95%"),
        ("fov", "wide", "90deg"),
    ],
)
def test_both_refuse_in_the_same_words(cli, name, text, remedy):
    options = {"radius": "5", name: text}
    with pytest.raises(geowsn.InputError, match=remedy) as refusal:
        geowsn.plan_deployment("site.shp", **options)
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
    assert cli("plan", "site.shp", *flags, status=2).stderr == f"Error: {refusal.value}\n"
