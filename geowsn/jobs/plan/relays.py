"""Add the relays that a plan needs to be connected, wherever its sensors could stand."""

from typing import TYPE_CHECKING

import numpy as np
import shapely

from geowsn._types import Floats
from geowsn.errors import InputError
from geowsn.network.tree import Tree
from geowsn.placement.brief import MOST_SENSORS, Brief, Placement
from geowsn.placement.ground import firm_ground
from geowsn.report.network import Radio
from geowsn.sensing.obstacles import Obstacles

if TYPE_CHECKING:
    from geowsn.network.relays import Footing


def add_relays(
    brief: Brief,
    radio: Radio,
    placement: Placement,
    nodes: Floats,
    tree: Tree,
    obstacles: Obstacles | None = None,
) -> tuple[Floats, Tree]:
    """The relays, and the spanning tree of the nodes and then the relays.

    ``nodes`` are the sensors and then the sink, and ``tree`` is theirs.
    """
    nothing, lengths = np.empty((0, 2)), tree[1]
    if radio.comm_range is None or lengths.max(initial=0) <= radio.comm_range:
        return nothing, tree
    from geowsn.network.relays import place_relays

    brief.progress("Placing relays", 0.0)
    hop = radio.comm_range - 2 * brief.resolution
    if hop <= 0 or lengths.sum() / hop > MOST_SENSORS + len(nodes):
        raise InputError(
            f"--comm-range {radio.comm_range:g} would need over {MOST_SENSORS:,} relays; "
            "check that it is in metres, and that the sink is near the site."
        )
    footing = _footing(brief, radio.sink, placement, hop, obstacles)
    return (nothing, tree) if footing is None else place_relays(nodes, tree, hop, footing)


def _footing(
    brief: Brief, sink: Floats, placement: Placement, hop: float, obstacles: Obstacles | None
) -> "Footing | None":
    """Relays stand where sensors could: on free mounts, on the lines, or on allowed ground."""
    from geowsn.network.relays import on_ground, on_points
    from geowsn.placement.candidates.mounts import usable_mounts
    from geowsn.placement.sight.stands import along_lines, clearance_of, is_on_lines

    if brief.mounts is not None:
        places = brief.mounts.centres
        free = np.setdiff1d(usable_mounts(brief, places), np.asarray(placement.chosen))
        return on_points(places[free], hop) if len(free) else None
    if brief.rails is not None or (obstacles and is_on_lines(brief)):
        places = along_lines(brief, (obstacles or Obstacles()).grown(clearance_of(brief)), hop / 64)
        return on_points(places, hop) if len(places) else None
    if brief.is_confined or not len(sink):
        ground = brief.firm
    else:
        ground = firm_ground(brief.allowed_towards(sink), brief.radius, brief.resolution)
    if brief.domain.is_lines and not brief.allow_outside:
        step = max(hop / 64, brief.site.length / MOST_SENSORS)
        places = shapely.get_coordinates(shapely.segmentize(brief.site.intersection(ground), step))
        return on_points(places, hop) if len(places) else None
    return None if ground.is_empty else on_ground(ground, hop)
