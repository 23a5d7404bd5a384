"""Spaces that are inferred from `suggest_*` calls. Optuna's own trials say what is asked for."""

import contextlib
import itertools

import optuna
import pytest
from optuna.distributions import json_to_distribution

from swarmtune import InputError
from swarmtune.tuning.processes.shipping.packaged import ForTrial
from swarmtune.tuning.processes.template.trial import RunTrial
from swarmtune.tuning.space.declaring import own_space
from swarmtune.tuning.space.inference import Calls, Inference
from swarmtune.tuning.space.probes import next_probes
from swarmtune.tuning.text.documents import NO_FILE


def flat(trial):
    trial.suggest_float("x", 2, 30)
    trial.suggest_int("n", 0, 100, step=5)
    trial.suggest_int("one", 3, 3)
    trial.suggest_float("rate", 1e-5, 1, log=True)


def nested(trial):
    trial.suggest_float("x", 0, 1)
    kind = trial.suggest_categorical("kind", ["a", "b", "c", 'd"'])
    if kind in ("a", 'd"') and trial.suggest_categorical("odd name", [True, False]):
        trial.suggest_int("deep", 1, 99)
    elif kind == "b":
        trial.suggest_float("own", 0, 1)


def looping(trial):
    for at in range(trial.suggest_int("layers", 1, 12)):
        trial.suggest_int(f"units_{at}", 4, 128, log=True)


def both(trial):
    kind, size = trial.suggest_categorical("kind", [1, 2, 3]), trial.suggest_int("size", 1, 60)
    if kind == 2 and size > 20:
        trial.suggest_float("more", 0, 1)


def middle(trial):
    if trial.suggest_int("depth", 1, 5) == 3:
        trial.suggest_float("more", 0, 1)


def bounded(trial):
    size = trial.suggest_int("size", 10, 200)
    trial.suggest_int("elite", 1, size // 2)
    share = trial.suggest_float("share", 0, 0.9)
    trial.suggest_float("rest", 0, 1 - share)
    trial.suggest_int("above", size + 1, 300)


def by_branch(trial):
    ranges = {"adam": (1e-5, 1e-2), "sgd": (1e-3, 1)}
    trial.suggest_float("rate", *ranges[trial.suggest_categorical("kind", [*ranges])], log=True)


def threshold(trial):
    if trial.suggest_float("x", 0, 1) > 0.7:
        trial.suggest_float("more", 0, 1)


def calls_of(objective, fixed, seed):
    configuration, is_whole = ForTrial(fixed), False
    configuration.defaults = {}
    trial = RunTrial(configuration, seed)
    with contextlib.suppress(optuna.TrialPruned):
        objective(trial)
        is_whole = True
    suggested = trial.facts()["suggested"]
    asked = {name: json_to_distribution(each["distribution"]) for name, each in suggested.items()}
    return Calls(asked, trial.params, is_whole)


def inferred(objective, seed):
    """Probe as a study does, which starts again if its search meets another parameter."""
    tried, runs, wanted = [], [], [{}]
    for _ in range(2):
        while wanted:
            for fixed in wanted:
                runs.append(calls_of(objective, fixed, 1000 * seed + len(runs)))
            tried += wanted
            wanted = next_probes(Inference(runs), tried)
            assert len(runs) < 80
        space = own_space("own", Inference(runs).table(), NO_FILE)[0]
        searched = itertools.islice(space.samples(), 30)
        wanted = [each for each in searched if calls_of(objective, each, 0).asked.keys() - each][:1]
    return space, len(runs)


def optunas_trials(objective):
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    for _ in range(100):
        objective(trial := study.ask())
        yield trial.params


@pytest.mark.filterwarnings("error")  # Optuna warns of a value outside its range.
@pytest.mark.parametrize("objective", [flat, nested, looping, both, middle, bounded, by_branch])
@pytest.mark.parametrize("seed", range(3))
def test_the_space_holds_what_optuna_would_try_and_nothing_else(objective, seed):
    space, _ = inferred(objective, seed)
    for values in itertools.islice(space.samples(), 100):
        objective(trial := optuna.trial.FixedTrial(values))
        assert trial.params == values
    for values in optunas_trials(objective):
        assert space.nearest(values) == values
        assert space.coordinates(values) is not None


@pytest.mark.parametrize("seed", range(5))
def test_a_real_threshold_errs_toward_an_idle_parameter(seed):
    space, _ = inferred(threshold, seed)
    assert "more" in space.nearest({"x": 0.70001})
    assert "more" not in space.nearest({"x": 0.68})


def test_a_space_without_branches_takes_few_runs():
    space, runs = inferred(flat, 0)
    assert runs == 10
    assert space.named["x"].kind == "real"


def test_one_name_for_two_kinds_is_refused():
    def objective(trial):
        is_whole = trial.suggest_categorical("is_whole", [True, False])
        (trial.suggest_int if is_whole else trial.suggest_float)("x", 1, 9)

    with pytest.raises(InputError, match=r"x is suggested as .* a name of its own"):
        inferred(objective, 0)
