"""The benchmark of exports, on small tables whose truth can be seen by eye."""

import importlib.util
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from benchmarks.delivered import __main__ as command
from benchmarks.delivered import solvers, studies
from benchmarks.delivered.results import add, latest_studies
from benchmarks.delivered.studies import (
    Study,
    Terms,
    exhaustive_study,
    our_study,
    peer_study,
    scenario_of,
    share_of_gain,
)
from benchmarks.delivered.summary import best_peer, mean_of, regret_ratio, show_totals
from benchmarks.delivered.tables import Grid, Table, aslib, random_configurations
from benchmarks.intervals import interval
from benchmarks.tuners import results, scenarios
from swarmtune.tuning.space.declaring import own_space
from swarmtune.tuning.text.documents import NO_FILE
from swarmtune.tuning.text.fingerprints import fingerprint
from tests.benchmarks.test_peers import has_irace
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


def grid(*levels, cutoff=None, instances=20):
    """The first level is the defaults'."""
    noise = np.random.default_rng(0).uniform(0, 0.1, (len(levels), instances, 5))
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
    assert peer.budget == ours.runs > TERMS.max_runs
    assert ours.runs - len(table.measured) < peer.runs <= ours.runs


def test_it_is_the_export_that_counts_and_not_the_candidate():
    table = grid(2, 1, 3)
    # On the instances that the test gets, the candidate is the worse one.
    terms = TERMS._replace(instances=20)
    unseen = [each.data.given.value for each in scenario_of(table, terms).unseen]
    table.costs({"x": "x1"})[unseen] += 1.5
    study = our_study(table, terms, "swarmtune")
    assert (study.verdict, study.candidate, study.exported) == ("worse", 1, 0)


@pytest.mark.parametrize("cutoff", [None, 100])
@pytest.mark.parametrize(
    "tuner",
    [
        *("irace", "tpe", "tpe-pruned"),
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("crace", "smac")),
    ],
)
def test_among_few_choices_a_peer_uses_its_runs_and_meets_every_instance(
    tuner, cutoff, monkeypatch
):
    if tuner == "irace" and not has_irace():
        pytest.skip("needs R with irace")
    if tuner in ("crace", "smac") and not importlib.util.find_spec(tuner):
        pytest.skip("needs `make peers`")
    table, met, run_once = (
        grid(9, 5, 1, 20, cutoff=cutoff, instances=30),
        set(),
        studies.LookedUp.run_once,
    )

    def noted(target, job, worker_pool):
        met.add(job.instance.fingerprint)
        return run_once(target, job, worker_pool)

    monkeypatch.setattr(studies.LookedUp, "run_once", noted)
    study = peer_study(table, TERMS._replace(instances=30), tuner, 400)
    assert study.exported == pytest.approx(1)
    assert 300 < study.runs <= 400
    assert len(met) == 30


class Bowl(Table):
    """It has each kind of parameter that crace cannot take as it is."""

    space = own_space(
        "bowl",
        {
            "step.size": {"low": 0.001, "high": 10.0, "log": True},
            "effort": {"values": [1, 2, 4], "type": "ordinal"},
            "heat": {"low": 1.0, "high": 100.0, "log": True, "when": "effort == 4"},
        },
        NO_FILE,
    )[0]
    measured = ({"step.size": 10.0, "effort": 1}, {"step.size": 0.01, "effort": 1})
    default = measured[0]

    def costs(self, values):
        assert 0.001 <= values["step.size"] <= 10 and 1 <= values.get("heat", 1) <= 100
        return np.full((12, 1), 1 + abs(np.log10(values["step.size"]) + 2))


@pytest.mark.slow
def test_crace_tunes_on_log_scales_and_among_ordered_choices():
    pytest.importorskip("crace")
    study = peer_study(Bowl(), TERMS, "crace", 120)
    assert study.runs == 120
    assert study.exported > 0.7


def shares(table, **by_tuner):
    """Each tuner has a share for each seed."""
    found = {}
    for tuner, own in by_tuner.items():
        for seed, exported in enumerate(own):
            terms = Terms(table, 30, 200, seed)
            study = Study[float](terms=terms, tuner=tuner, runs=1, exported=exported)
            found.setdefault(terms, {})[tuner] = study
    return found


def test_regret_is_set_beside_the_best_peers_seed_by_seed():
    found = shares("a", swarmtune=[0.9, 0.5], irace=[0.8, 0], tpe=[0, 0], everything=[1, 1])
    assert best_peer(found, ["swarmtune", "tpe", "irace", "everything"]) == "irace"
    ratio = regret_ratio(found, "swarmtune", "irace")
    assert [ratio.value, *interval(ratio.resampled)] == pytest.approx([0.5, 0.5, 0.5])
    assert list(interval(mean_of(found, "swarmtune").resampled)) == [0.5, 0.9]


def test_each_total_is_over_its_own_studies(capsys):
    found = shares("choice", swarmtune=[0.4], tpe=[0.2], everything=[0.8])
    found |= shares("solver", swarmtune=[1], tpe=[0.6])
    few = shares("solver", swarmtune=[-1], tpe=[-0.05])
    found |= {terms._replace(instances=12): own for terms, own in few.items()}
    show_totals(found, ["swarmtune", "tpe", "everything"], aslib=["choice"])
    rows = [line.split("|")[1:-1] for line in capsys.readouterr().out.splitlines()]
    figures = {row[0].strip(): [cell.split(" ")[1] for cell in row[1:]] for row in rows if row}
    assert figures["swarmtune"] == ["0.70", "0.50", "0.50", "25.0"]
    assert figures["tpe"] == ["0.40", "1.00", "0.25", "0.0"]
    assert figures["everything"] == ["", "", "1.00", ""]


@pytest.fixture
def run(monkeypatch, capsys):
    """Runs the command in this process, and returns its tables and the results file's lines."""
    monkeypatch.setattr(command, "ProcessPoolExecutor", lambda: ThreadPoolExecutor(1))

    def run(words):
        monkeypatch.setattr(
            sys, "argv", f"delivered . --results r.jsonl --studies 1 {words}".split()
        )
        command.main()
        return capsys.readouterr().out, Path("r.jsonl").read_text().splitlines()

    return run


def test_a_peer_is_run_again_only_if_ours_now_makes_more_runs_than_it_had(run, monkeypatch):
    monkeypatch.setattr(command, "table_named", lambda name, folder: grid(9, 5, 1))
    words = "--tables spear --instances 12 --max-runs 60 --tuners tpe"
    first = run(words)
    assert run(words) == first
    ((terms, stored),) = latest_studies(Path("r.jsonl")).items()
    runs = stored["swarmtune"].runs
    for budget, is_kept in [(runs + 1, True), (runs, True), (runs - 1, False)]:
        for tuner, marks in [("swarmtune", {"runs": 1}), ("tpe", {"budget": budget})]:
            add(Path("r.jsonl"), stored[tuner].model_copy(update={"exported": -7.0, **marks}))
        run(f"{words} --rerun-ours")
        now = latest_studies(Path("r.jsonl"))[terms]
        assert now["swarmtune"] == stored["swarmtune"]
        assert (now["tpe"] != stored["tpe"]) == is_kept


def test_a_solvers_reference_is_chosen_on_the_other_rounds():
    default, steady, lucky = rivals = [{"x": 0}, {"x": 1}, {"x": 2}]
    rounds = [
        results.Round(
            subject="",
            number=0,
            tested={fingerprint(each): (cost, 0) for each, cost in zip(rivals, costs, strict=True)},
        )
        for costs in [(10, 6, 7), (10, 6, 7), (10, 6, 1)]
    ]
    test = solvers.Test(rounds, default, rivals)
    assert test.mean(lucky) == 5
    assert test.reference == pytest.approx((7 + 7 + 6) / 3)
    assert test.share_of_gain(steady) == pytest.approx(4 / (10 - 20 / 3))


def test_a_real_solver_is_tuned_and_tested_on_other_instances_only_once(run, monkeypatch):
    monkeypatch.setitem(scenarios.SIZES, "highs", 6)
    monkeypatch.setitem(solvers.SOLVERS, "highs", solvers.SOLVERS["highs"]._replace(runs_a_round=2))
    written, write_instances = [], scenarios.write_instances

    def noted(*arguments):
        files = write_instances(*arguments)
        written.append({file.read_text() for file in files})
        return files

    monkeypatch.setattr(scenarios, "write_instances", noted)
    words = "--tables highs --instances 6 --max-runs 30 --rounds 2 --tuners tpe everything"
    first, rounds = run(words), Path("r.tests.jsonl").read_text()
    ours, theirs, unseen = written
    assert ours == theirs and not ours & unseen
    (stored,) = latest_studies(Path("r.jsonl")).values()
    assert stored["tpe"].runs == stored["swarmtune"].runs > 30
    assert all(fingerprint(each.exported) in rounds for each in stored.values())
    assert (run(words), Path("r.tests.jsonl").read_text()) == (first, rounds)
