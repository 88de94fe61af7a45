import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from geowsn.cover.tables import incidence
from geowsn.errors import InputError
from geowsn.network.relay_energy import connect
from geowsn.sensing import disks
from geowsn.sensing.disks import distance_table
from geowsn.targets.covers import METHODS, disjoint_covers


def table_of(*sensors):
    targets = sorted(set().union(*sensors))
    return sparse.csr_array([[float(t in sensor) for sensor in sensors] for t in targets])


def sets(covers):
    return [(np.flatnonzero(chosen) + 1).tolist() for chosen in (covers.primary, covers.backup)]


def merit(table, energy, covers):
    assert not (covers.primary & covers.backup).any()
    assert ((table @ covers.primary > 0) == (table @ np.isfinite(energy) > 0)).all()
    return int((table @ covers.backup > 0).sum()), -energy[covers.primary | covers.backup].sum()


def random_case(seed):
    """Odd seeds have mostly two sensors for a target, so that not all can be backed up."""
    rng = np.random.default_rng(seed)
    dense = rng.random((9, 8)) < rng.uniform(0.15, 0.5)
    if seed % 2:
        dense = rng.random((9, 8)).argsort(axis=1) < rng.choice([1, 2, 2, 2, 2, 3], (9, 1))
    energy = rng.uniform(1, 4, 8) if seed % 3 else rng.integers(1, 3, 8).astype(float)
    return sparse.csr_array(dense.astype(float)), energy


def henna_field(seed, sensors, targets):
    rng = np.random.default_rng(seed)
    nodes = np.vstack([rng.uniform(0, 1000, (sensors, 2)), (500, 500)])
    table = distance_table(rng.uniform(0, 1000, (targets, 2)), nodes[:-1], np.full(sensors, 100.0))
    return incidence(table), connect(nodes, np.full(sensors + 1, 200.0)).energy[:-1]


def test_table_matches_all_distances():
    rng = np.random.default_rng(0)
    targets, sensors, radii = rng.random((40, 2)), rng.random((30, 2)), rng.uniform(0, 0.4, 30)
    sensors[0] = targets[0]
    table, apart = distance_table(targets, sensors, radii), cdist(targets, sensors)
    assert (incidence(table).toarray() == (apart <= radii)).all()
    assert table.toarray() == pytest.approx(apart * (apart <= radii))


def test_the_largest_range_reaches_all():
    largest = np.array([np.finfo(float).max])
    assert distance_table(np.array([(3e6, 4e6)]), np.zeros((1, 2)), largest).toarray() == [[5e6]]


def test_a_table_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(disks, "MOST_PAIRS", 8)
    with pytest.raises(InputError, match="9 pairs"):
        distance_table(np.zeros((3, 2)), np.zeros((3, 2)), np.ones(3))


@pytest.mark.parametrize("method", ["emdc", "exact"])
def test_the_papers_figure_2(method):
    table = table_of({2, 4, 7, 8}, {1, 2, 3, 4}, {3, 7, 8}, {2, 5, 7}, {1, 5, 6}, {4, 5, 6})
    energy = np.array([1.0, 2, 1, 2, 1, 2])
    covers = disjoint_covers(table, energy, method=method)
    if method == "emdc":
        assert sets(covers) == [[1, 3, 5], [2, 4, 6]]
    assert merit(table, energy, covers)[0] == brute_force(table, energy)[0] == 7


def test_emdc_has_no_square_root_guarantee():
    table, energy = table_of("a", "b", "abc"), np.array([2.0, 2, 3])
    assert sets(disjoint_covers(table, energy, method="emdc")) == [[3], []]
    assert sets(disjoint_covers(table, energy)) == [[3], [1, 2]]


def brute_force(table, energy, roles=(0, 1, 2)):
    every, dense = np.array(list(itertools.product(roles, repeat=len(energy)))), table.toarray().T
    every = every[(((every == 1) @ dense > 0) == dense.any(axis=0)).all(axis=1)]
    return max(zip(((every == 2) @ dense > 0).sum(axis=1), -((every > 0) @ energy), strict=True))


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("backup", [True, False])
def test_every_method_against_brute_force(seed, backup):
    table, energy = random_case(seed)
    backed, saving = brute_force(table, energy, (0, 1, 2) if backup else (0, 1))
    for method in METHODS:
        covers = disjoint_covers(table, energy, method=method, backup=backup)
        assert covers.most_backed >= backed
        assert covers.lower_bound <= -saving + 1e-6
        assert covers.optimal or method != "exact"
        found = merit(table, energy, covers)
        assert found <= (backed, saving + 1e-9)
        if covers.optimal:
            assert found == pytest.approx((backed, saving))


@pytest.mark.parametrize("seed", range(8))
def test_exact_out_of_time_is_no_worse_than_a_heuristic_and_its_bounds_hold(seed):
    table, energy = henna_field(seed, 100, 80)
    hurried, best = (disjoint_covers(table, energy, time_limit=limit) for limit in (0, np.inf))
    backed, saving = merit(table, energy, hurried)
    for method in ("emdc", "dsc-mdc"):
        rival = merit(table, energy, disjoint_covers(table, energy, method=method))
        assert (backed, saving + 1e-9) >= rival
    assert hurried.timed_out != hurried.optimal
    assert hurried.lower_bound <= best.lower_bound + 1e-6
    assert hurried.most_backed >= best.most_backed


def test_the_primary_is_the_cheaper_of_two_full_covers():
    assert sets(disjoint_covers(table_of("ab", "a", "b"), np.array([5.0, 1, 1]))) == [[2, 3], [1]]


def test_a_triangle_cannot_be_backed_up_in_full():
    covers = disjoint_covers(table_of("ab", "bc", "ca"), np.ones(3))
    assert (covers.most_backed, covers.lower_bound, covers.optimal) == (2, 3, True)
