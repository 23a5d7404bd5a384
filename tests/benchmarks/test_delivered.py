"""The benchmark of exports, on small tables whose truth can be seen by eye."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.delivered.studies import (
    Terms,
    exhaustive_study,
    our_study,
    peer_study,
    scenario_of,
    share_of_gain,
)
from benchmarks.delivered.tables import Grid, aslib, random_configurations
from tests.support import write

RUNS = """@RELATION runs
@ATTRIBUTE runstatus {ok, timeout}
@DATA
a,1,quick,1,ok
a,1,usual,10,ok
a,1,broken,5,crash
b,1,quick,3,ok
b,1,usual,100,timeout
b,1,broken,100,timeout
"""
TERMS = Terms("made up", instances=12, max_runs=60, seed=0)


def grid(*levels, cutoff=None):
    """The first level is the defaults'."""
    noise = np.random.default_rng(0).uniform(0, 0.1, (len(levels), 20, 5))
    costs = np.array(levels)[:, None, None] + noise - noise.mean(axis=(1, 2), keepdims=True)
    return Grid([{"x": f"x{level}"} for level in levels], costs, 0, cutoff)


def test_a_scenario_of_aslib_has_par10_times_and_its_median_solver_as_the_default():
    write("aslib/small/description.txt", "algorithm_cutoff_time: 100\n")
    write("aslib/small/algorithm_runs.arff", RUNS)
    table = aslib("small", Path())
    assert table.default == {"solver": "usual"}
    assert [table.mean(each) for each in table.measured] == [2, 505, 1000]
    assert share_of_gain(table, {"solver": "quick"}) == 1
    assert share_of_gain(table, {"solver": "broken"}) == pytest.approx(-495 / 503)


def test_a_measured_configuration_keeps_its_own_times_and_others_borrow_them():
    write("s/space.pcs", "size [1, 9] [5]\nkind {a, b} [a]\nsize | kind in {a}")
    write("s/configurations.csv", "heading\n0,0,0,0,0,a,1\n0,0,0,0,0,a,9\n0,0,0,0,0,b,3\n")
    write("s/times.csv", "one, 1, 300, 7\ntwo, 2, 8, 7\n")
    write("s/default_times.csv", "two, 400\none, 4\n")
    table = random_configurations("s", 300, Path())
    assert [table.mean(each) for each in table.measured] == [1502, 1.5, 1504, 7]
    assert table.measured[3] == {"kind": "b"}
    assert set(table.costs({"kind": "a", "size": 3.0})[0]) == {1, 4}


@pytest.mark.parametrize("cutoff", [None, 100])
def test_every_tuner_delivers_a_plain_gain_and_a_peer_has_our_runs(cutoff):
    table = grid(9, 5, 1, 20, cutoff=cutoff)
    ours = our_study(table, TERMS, "swarmtune")
    peer = peer_study(table, TERMS, "tpe", ours.runs)
    shares = ours.exported, peer.exported, exhaustive_study(table, TERMS).exported
    assert shares == pytest.approx((1, 1, 1))
    assert peer.runs == ours.runs > TERMS.max_runs


def test_it_is_the_export_that_counts_and_not_the_candidate():
    table = grid(2, 1, 3)
    # On the instances that the test gets, the candidate is the worse one.
    terms = TERMS._replace(instances=20)
    unseen = [each.data.given.value for each in scenario_of(table, terms).unseen]
    table.costs({"x": "x1"})[unseen] += 1.5
    study = our_study(table, terms, "swarmtune")
    assert (study.verdict, study.candidate, study.exported) == ("worse", 1, 0)
