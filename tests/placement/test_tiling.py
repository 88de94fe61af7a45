import numpy as np
import pytest

from geowsn.placement import tiling
from geowsn.registry import PATTERNS
from tests import oracles


@pytest.mark.parametrize("model", ["A-1", "B-3"])
def test_poses_are_ranked_by_the_energy_of_their_layouts(monkeypatch, model):
    pattern = PATTERNS.load(model)
    tiler = tiling.Tiler(oracles.random_site(2), pattern, 15.0)
    poses = tiler.best_poses(40, 20, None, np.random.default_rng(0))
    energies = [(pattern.radii[tiler.layout(pose).classes] ** 2).sum() for pose in poses]
    assert np.diff(energies).min() > -1e-9
    assert energies[0] < energies[-1]
    monkeypatch.setattr(tiling, "_SAMPLES_AT_ONCE", 1)
    assert tiler.best_poses(40, 20, None, np.random.default_rng(0)) == poses
