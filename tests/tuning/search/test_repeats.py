"""Work that no seed changes is run once, and a small space is tried in full."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import planted
from benchmarks.delivered.studies import Terms, scenario_of
from benchmarks.delivered.tables import Grid
from benchmarks.made_up import scenario_of as made_up
from swarmtune.tuning.report.wording import sentence
from swarmtune.tuning.space.declaring import own_space
from swarmtune.tuning.text.documents import NO_FILE

KINDS = {"kind": {"values": list(range(5)), "default": 0}}


def fixed(values, instance, luck):
    return 50 - 5 * values["kind"] + random.Random(f"{values} {instance}").random()


def runs_by_cell(scenario):
    jobs = []
    (outcome,) = planted.study([scenario], jobs)
    distinct = {job.key: job for job in jobs}.values()
    return outcome, Counter((*job.parameters.values(), job.instance.name) for job in distinct)


def test_only_the_winner_of_a_solver_that_seems_deterministic_is_run_again_and_again():
    outcome, runs = runs_by_cell(made_up(fixed, KINDS, ablation=False))
    assert outcome.recommended.parameters == {"kind": 4}
    assert outcome.verdict.word == "better"
    others = [count for (kind, _), count in runs.items() if kind != 4]
    assert sum(others) < 1.6 * len(others)
    assert runs.total() < 450


def test_a_declared_solver_that_reports_counted_work_needs_few_repeats():
    costs = [[[fixed({"kind": kind}, each, None)] for each in range(30)] for kind in range(5)]
    table = Grid([{"kind": kind} for kind in range(5)], np.array(costs), 0, 100)
    scenario = scenario_of(table, Terms("made up", 30, 1000, 0))
    scenario = replace(scenario, target=scenario.target.with_spec(deterministic=True))
    outcome, runs = runs_by_cell(scenario)
    assert outcome.recommended.parameters == {"kind": 4}
    assert runs.total() < 1.8 * len(runs)


def test_a_gain_is_exported_though_most_unseen_instances_are_never_solved():
    terms = Terms("made up", 30, 1000, 0)
    kinds = [{"kind": kind} for kind in range(5)]
    costs = np.array([[[fixed(kind, each, None)] for each in range(30)] for kind in kinds])
    for instance in scenario_of(Grid(kinds, costs, 0, 100), terms).unseen[3:]:
        costs[:, instance.data.given.value] = 1000
    (outcome,) = planted.study([scenario_of(Grid(kinds, costs, 0, 100), terms)])
    assert len(outcome.set_aside) == 7
    assert outcome.recommended.parameters == {"kind": 4}
    assert outcome.recommendation.word == "likely better"
    assert "too few instances were solved for a test" in sentence(outcome)


@pytest.mark.parametrize(("gains", "word"), [([3] * 7, "better"), ([9] * 5 + [-9] * 2, "likely")])
def test_unsolved_instances_do_not_make_the_seeds_the_sample(gains, word):
    terms, kinds = Terms("made up", 30, 400, 0), [{"kind": 0}, {"kind": 1}]
    costs = np.random.default_rng(0).normal([[[20]], [[17]]], 0.3, (2, 30, 50))
    unseen = scenario_of(Grid(kinds, costs, 0, 100), terms).unseen
    rows = [instance.data.given.value for instance in unseen]
    costs[1, rows[:7]] += 3 - np.c_[gains]
    costs[:, rows[7:]] = 1000
    (outcome,) = planted.study([scenario_of(Grid(kinds, costs, 0, 100), terms)])
    assert outcome.conclusion.startswith(word)
    assert outcome.verdict.is_bounded
    assert "new instances like them" in sentence(outcome)


@pytest.mark.parametrize("seed", range(5))
def test_rare_ruinous_runs_are_found_where_no_other_run_varies(seed):
    def error(values, instance, luck):
        return fixed(values, instance, luck) + 2000 * (values["kind"] == 4 and luck.random() < 0.02)

    outcome, _ = runs_by_cell(made_up(error, KINDS, seed=seed))
    assert outcome.recommended.parameters == {"kind": 3}


def test_a_solver_that_usually_finds_the_optimum_does_not_seem_deterministic():
    def error(values, instance, luck):
        return float(luck.random() < 0.004 * (5 - values["kind"]))

    outcome, _ = runs_by_cell(made_up(error, KINDS))
    assert not outcome.record.is_replicated


@pytest.mark.parametrize("seed", range(3))
def test_a_small_space_is_tried_in_full(seed):
    def error(values, instance, luck):
        is_needle = (values["a"], values["b"]) == (5, 3)
        return luck.gauss(0 if is_needle else 20 + values["a"] + values["b"], 1) + 10

    space = {
        name: {"values": list(range(size)), "default": 0} for name, size in (("a", 8), ("b", 6))
    }
    (outcome,) = planted.study([made_up(error, space, max_runs=400, seed=seed)])
    assert len(outcome.search.trials) == 48
    assert outcome.recommended.parameters == {"a": 5, "b": 3}


def test_a_space_is_listed_with_its_rules_or_not_at_all():
    declared = {
        "kind": {"values": ["a", "b"]},
        "size": {"low": 1, "high": 4, "when": "kind == 'b'"},
        "forbidden": ["kind == 'b' & size == 2"],
    }
    space = own_space("", declared, NO_FILE)[0]
    assert sorted(each.get("size", 0) for each in space.enumerated(4)) == [0, 1, 3, 4]
    assert space.enumerated(3) == []


@pytest.mark.parametrize("seed", range(12))
def test_the_best_measured_configuration_of_a_deterministic_solver_wins(seed):
    def error(values, instance, luck):
        return 10 * random.Random(f"{sorted(values.items())} {seed}").random()

    space = {name: {"values": list(range(4)), "default": 0} for name in "abc"}
    scenario = made_up(error, space, [0], {"deterministic": True}, seed=seed, simplify=False)
    (outcome,) = planted.study([scenario])
    costs = [error(trial.parameters, 0, None) for trial in outcome.search.trials]
    assert outcome.search.is_exhaustive
    assert error(outcome.recommended.parameters, 0, None) == min(costs)


@pytest.mark.long
@pytest.mark.parametrize("noise", [0, 0.5])
def test_the_only_other_choice_is_seldom_taken_if_its_rare_runs_outweigh_its_gain(noise):
    def error(values, instance, luck):
        cost = 10 + random.Random(instance).random() + luck.gauss(0, noise)
        return cost + values["a"] * (100 * (luck.random() < 0.02) - 1)

    switch = {"a": {"values": [0, 1], "default": 0}}
    studies = (planted.study([made_up(error, switch, max_runs=400, seed=s)]) for s in range(80))
    assert sum(outcome.takes_candidate for (outcome,) in studies) <= 4
