"""Studies of own solvers, with made-up costs in place of processes."""

import random
import statistics

import pytest

from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.report.wording import sentence
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios, read_settings
from swarmtune.tuning.scenario.searching import ready_to_search
from tests.support import simulated, write

RULED = """
kind = { values = ["plain", "deep", "wide"], default = "plain" }
size = { low = 2, high = 200, log = true, default = 100 }
elites = { low = 1, high = "min(size, 20)", default = 10 }
rate = { low = -1.0, high = 1.0, digits = 2, default = 0.9 }
depth = { type = "ordinal", values = [1, 5, 25], when = "kind == 'deep'" }
width = { low = 0.0, high = "rate + 1", when = "depth >= 5" }
fixed = "yes"
forbidden = ["kind == 'wide' & size > 50", "kind == 'deep' & rate > 0.5"]
"""


def scenario_of(parameters="x = { low = 0, high = 1, default = 0.9 }", top="", solver=""):
    write("solver.py", "")
    top = top if "instances" in top else f"instances = [1, 2, 3, 4, 5, 6]\n{top}"
    top = top if "max_runs" in top else f"max_runs = 400\n{top}"
    text = f"{top}\n[solver.own]\nfunction = 'solver.py:solve'\n{solver}\n[parameters.own]\n"
    settings, document = read_settings(str(write("study.toml", text + parameters)))
    return ready_to_search(make_scenarios(settings, Finder(), document), document)[0]


def study(cost, *arguments, **keywords):
    def answer(job):
        luck = random.Random(f"{job.parameters} {job.seed % 1000}")
        value = cost(job.parameters, job.instance.data.given.value, luck)
        if value is None:
            return {"failure": "crashed"}
        return {"cost": value * job.instance.data.sign}

    return simulated([scenario_of(*arguments, **keywords)], answer)


def ruled_cost(values, instance, luck):
    depth = {1: 3, 5: 0, 25: 2}[values["depth"]] if "depth" in values else 4
    return 50 + depth + 3 * (values["rate"] + 0.4) ** 2 + values.get("width", 0) + luck.random()


@pytest.mark.parametrize("sampler", ["surrogate", "tpe", "cmaes", "random"])
def test_every_run_keeps_to_the_rules_and_the_best_branch_is_found(sampler):
    outcome, jobs = study(ruled_cost, RULED, f"sampler = '{sampler}'\nablation = true")
    for values in (job.parameters for job in jobs):
        assert type(values["size"]) is int
        assert 1 <= values["elites"] <= min(values["size"], 20)
        assert values["rate"] == round(values["rate"], 2)
        assert ("depth" in values) == (values["kind"] == "deep")
        assert ("width" in values) == (values.get("depth", 0) >= 5)
        assert 0 <= values.get("width", 0) <= values["rate"] + 1
        assert not (values["kind"] == "wide" and values["size"] > 50)
        assert not (values["kind"] == "deep" and values["rate"] > 0.5)
        assert values["fixed"] == "yes"
    assert outcome.verdict.word == "better"
    assert outcome.recommended.parameters["depth"] == 5
    assert outcome.search.ablation.probes[0].parameters == outcome.record.challenger.parameters


@pytest.mark.filterwarnings("error::RuntimeWarning")  # Such as a division by zero.
@pytest.mark.parametrize("batch_size", [2, 3, 8])
def test_cmaes_learns_a_categorical_parameter_beside_the_numbers(batch_size):
    def cost(values, instance, luck):
        return 1 + (values["kind"] != "d") + 3 * abs(values["x"] - 0.2) + luck.random() / 20

    parameters = "x = [0.0, 1.0]\nkind = ['a', 'b', 'c', 'd', 'e', 'f']"
    outcome, _ = study(cost, parameters, f"sampler = 'cmaes'\nbatch_size = {batch_size}")
    trials = outcome.search.trials
    later = [trial.parameters for trial in trials[len(trials) // 2 :]]
    assert statistics.mean(values["kind"] == "d" for values in later) > 0.4  # By chance, 1 in 6.
    assert statistics.median(values["x"] for values in later) == pytest.approx(0.2, abs=0.15)


def bowl(values, instance, luck):
    return (values["x"] - 0.3) ** 2 + luck.gauss(0, 0.02)


@pytest.mark.parametrize(
    ("change", "solver"),
    [
        (lambda cost, instance: cost - 1000, ""),
        (lambda cost, instance: (cost + 1) * 1000.0**instance, ""),
        (lambda cost, instance: cost * 1000.0**-instance, ""),
        (lambda cost, instance: -cost, "maximise = true"),
    ],
    ids=["negative", "scales", "near zero", "maximised"],
)
def test_the_best_is_found_whatever_the_scale(change, solver):
    outcome, _ = study(lambda *given: change(bowl(*given), given[1]), solver=solver)
    assert outcome.verdict.word == "better"
    assert outcome.recommended.parameters["x"] == pytest.approx(0.3, abs=0.1)


def test_another_unit_of_cost_changes_nothing():
    plain, changed = (study(lambda *given, by=by: by * bowl(*given))[0] for by in (1, 2.0**40))
    assert changed.recommended.parameters == plain.recommended.parameters
    assert changed.verdict.p_value == plain.verdict.p_value
    assert changed.verdict.interval == pytest.approx(plain.verdict.interval)


def test_an_instance_whose_costs_lie_near_zero_cannot_outvote_the_others():
    def cost(values, instance, luck):
        if instance == 9:  # Here alone the defaults do better, by a million percent.
            return 1e-9 + (1 - values["x"]) ** 20 * luck.random()
        return 1 + 5 * values["x"] + luck.random()

    outcome, _ = study(cost, top="instances = [1, 2]\nunseen = [5, 6, 7, 8, 9]")
    assert outcome.summaries[1].arpe > outcome.summaries[0].arpe
    assert (outcome.verdict.word, outcome.verdict.measure) == ("better", "scaled_error")


@pytest.mark.long
@pytest.mark.parametrize("instances", [3, 60])
def test_parameters_that_do_nothing_are_seldom_called_better(instances):
    def verdict(seed):
        top = f"instances = {list(range(instances))}\nmax_runs = 40\nseed = {seed}"
        outcome, _ = study(lambda values, instance, luck: luck.gauss(0, 10.0**instance), top=top)
        return outcome.verdict.word

    assert sum(verdict(seed) == "better" for seed in range(100)) <= 7  # 2.5 are due.


def test_many_instances_are_drawn_on_evenly_and_tested_briefly():
    top = f"instances = {list(range(600))}\nunseen = {list(range(600, 630))}"
    outcome, _ = study(lambda *given: 100 + given[1] + 30 * bowl(*given), top=top)
    names = {each.fingerprint: int(each.name) for each in outcome.study.instances}
    met = {names[run.instance] for trial in outcome.search.trials for run in trial.runs}
    assert 150 < statistics.mean(met) < 450
    assert len(outcome.record.challenger.runs) == 30 + 50  # A clear gain needs only one look.
    assert outcome.recommended.parameters["x"] == pytest.approx(0.3, abs=0.15)


def test_a_deterministic_solver_never_runs_twice_on_an_instance():
    outcome, jobs = study(
        lambda values, instance, luck: 1 + abs(values["x"] - 0.3),
        top="instances = [1]\nmax_runs = 100",
        solver="deterministic = true",
    )
    assert len({job.seed for job in jobs}) == 1
    assert 70 < len(outcome.search.trials) == len({job.key for job in jobs}) <= 100
    assert outcome.verdict.word == "better"
    assert "declared deterministic" in sentence(outcome)


def test_a_candidate_that_fails_now_and_then_can_win_and_the_verdict_says_how_often():
    def cost(values, instance, luck):
        is_unlucky = instance == 3 and values["x"] < 0.9 and luck.random() < 0.02
        return None if is_unlucky else 10 + 100 * values["x"] + luck.random()

    outcome, _ = study(cost, top="test_runs = 300")
    assert outcome.recommended.parameters["x"] < 0.1
    assert outcome.summaries[1].failures > 0
    assert f"{outcome.summaries[1].failures} against 0 of 600 test runs failed" in sentence(outcome)


def test_a_deterministic_solver_that_is_tested_on_a_sample_gets_no_exact_verdict():
    top = f"instances = {list(range(200))}\nunseen = []\nmax_runs = 100"
    outcome, _ = study(
        lambda values, *rest: 10 + values["x"], top=top, solver="deterministic = true"
    )
    assert (outcome.verdict.word, outcome.verdict.is_exact) == ("better", False)
    assert "drawn at random" in sentence(outcome)
    assert "up to 9.5 % of instances" in sentence(outcome)


def test_the_importance_counts_failed_runs_as_bad_ones():
    def cost(values, instance, luck):
        return None if values["x"] > 0.8 and luck.random() < 0.5 else 102 - values["x"]

    outcome, _ = study(cost, top="ablation = true")
    assert outcome.verdict.word == "better"
    assert outcome.search.importance.effects["x"][1] > 0


def test_a_small_space_is_tried_in_full():
    parameters = "a = ['x', 'y']\nb = { values = [true, false], when = 'a == \"y\"' }"
    outcome, _ = study(lambda values, *rest: 5 - (values.get("b") is False), parameters)
    assert len(outcome.search.trials) == 3
    assert outcome.recommended.parameters == {"a": "y", "b": False}


@pytest.mark.parametrize(
    ("parameters", "values", "words"),
    [
        ("x = [0.0, 4]\nc = ['p', 'q']", {"x": 2, "c": "p"}, "the middle of its ranges"),
        ("x = [0.0, 4]\nn = {low=1, high=9, default=2}", {"x": 2, "n": 2}, "one chosen for x"),
    ],
)
def test_without_defaults_the_verdict_says_what_it_is_against(parameters, values, words):
    outcome, _ = study(bowl, parameters)
    assert outcome.record.baseline.parameters == values
    assert words in sentence(outcome)


def test_a_forbidden_middle_gives_way_to_an_allowed_baseline():
    scenario = scenario_of("x = [0.0, 1]\nforbidden = 'x > 0.01'")
    assert scenario.default["x"] <= 0.01
    assert "random" in scenario.baseline


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ("x = { low = 1, hihg = 2 }", "line 8: x: unknown key 'hihg'; did you mean 'high'"),
        ("x = { low = 1 }", "needs low and high"),
        ("x = [5, 1]", "runs backwards"),
        ("x = [1, 'y']", "if it is a range"),
        ("x = ['a', 'b', 'a']", "'a' twice"),
        ("x = []", "at least one value"),
        ("x = [[1], [2], [3]]", "should be a finite number or a text"),
        ("x = { low = 0, high = nan }", "should be a finite number"),
        ("x = { low = 0, high = 9, log = true }", "above 0"),
        ("x = { type = 'integer', low = 0.5, high = 9 }", "whole numbers"),
        ("x = { low = 1, high = 9, default = 'a' }", "must be a whole number"),
        ("x = { values = ['as', 'acs'], default = 'ass' }", "did you mean 'as'"),
        ("x = { low = 1, high = 9, when = 'y > 1' }", "unknown name 'y'"),
        ("x = {low=1, high=9, when='y>1'}\ny = {low=1, high='x'}", "form a circle"),
        ("x = [1, 9]\nforbidden = ['x >']", "line 9: in `x >`"),
        ("x = [1, 9]\nforbidden = ['x > 0']", "none of 20,000"),
        ("x = {low=1, high=9, default=9}\nforbidden = 'x > 8'", "defaults are a forbidden"),
        ("x = [1, 9]\ny = {low=1, high='x', default=8}", "default of y lies outside"),
        ("", "has no parameters"),
    ],
)
def test_a_mistake_in_the_parameters_is_named(parameters, message):
    with pytest.raises(ValueError, match=f"^study.toml.*{message}"):
        scenario_of(parameters)
