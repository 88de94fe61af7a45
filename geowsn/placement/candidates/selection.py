"""Put a brief to the cover engine, given the faces that its candidates make."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from geowsn.cover.engine import Choice, Cover, Effort, choose
from geowsn.geometry.faces import Faces
from geowsn.placement.brief import Brief

_NODES = 200
_SECONDS = 20.0


def select(brief: Brief, faces: Faces, *, prove: bool = True, enough: int = 0) -> Choice:
    """Choose columns of ``faces``, whose last columns are the brief's existing sensors.

    Without ``prove``, HiGHS is not called. ``enough`` is a lower bound for covering all.
    """
    count = faces.disks.shape[1] - len(brief.existing)
    rows = sparse.csr_array(faces.disks[:, :count])
    offered = np.diff(rows.indptr)
    demands = brief.k - (np.diff(faces.disks.indptr) - offered)
    keep = (demands > 0) & (demands <= offered)
    given = float(faces.areas[demands <= 0].sum())
    cover = Cover(rows[keep], demands[keep], np.ones(count), faces.areas[keep], given)
    wanted = None if brief.share == 1 else brief.share * brief.domain.size * (1 + 1e-9)
    effort = replace(effort_of(brief, prove=prove), enough=enough)
    return choose(cover, effort, wanted=wanted, budget=brief.budget)


def effort_of(brief: Brief, *, prove: bool) -> Effort:
    """What the engine may spend on a brief."""
    level = max(brief.effort, 1)
    seconds = _SECONDS * level if brief.time_limit is None else brief.time_limit
    nodes = _NODES * level**2
    return Effort(brief.effort, seconds if prove else 0.0, nodes, brief.seed, brief.progress)
