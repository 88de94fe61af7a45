import itertools

import numpy as np
import pytest
from scipy import sparse

from geowsn.cover.engine import Cover, Effort, choose
from geowsn.cover.swaps import search_cover

EVERY = np.array(list(itertools.product([False, True], repeat=12)))


def random_cover(seed):
    rng = np.random.default_rng(seed)
    table = rng.random((16, 12)) < 0.3
    table[np.arange(16), rng.integers(12, size=16)] = True
    demands = np.minimum(rng.integers(1, 3, 16), table.sum(axis=1))
    cover = Cover(sparse.csr_array(table), demands, rng.uniform(1, 4, 12), rng.uniform(1, 2, 16))
    return cover, (EVERY @ table.T.astype(int) >= demands) @ cover.sizes


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    "effort", [Effort(), Effort(0, 9, 200), Effort(0, 9)], ids=["search", "whole", "parts"]
)
def test_the_cheapest_cover_against_brute_force(seed, effort):
    cover, covered = random_cover(seed)
    least = (EVERY @ cover.costs)[covered > cover.sizes.sum() - 0.5].min()
    choice = choose(cover, effort)
    assert cover.costs[choice.chosen].sum() == pytest.approx(least)
    assert 0 < choice.lower_bound <= least + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_a_share_and_a_budget_against_brute_force(seed):
    (cover, covered), effort = random_cover(seed), Effort(1, 9, 200)
    wanted = 0.7 * cover.sizes.sum()
    least = (EVERY @ cover.costs)[covered >= wanted].min()
    choice = choose(cover, effort, wanted=wanted)
    assert cover.costs[choice.chosen].sum() == pytest.approx(least)
    assert choose(cover, Effort(), wanted=wanted).lower_bound <= least
    chosen = np.isin(np.arange(12), choose(cover, effort, budget=3).chosen)
    assert cover.covered(chosen) == pytest.approx(covered[EVERY.sum(axis=1) <= 3].max())


@pytest.mark.parametrize("seed", range(8))
def test_the_local_search_with_shares_and_limits_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    shares = rng.uniform(0.2, 1, (8, 12)) * (rng.random((8, 12)) < 0.7)
    rivals, costs = np.kron(np.eye(6), [1, 1]), rng.uniform(1, 2, 12)
    start = np.arange(12) % 2 == 0
    demands = np.minimum(shares @ start, 1) * 0.99
    valid = (demands <= EVERY @ shares.T).all(axis=1) & (EVERY @ rivals.T <= 1).all(axis=1)
    limits = (sparse.csr_array(rivals), np.ones(6))
    found = search_cover(
        sparse.csr_array(shares), demands, costs, start=start, limits=limits, work=1e6, seed=0
    )
    assert (EVERY[valid] == found).all(axis=1).any()
    assert costs @ found == pytest.approx((EVERY[valid] @ costs).min())


def test_the_search_ends_at_a_cost_that_is_known_to_be_least():
    ring = sparse.csr_array(np.eye(30) + np.roll(np.eye(30), 1, axis=1))
    every = np.ones(30, bool)
    found = search_cover(ring, np.ones(30), np.ones(30), start=every, enough=15, work=1e18, seed=0)
    assert found.sum() == 15
    assert (ring @ found >= 1).all()
