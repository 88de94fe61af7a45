"""The summary and the layers of a checked plan."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geowsn._notes import Notes
from geowsn._types import Ints
from geowsn.jobs.plan.solve import CheckedPlan
from geowsn.report.bundle import INK, PALETTE, Layer, Style
from geowsn.report.classes import class_names, class_style
from geowsn.report.rows import Rows, points_at
from geowsn.report.tables import stackable
from geowsn.scene.sensors import GivenSensors

COMPARED = (
    "model",
    "sensors",
    "coverage",
    "sensing_energy",
    "communication_energy",
    "total_energy",
)


def summarise(plan: CheckedPlan, notes: Notes) -> dict[str, Any]:
    """The figures of a plan. ``lower_bound`` counts the existing sensors, as ``sensors`` does."""
    inputs, brief, placement = plan.inputs, plan.brief, plan.placement
    new = len(placement.classes)
    summary = plan.measured.summary()
    if inputs.existing:
        summary |= {"existing_sensors": len(plan.radii) - new, "new_sensors": new}
    has_pattern = (
        not (inputs.mounts or brief.rails is not None or inputs.site.is_lines)
        and inputs.site.model.is_round
    )
    summary["model"] = brief.pattern.name if has_pattern else None
    summary["lower_bound"] = placement.lower_bound + len(plan.radii) - new
    if placement.bound_holds_for:
        summary["bound_holds_for"] = placement.bound_holds_for
    summary |= plan.milestones
    if placement.optimality_gap is not None:
        summary["optimal"] = placement.optimality_gap == 0
        summary["optimality_gap"] = placement.optimality_gap
    if placement.timed_out:
        notes.warn("The solver stopped at its time limit; a longer --time-limit may close the gap.")
    if brief.budget and len(brief.pattern.radii) > 1 and not placement.classes.any():
        notes.warn("Every sensor has the largest radius, since that covers most within --budget.")
    if inputs.radio.comm_range:
        summary["relays"] = len(plan.network.nodes[plan.network.relays])
    return summary | plan.network.summary(plan.radii)


def headline(plan: CheckedPlan, summary: dict[str, Any]) -> str:
    """The verdict and the bound in one sentence."""
    bound = summary["lower_bound"]
    if not summary["sensors"]:
        return f"{plan.measured.headline()}."
    which = "no plan" if summary["coverage"] == 1 else "no plan that covers as much"
    if holds_for := plan.placement.bound_holds_for:
        which = f"among {holds_for}, {which}"
    fewer = "fewer" if bound == summary["sensors"] else f"fewer than {bound:,}"
    return f"{plan.measured.headline()}; {which} can use {fewer}."


def layers(plan: CheckedPlan) -> dict[str, Layer]:
    """``sensors`` first, then those of the coverage and the network."""
    inputs, brief, frame = plan.inputs, plan.brief, plan.inputs.site.frame
    style = class_style(brief.pattern)
    if inputs.existing and style.by is None:
        colors = {"new": PALETTE[0], "existing": PALETTE[2]}
        style = Style("Sensors", by="status", colors=colors, size=style.size, level=style.level)
    placed = functools.cache(lambda: _placed(plan))
    found = plan.measured.layers(functools.cache(lambda: _sensors(plan, placed)), style)
    if not (inputs.existing or inputs.mounts):
        found["sensors"] = replace(found["sensors"], rows=placed)
    found |= plan.network.layers()
    if inputs.radio.comm_range:
        found["relays"] = plan.network.relay_layer()
    if (no_build := brief.no_build) is not None:

        def near_site() -> gpd.GeoDataFrame:
            around = inputs.site.geometry.envelope.buffer(brief.radius, quad_segs=1)
            parts = shapely.get_parts(shapely.get_parts(no_build.intersection(around)))
            parts = parts[shapely.area(parts) > 0]
            return gpd.GeoDataFrame(
                {"id": np.arange(len(parts)) + 1}, geometry=frame.restore(parts)
            )

        found["no_build"] = Layer(near_site, Style("No building", INK, fill=0.3, size=0.5))
    return found


def _own_fields(plan: CheckedPlan) -> dict[str, NDArray[Any]]:
    """What the plan says of every sensor, existing or new."""
    brief, placement = plan.brief, plan.placement
    old = len(plan.radii) - len(placement.classes)
    names = np.array(["existing", *class_names(brief.pattern).tolist()], object)
    classes = np.r_[np.zeros(old, np.int64), placement.classes + 1]
    return {
        "class": names[classes],
        "status": np.array(["existing", "new"], object)[np.sign(classes)],
        **({} if plan.install_order is None else {"install_order": plan.install_order}),
        **plan.network.fields(),
    }


def _placed(plan: CheckedPlan) -> Rows:
    """The new sensors, if they stand on no given mounts."""
    new = slice(len(plan.radii) - len(plan.placement.classes), None)
    own = {name: values[new] for name, values in _own_fields(plan).items()}
    fields = pd.DataFrame({"id": plan.network.ids[new], **plan.fields, **own})
    return points_at(fields, plan.inputs.site.frame, plan.placement.centres)


def _sensors(plan: CheckedPlan, placed: Callable[[], Rows]) -> gpd.GeoDataFrame:
    inputs, placement, own = plan.inputs, plan.placement, _own_fields(plan)
    old, parts = len(plan.radii) - len(placement.classes), []
    for given, taken, rows, filled in (
        (
            inputs.existing,
            np.arange(old),
            slice(old),
            inputs.existing.fields if inputs.existing else {},
        ),
        (inputs.mounts, placement.chosen, slice(old, None), plan.fields),
    ):
        fields = {name: values[rows] for name, values in own.items()}
        if given:
            part = given.points.subset(np.asarray(taken)).layer(filled, **fields)
            if given is inputs.mounts:
                part = _clear_of_walls(part, given, np.asarray(taken))
            parts.append(part)
        elif taken is None:
            parts.append(placed().table())
    if len(parts) > 1:
        parts = [stackable(part) for part in parts]
    table = pd.concat(parts, ignore_index=len(parts) > 1).assign(id=plan.network.ids)
    return table[[*table.columns.drop(table.geometry.name), table.geometry.name]]


def _clear_of_walls(table: gpd.GeoDataFrame, mounts: GivenSensors, rows: Ints) -> gpd.GeoDataFrame:
    """New sensors where the plan was checked, since a point on a wall does not say which side."""
    centres = mounts.planar.centres[rows]
    if (moved := (centres != mounts.points.xy[rows]).any(axis=1)).any():
        points = np.array(table.geometry.array)
        points[moved] = mounts.points.frame.restore_points(centres[moved])
        table[table.geometry.name] = gpd.array.from_shapely(points, table.crs)
    return table
