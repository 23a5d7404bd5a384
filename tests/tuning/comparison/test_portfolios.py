"""Groups, selectors and parallel portfolios, on made-up solvers whose truth is known."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import capping, made_up, planted, portfolios
from benchmarks.delivered import studies
from benchmarks.delivered.tables import Grid
from benchmarks.portfolios import SUBJECTS, changed, planted_result, scenario_of
from swarmtune.tuning.comparison.losing_part import losing_part
from swarmtune.tuning.comparison.portfolio import portfolio_of
from swarmtune.tuning.instances.instance import Features
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.runtime.objective import Runtime
from swarmtune.tuning.params import DEFAULT_PARAMS
from swarmtune.tuning.report.advice import advice_on, retest_call
from swarmtune.tuning.report.exports import export_of
from swarmtune.tuning.report.portfolio import on_portfolio, selector_in_words
from swarmtune.tuning.report.wording import sentence
from swarmtune.tuning.search.selection import greedy_portfolio, learned_selector

CHOICES = [{"solver": name} for name in "abcd"]


def records(names, **fields):
    facts = {"problem": "own", "size": 1, "logarithmic": False, "sign": 1, "unseen": False}
    return [
        InstanceRecord(
            name=name, fingerprint=name, known_as=None, best_known=None, **facts
        ).model_copy(update={key: own[at] for key, own in fields.items()})
        for at, name in enumerate(names)
    ]


def part_of(instances, means, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.3, (len(means), 5))
    differences = {each.fingerprint: own for each, own in zip(instances, noise, strict=True)}
    for each, mean in zip(instances, means, strict=True):
        differences[each.fingerprint] += mean
    return losing_part(instances, differences)


LETTERS = ["".join(each) for each in itertools.product("abcd", "wxyz")]
FIRST_SIX = [1.0] * 6 + [-2.0] * 10


@pytest.mark.parametrize(
    ("instances", "description"),
    [
        (records(LETTERS, folder=["easy"] * 6 + ["hard"] * 10), "in the folder easy"),
        (
            records([f"{'tai' if at < 6 else 'la'}_{each}" for at, each in enumerate(LETTERS)]),
            "tai",
        ),
        (records(LETTERS, size=[10] * 6 + [50] * 10), "of a size of at most 10"),
        (records(LETTERS, file_size=[*range(900, 906), *range(10, 20)]), "at least 900 bytes"),
        (records([f"n{5 * at + 5}" for at in range(16)]), "at most 30 in their names"),
    ],
)
def test_a_losing_part_is_recognised_by_folder_name_or_size(instances, description):
    part = part_of(instances, FIRST_SIX)
    assert description in part.description
    assert (part.instances, part.lost, part.tested) == (instances[:6], 6, 6)


def test_losses_that_follow_nothing_are_seldom_called_a_part():
    instances = records(
        [f"n{at}" for at in range(30)], file_size=random.Random(0).sample(range(1, 99), 30)
    )
    draws = np.random.default_rng(0).normal(-0.5, 1, (100, 30))
    assert sum(bool(part_of(instances, means, seed)) for seed, means in enumerate(draws)) <= 7


def test_a_part_with_only_a_smaller_gain_is_none():
    instances = records(LETTERS, folder=["easy"] * 6 + ["hard"] * 10)
    assert not part_of(instances, [-0.02] * 6 + [-2.0] * 10)


def test_the_verdict_names_the_part_where_its_winner_loses_and_gives_the_groups():
    def error(values, instance, luck):
        weight, best = (5, 0.0) if instance < 12 else (60, 1.0)
        return 10 + weight * (values["x"] - best) ** 2 + luck.gauss(0, 0.2)

    space = {"x": {"low": 0.0, "high": 1.0, "default": 0.3}}
    (outcome,) = planted.study([made_up.scenario_of(error, space, range(48), max_runs=200)])
    assert outcome.verdict.word == "better"
    assert "worse on the instances with at most 11 in their names" in sentence(outcome)
    assert "like them" not in sentence(outcome)
    (line,) = next(advice_on(outcome, lambda each: retest_call(outcome, each), True)).lines
    groups = eval(f"dict({line})")["groups"]
    assert (sorted(groups["part"]), sorted(groups["rest"])) == ([*range(12)], [*range(12, 48)])


@pytest.mark.parametrize("kind", ["groups", "features"])
def test_kinds_that_differ_get_what_no_single_configuration_has(kind):
    is_split, share = planted_result("far apart", kind, 90, seed=1)
    assert is_split
    assert share > 0.85  # One configuration has little more than half of the gain.


@pytest.mark.long
@pytest.mark.parametrize("kind", ["groups", "features"])
def test_the_luck_of_single_runs_seldom_splits_instances_that_are_alike(kind):
    studied = (
        scenario_of(SUBJECTS["alike, one run a cell"], kind, 36, seed, max_runs=300)
        for seed in range(12)
    )
    exports = (export_of(planted.study([each])[0]) for each in studied)
    assert (
        sum(len({str(member.parameters) for member in each.members}) > 1 for each in exports) <= 1
    )


def test_a_group_where_nothing_beats_the_defaults_keeps_them():
    def error(values, instance, luck):
        is_large = portfolios.kind_of(instance) == "large"
        return 10 + (60 * (1 - values["x"]) if is_large else 5 * values["x"]) + luck.gauss(0, 0.2)

    scenario = made_up.scenario_of(error, {"x": {"values": [0, 1], "default": 0}}, max_runs=100)
    grouped = changed(
        scenario, lambda each: replace(each, group=portfolios.kind_of(int(each.name)))
    )
    (outcome,) = planted.study([grouped])
    members = {each.name: (each.parameters, each.verdict) for each in export_of(outcome).members}
    assert members == {"small": ({"x": 0}, "worse"), "large": ({"x": 1}, "better")}


def timed_study(seconds, **keys):
    """Tune a choice where b takes 1 s on even instances, c on odd ones, and else 5 s or more."""
    times = np.full((4, 60, 1), 9.0)
    times[1, ::2] = times[2, 1::2] = 1
    times[1, 1::2] = times[2, ::2] = 5
    scenario = studies.scenario_of(Grid(CHOICES, times, 0, 20.0), studies.Terms("", 60, 400, 0))

    def described(instance):
        return replace(instance, features=Features({"odd": int(instance.name) % 2}, seconds))

    (outcome,) = planted.study([changed(scenario, described, **keys)])
    return portfolio_of(outcome)


def test_the_time_of_the_features_is_charged_to_the_selector():
    cheap, dear = (timed_study(seconds, features="a table") for seconds in (0.25, 3.0))
    assert [each.outcome.summaries[1].score for each in (cheap, dear)] == [1.25, 4.0]
    assert selector_in_words(cheap)[1] == "if odd <= 0.5:"
    assert {each.arm.parameters["solver"] for each in cheap.members} == {"b", "c"}
    export = export_of(dear.first)
    assert not export.portfolio.selector
    assert [each.parameters for each in export.members] == [export.parameters]
    assert "The features take 3.00, which is charged" in on_portfolio(dear)[0]


def test_seconds_that_we_measured_count_as_the_work_that_the_solver_does_in_them():
    facts = {"key": "", "instance": "a", "seed": 0, "is_counted": True}
    runs = [Run(cost=3000, cpu_seconds=3, **facts), Run(cost=1000, elapsed=1, **facts)]
    measure = Runtime().measure(records("a")).see(runs)
    for is_measured, costs in ((True, [3500, 1500]), (False, [3000.5, 1000.5])):
        delayed = measure.delayed(runs, {"a": Features({}, 0.5, is_measured)})
        assert [run.cost for run in delayed] == costs


def test_a_portfolio_is_tested_against_as_many_seeds_of_the_single_best():
    portfolio = timed_study(0, portfolio=3)
    baseline, challenger = portfolio.outcome.sides
    assert [each.parameters for each in baseline.members] == [
        portfolio.first.recommended.parameters
    ] * 3
    assert len({run.seed for each in baseline.members for run in each.runs}) == 3 * len(
        baseline.runs
    )
    assert {each.parameters["solver"] for each in challenger.members} == {"b", "c"}
    assert (portfolio.outcome.verdict.word, portfolio.outcome.summaries[1].score) == ("better", 1)


def test_a_later_members_run_ends_once_it_cannot_beat_the_earlier_ones():
    scenario, jobs = capping.scenario_of(capping.LANDSCAPES[0], 0, max_runs=150), []
    (outcome,) = planted.study([changed(scenario, lambda each: each, portfolio=2)], jobs)
    searched = [job for job in jobs if job.label.endswith("search2") and job.cap]
    assert len(searched) > 10
    caps = {job.instance.fingerprint: job.cap for job in searched}
    assert all(job.cap == caps[job.instance.fingerprint] for job in searched)
    finalists = (trial for trial in outcome.search.trials if trial.outcome == "finalist")
    times = [(run.instance, run.cost) for trial in finalists for run in trial.runs if run.cost]
    for key, cap in caps.items():
        assert any(at == key and time <= cap < 1.02 * time + 0.001 for at, time in times)


def test_the_greedy_portfolio_of_two_is_the_best_pair_that_holds_the_single_best():
    scores = np.random.default_rng(0).exponential(1, (50, 6))
    first, second = greedy_portfolio(scores, 2)
    assert first == scores.mean(axis=0).argmin()
    assert second == min(range(6), key=lambda other: scores[:, [first, other]].min(axis=1).mean())
    assert greedy_portfolio(scores[:, :1] + np.arange(4), 3) == [0]


def test_a_forest_takes_over_where_no_small_tree_fits_and_holds_on_new_instances():
    points = np.random.default_rng(0).uniform(-1, 1, (900, 2)) * [1, 1e200]
    is_inside = np.hypot(points[:, 0], points[:, 1] / 1e200) < 0.75
    features = [{"a": a, "b": b} for a, b in points.tolist()]
    scores = np.column_stack([is_inside, ~is_inside, np.full(900, 2)]).astype(float)
    members, selector = learned_selector(features[:600], scores[:600], DEFAULT_PARAMS.portfolio)
    assert (members, len(selector.trees)) == ([0, 1], DEFAULT_PARAMS.portfolio.trees)
    assert np.mean([*map(selector.member_for, features[600:])] == is_inside[600:]) > 0.93
