"""`tune` with an objective that is written for Optuna."""

import functools
import math
import random
import subprocess
import sys
from pathlib import Path

import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FixedTrial, TrialState

from swarmtune import InputError, RunError, load, tune
from tests.support import tracked, with_role, write

pytestmark = pytest.mark.long

SCRIPT = """
import swarmtune

def objective(trial, seed, instance):
    depth = trial.suggest_categorical("depth", [3, None, (1, 2)])
    more = trial.suggest_float("more", 0, 1) if depth is None else 2
    return instance + more + seed % 7 / 100

print(swarmtune.tune(objective, instances=[5, 6, 7], max_runs=80).parameters["depth"])
"""


def hill(trial):
    x = trial.suggest_float("x", 2, 30)
    trial.set_user_attr("twice", 2 * x)
    trial.set_user_attr("note", {"password": ["--token sesame123456"]})
    trial.report(x, 4)
    if x < 8:
        raise optuna.TrialPruned("too small")
    return 100 - (x - 25.5) ** 2


def test_the_study_has_the_objectives_direction_values_reports_and_attributes():
    result = tune(hill, direction="maximize", n_trials=30, defaults={"x": 10})
    study = result.optuna_study
    assert (result.verdict, result.defaults) == ("better", {"x": 10.0})
    assert result.parameters["x"] == pytest.approx(25.5, abs=1)
    assert study.best_params == result.candidate
    assert study.best_value == pytest.approx(hill(FixedTrial(result.candidate)))
    assert 30 <= len(study.trials) <= 36
    assert any(trial.params["x"] % 1 for trial in study.trials)
    for trial in study.trials:
        assert trial.intermediate_values == {4: pytest.approx(trial.params["x"])}
        assert trial.user_attrs["twice"] == 2 * trial.params["x"]
        assert trial.user_attrs["note"] == {"password": ["--token ***"]}
    pruned = [trial for trial in study.trials if trial.params["x"] < 8]
    assert {(trial.state, trial.value) for trial in pruned} == {(TrialState.PRUNED, None)}
    assert set(result.runs.query("x < 8").failure) == {"it was pruned: too small"}
    assert {run.info.status for run in with_role(tracked()[1], "trial")} == {"FINISHED"}


def test_the_export_replays_and_the_same_script_resumes(swarmtune):
    script = [sys.executable, write("script.py", SCRIPT)]
    first, second = (subprocess.run(script, capture_output=True, text=True) for _ in range(2))
    assert first.stdout == second.stdout == "None\n"
    assert 'more only where depth == "None"' in first.stderr
    assert "compared with the middle of its ranges: depth=3" in first.stderr
    assert "of them from the ledger" in second.stderr
    (export,) = Path().glob("mlruns/studies/*/*/*.json")
    assert load(export).parameters["depth"] is None
    swarmtune("replay", export, "--yes")


def test_a_branch_that_only_the_search_meets_joins_the_space(caplog):
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        if 0.59 < x < 0.61:
            return trial.suggest_float("rare", 0, 1) - 2
        return abs(x - 0.6)

    result = tune(objective, max_runs=200, deterministic=True)
    assert "also asks for rare" in caplog.text
    assert objective(FixedTrial(result.parameters)) < -1.5
    caplog.clear()
    assert tune(objective, max_runs=200, deterministic=True).export == result.export
    assert "also asks" not in caplog.text


def test_no_value_is_moved_into_a_range_that_no_rule_describes():
    def objective(trial):
        size = trial.suggest_int("size", 1, 20)
        return -trial.suggest_int("within", 0, size**2) + random.random() / 9

    runs = tune(objective, max_runs=120).runs
    finished = runs[runs.failure.isna()]
    assert 0 < len(finished) < len(runs)
    assert (finished.within <= finished["size"] ** 2).all()
    assert (finished.cost + finished.within).between(0, 0.2).all()


def test_a_space_may_hold_distributions_and_take_defaults():
    space = {
        "x": FloatDistribution(2, 30),
        "n": IntDistribution(0, 10, step=5),
        "kind": CategoricalDistribution([8, 16]),
        "limit": CategoricalDistribution([1, None]),
    }
    defaults = {"x": 3, "n": 10, "kind": 16, "limit": None}
    result = tune(lambda values, instance, seed: values["x"], space, defaults=defaults, max_runs=60)
    assert result.defaults == defaults
    assert (result.trials.x % 1 > 0).any()
    assert (set(result.trials.n), set(result.trials.kind)) == ({0, 5, 10}, {8, 16})


def test_a_warm_start_takes_the_direction_the_leaders_and_what_is_enqueued(caplog):
    def objective(trial, instance=1):
        return instance - abs(trial.suggest_float("x", 0, 1) - 0.123)

    earlier = optuna.create_study(direction="maximize", sampler=optuna.samplers.RandomSampler(0))
    earlier.optimize(objective, n_trials=40)
    earlier.enqueue_trial({"x": 0.987})
    result = tune(objective, instances=[1, 2, 3], warm_start=earlier, max_runs=60)
    assert {0.987, earlier.best_params["x"]} <= set(result.trials.x)
    assert result.parameters["x"] == pytest.approx(0.123, abs=0.03)
    assert not result.runs.unseen.any()
    assert "none is unseen" in caplog.text
    assert len(earlier.trials) == 41


def test_a_sampler_serves_the_users_stored_study_before_and_after(caplog):
    earlier = optuna.create_study(storage="sqlite:///theirs.db", direction="maximize")
    earlier.optimize(hill, n_trials=12)
    earlier.enqueue_trial({"xx": 9})
    result = tune(hill, n_trials=20, warm_start=earlier, sampler=earlier.sampler)
    assert result.candidate["x"] == pytest.approx(25.5, abs=3)
    assert "1 trial outside the present space" in caplog.text
    earlier.optimize(hill, n_trials=2)


def test_a_grid_may_be_smaller_than_the_budget():
    sampler = optuna.samplers.GridSampler({"x": [9.0, 20.0, 26.0]})
    result = tune(hill, n_trials=30, direction="maximize", sampler=sampler, simplify=False)
    assert result.candidate == {"x": 26}
    assert set(result.trials.x) == {9, 16, 20, 26}


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
def test_functions_among_the_choices_come_back_as_they_are():
    def objective(trial):
        return trial.suggest_categorical("wave", [math.cos, math.sin, math.exp])(1e-3)

    study = tune(objective, max_runs=20).optuna_study
    assert study.best_params == {"wave": math.sin}
    assert objective(study.best_trial) == pytest.approx(study.best_value)


def test_an_objective_without_an_instance_claims_nothing_of_instances(caplog):
    result = tune(hill, instances=range(30), direction="maximize", max_runs=40)
    assert "takes no instance" in caplog.text
    assert result.runs.instance.nunique() == 1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"direction": "up"}, "direction"),
        ({"direction": "minimize", "maximise": True}, "the directions disagree"),
        ({"direction": "maximize", "warm_start": optuna.create_study()}, "disagree"),
        ({"warm_start": optuna.create_study(directions=["minimize"] * 2)}, "several objectives"),
        ({"pruner": optuna.pruners.MedianPruner()}, "leave out pruner"),
        ({"n_jobs": 1, "workers": 2}, "mean the same"),
        ({"n_trials": 0}, "n_trials"),
        ({"defaults": {"xx": 9}}, "defaults: .*xx"),
        ({"defaults": [9]}, "defaults must be"),
        ({"forbidden": ["x > 3"]}, "TrialPruned"),
    ],
)
def test_a_wrong_keyword_is_named(keywords, message):
    with pytest.raises(InputError, match=message):
        tune(hill, **keywords)


def test_a_function_that_is_no_objective_is_told_so():
    with pytest.raises(RunError, match="tune was given no parameters"):
        tune(lambda values, instance, seed: values["x"])
    with pytest.raises(InputError, match="has no parameters"):
        tune(lambda trial: 1)

    def needy(trial, instance, seed, data):
        return trial.suggest_float("x", 0, data)

    with pytest.raises(InputError, match="nothing is left for data"):
        tune(needy, instances=[1])
    assert tune(functools.partial(needy, data=2), instances=[1], max_runs=9).defaults == {"x": 1}
