"""Run the planner, add relays, and check the answer."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geowsn._threads import answer_of, threads
from geowsn._types import Floats, Ints
from geowsn.jobs.plan.load import Inputs
from geowsn.jobs.plan.ranking import MOST_RANKED, rank_sensors
from geowsn.jobs.plan.relays import add_relays
from geowsn.jobs.plan.verify import check_ground, shortfall
from geowsn.network.tree import spanning_tree
from geowsn.placement.brief import Brief, Placement
from geowsn.placement.planner import place
from geowsn.report.coverage import Measurement, measure
from geowsn.report.network import Network, link_up
from geowsn.sensing.model import ALL_ROUND, Sensors


@dataclass(frozen=True)
class CheckedPlan:
    """The existing sensors followed by the placement's, with their ranges in ground metres."""

    inputs: Inputs
    brief: Brief
    placement: Placement
    radii: Floats
    fields: dict[str, Floats]  # those that describe each new sensor
    measured: Measurement
    network: Network
    unmet: list[str]
    install_order: Ints | None
    milestones: dict[str, int]


def solve(inputs: Inputs, brief: Brief) -> CheckedPlan:
    """Place the sensors, then check them knowing nothing but where they stand."""
    site, frame, placement = inputs.site, inputs.site.frame, place(brief)
    brief.progress("Checking", 0.0)
    sensors, fields = _new_sensors(inputs, brief, placement)
    radii = fields["radius_m"]
    sure = radii - brief.tolerance
    if existing := inputs.existing:
        sensors = existing.planar.joined(sensors)
        radii, sure = np.r_[existing.radii, radii], np.r_[existing.radii, sure]
    nodes = np.vstack([sensors.centres, inputs.radio.sink])
    with threads(1) as beside:
        spanning = beside(spanning_tree, nodes)
        worst = measured = measure(site, sensors, brief.k)
        if brief.tolerance:
            shrunk = dataclasses.replace(sensors, radii=frame.plane_lengths(sure, sensors.centres))
            worst = measure(site, shrunk, brief.k)
        check_ground(brief, placement.centres)
        tree = answer_of(spanning)
    relays, tree = add_relays(brief, inputs.radio, placement, nodes, tree, site.sight.obstacles)
    if len(relays):
        check_ground(brief, relays)
    network = link_up(frame, inputs.radio, _ids(inputs, placement), sensors.centres, relays, tree)
    unmet = shortfall(brief, placement, worst) + network.unmet()
    order: Ints | None = None
    milestones: dict[str, int] = {}
    if 0 < len(sensors) <= MOST_RANKED:
        order, milestones = rank_sensors(measured, len(sensors) - len(placement.classes))
    return CheckedPlan(
        inputs, brief, placement, radii, fields, measured, network, unmet, order, milestones
    )


def _new_sensors(
    inputs: Inputs, brief: Brief, placement: Placement
) -> tuple[Sensors, dict[str, Floats]]:
    """The placement as the sensing model takes it, and as the user gets it."""
    frame, centres = inputs.site.frame, placement.centres
    if inputs.mounts:
        rows = np.asarray(placement.chosen)
        sensors = inputs.mounts.planar.subset(rows)
        fields = {name: values[rows] for name, values in inputs.mounts.fields.items()}
    else:
        radii = brief.radius * brief.pattern.radii[placement.classes]
        shape = {"fovs": np.full(1, brief.fov), "heights": np.full(1, brief.height)}
        sensors = Sensors(centres, frame.plane_lengths(radii, centres), **shape)
        fields = {"radius_m": radii} | {
            name: np.full(len(radii), value) for name, value in inputs.stated.items()
        }
    if placement.bearings is not None:
        north = frame.north(centres)
        true = np.where(
            sensors.fovs < ALL_ROUND, np.round(placement.bearings - north, 3) % 360, np.nan
        )
        given = fields.get("bearing_deg", true)
        fields["bearing_deg"] = true = np.where(np.isnan(given), true, given)
        sensors = dataclasses.replace(sensors, bearings=np.nan_to_num(true + north))
    return sensors, fields


def new_ids(taken: pd.Series | None, count: int) -> pd.Series:
    """Ids for new sensors: numbers after those taken, or if those are text, new-1 and so on."""
    if taken is None or taken.empty or pd.api.types.is_integer_dtype(taken):
        return pd.Series(
            np.arange(count) + 1 + max([] if taken is None else taken.dropna(), default=0)
        )
    used = set(map(str, taken))
    names = (f"new-{n + 1}" for n in range(count + len(used)))
    return pd.Series([name for name in names if name not in used][:count], dtype=object)


def _ids(inputs: Inputs, placement: Placement) -> NDArray[Any]:
    """The user's own ids, and for new sensors ones that do not clash with them."""
    old = inputs.existing.points.table["id"] if inputs.existing else None
    if inputs.mounts:
        new = inputs.mounts.points.table["id"].iloc[placement.chosen]
        if placement.bearings is not None:  # Several may share a mount.
            rank = pd.Series(placement.chosen).groupby(placement.chosen).cumcount().to_numpy()
            new = new.astype(str) + [f"-{n + 1}" for n in rank] if rank.any() else new
    else:
        new = new_ids(old, len(placement.classes))
    parts = [part for part in (old, new) if part is not None and len(part)] or [new]
    alike = len({pd.api.types.is_integer_dtype(part) for part in parts}) == 1
    ids: NDArray[Any] = pd.concat(parts if alike else [p.astype(str) for p in parts]).to_numpy()
    return ids
