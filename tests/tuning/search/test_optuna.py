"""Each search is an Optuna study, and Optuna's own functions are the judge."""

import random
from datetime import datetime
from pathlib import Path

import optuna
import pytest
from optuna.samplers import BaseSampler, NSGAIISampler, RandomSampler, TPESampler
from optuna.storages import InMemoryStorage
from optuna.trial import TrialState

import swarmtune as api
from benchmarks.common import answered
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.ledger.run import Status
from swarmtune.tuning.lifecycle.searching import search
from swarmtune.tuning.report.optuna_view import settled_study
from tests.support import SMALL_STUDY, journal, optuna_storage, simulated, start, wait_until, write
from tests.tuning.search.test_own_search import scenario_of

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")

# Every kind of parameter, with defaults outside the ranges, which Optuna's own trials cannot have.
PARAMETERS = """
real = { low = 0.0, high = 1.0, default = 1.5 }
scale = { low = 0.001, high = 10.0, log = true, default = 0.0 }
many = { low = 1, high = 5000, log = true, default = 9 }
step = { low = 0.1, high = 0.9, step = 0.2, default = 0.3 }
kind = { values = ["a", "b", "c"], default = "c" }
depth = { type = "ordinal", values = [1, 5, 20], default = 5, when = "kind == 'b'" }
below = { low = 0, high = "many", default = 2 }
fixed = "yes"
forbidden = ["kind == 'c' & real < 0.5"]
"""
SPACE = {"x": {"low": 0.0, "high": 1.0, "default": 0.9}, "y": (0.0, 1.0)}
PROGRAM = """
instances = [1, 2, 3]
max_runs = 60
test_runs = 2
[solver.mine]
command = "sh solver.sh {instance} {seed} {size}"
[parameters.mine]
size = { low = 1, high = 99, default = 90 }
"""


def answer(job):
    values, noise = job.parameters, random.Random(job.key).gauss(0, 0.3)
    if values["many"] > 2000:
        return {"failure": "too many"}
    return {"cost": 5 + values["real"] + (values["kind"] != "b") + noise}


def bowl(parameters, instance, seed):
    return 1 + instance + (parameters["x"] - 0.3) ** 2 + random.Random(seed).gauss(0, 0.01)


@pytest.mark.parametrize("sampler", ["surrogate", "tpe"])
@pytest.mark.parametrize("seed", range(4))
def test_the_best_trial_is_the_winner_and_the_others_are_as_the_report_has_them(sampler, seed):
    scenario = scenario_of(PARAMETERS, f"max_runs = 300\nseed = {seed}\nsampler = '{sampler}'")
    outcome, _ = simulated([scenario], answer)
    study = settled_study(outcome)
    assert study.best_params == outcome.record.challenger.parameters
    assert study.best_trial.number == outcome.search.winner
    states = {}
    for theirs, ours, means in zip(
        study.trials, outcome.search.trials, outcome.trials, strict=True
    ):
        assert (theirs.number, theirs.params) == (ours.number, ours.parameters)
        assert theirs.value == means.score
        if ours.number >= max(len(study.trials) // 4, 25):
            states.setdefault(ours.outcome, set()).add(theirs.state)
    assert states["dropped"] == {TrialState.PRUNED}
    first = study.trials[:25]
    assert any(
        each.state is TrialState.COMPLETE
        for each in first
        if each.user_attrs["outcome"] == "dropped"
    )
    assert states.get("failed", {TrialState.FAIL}) == {TrialState.FAIL}


def test_every_candidate_that_runs_was_asked_for_and_is_told():
    scenario = scenario_of(PARAMETERS, "max_runs = 300\nsimplify = false")
    storage, asked = InMemoryStorage(), []

    def run(job):
        running = optuna.load_study(study_name="own", storage=storage).get_trials(deepcopy=False)
        asked.append(job.parameters in [trial.params for trial in running])
        outputs = answer(job)
        return job.run(status=Status.CRASHED if "failure" in outputs else Status.OK, **outputs)

    found = answered(search(Evaluator(scenario), storage=storage), run)
    assert isinstance(found.sampler, BaseSampler)
    assert len(asked) > 250 and all(asked)
    trials = optuna.load_study(study_name="own", storage=storage).trials
    assert {trial.state for trial in trials} <= {
        TrialState.COMPLETE,
        TrialState.PRUNED,
        TrialState.FAIL,
    }
    pruned = [trial for trial in trials if trial.state is TrialState.PRUNED]
    assert len(pruned) > len(trials) / 2
    assert all(trial.value == trial.intermediate_values[trial.last_step] for trial in pruned)


def test_a_result_has_its_study_with_real_times_also_after_resuming():
    before = datetime.now()
    first = api.tune(bowl, SPACE, range(3), max_runs=80)
    between = datetime.now()
    again = api.tune(bowl, SPACE, range(3), max_runs=80)
    for result in (first, again):
        on_disk = optuna.load_study(
            study_name="bowl", storage=optuna_storage(result.report.with_name("optuna.log"))
        )
        for study in (result.optuna_study, on_disk):
            assert study.best_params == result.candidate
            assert [trial.value for trial in study.trials] == list(result.trials.score)
            starts = [trial.datetime_start for trial in study.trials]
            assert len(set(starts)) == len(starts)
            for trial in study.trials:
                assert before < trial.datetime_start < trial.datetime_complete < between


def test_the_best_params_hold_the_users_own_objects():
    def solve(parameters, instance, seed):
        return 1 + parameters["pick"]([1, 5]) + parameters["shape"][0]

    space = {"pick": [max, min], "shape": [(2, 2), (0, 1)]}
    result = api.tune(solve, space, range(3), max_runs=40)
    assert result.optuna_study.best_params == result.candidate == {"pick": min, "shape": (0, 1)}


def test_a_built_in_solvers_best_params_are_whole():
    result = api.tune("cpso", instances=["towns1"], evaluations="20n", max_runs=60, test_runs=2)
    assert result.optuna_study.best_params == result.candidate


@pytest.mark.long
def test_a_running_study_can_be_watched_and_a_killed_one_resumes(swarmtune):
    write("solver.sh", "[ -e slow ] && sleep 0.1\necho $(($1 + $3 + $2 % 3))")
    write("slow", "")
    process = start("study", write("study.toml", PROGRAM), "--name", "watched", "--workers", 1)

    def states():
        for path in Path("mlruns/studies/watched").glob("*/optuna.log"):
            if optuna.get_all_study_names(optuna_storage(path)):
                return {
                    each.state
                    for each in optuna.load_study(
                        study_name="mine", storage=optuna_storage(path)
                    ).trials
                }
        return set()

    wait_until(lambda: {TrialState.RUNNING, TrialState.PRUNED} <= states(), process)
    process.kill()
    process.communicate()
    (log,) = Path("mlruns/studies/watched").glob("*/optuna.log")
    log.write_bytes(log.read_bytes()[:-9])
    Path(f"{log}.lock").unlink(missing_ok=True)
    Path(f"{log}.lock").symlink_to(log.resolve())
    (solver,) = swarmtune("study", "study.toml", "--name", "watched", "--json").json["solvers"]
    study = optuna.load_study(study_name="mine", storage=optuna_storage(log))
    assert (study.best_params, len(study.trials)) == (
        solver["tuned"]["parameters"],
        solver["trials"],
    )


class Counting(RandomSampler):
    """Proposes only low values, and notes how many finished trials it is shown."""

    shown = 0

    def sample_independent(self, study, trial, param_name, param_distribution):
        self.shown = len(study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]))
        return super().sample_independent(study, trial, param_name, param_distribution) / 10


@pytest.mark.long
def test_a_users_sampler_proposes_the_candidates_and_learns_of_each():
    sampler = Counting(seed=1)
    result = api.tune(bowl, SPACE, range(3), sampler=sampler, max_runs=200, simplify=False)
    assert result.optuna_study.sampler is sampler
    assert result.trials.x[1:].max() <= 0.1
    assert sampler.shown >= len(result.trials) - 3 * 8


@pytest.mark.long
@pytest.mark.parametrize("make", [TPESampler, lambda: NSGAIISampler(population_size=8)])
def test_a_sampler_without_a_seed_resumes_and_another_one_does_not(make):
    first = api.tune(bowl, SPACE, range(3), sampler=make(), max_runs=120)
    runs = journal()
    again = api.tune(bowl, SPACE, range(3), sampler=make(), max_runs=120)
    assert (again.report, again.candidate, journal()) == (first.report, first.candidate, runs)
    assert first.verdict == "better"
    other = api.tune(bowl, SPACE, range(3), sampler=TPESampler(seed=5), max_runs=120)
    assert other.report != first.report


def test_a_study_file_names_a_factory_which_gets_a_seed(swarmtune):
    factory = "import optuna\ndef make(seed):\n    open('seeds', 'a').write(f'{seed} ')\n"
    write("samplers.py", factory + "    return optuna.samplers.RandomSampler(seed)")
    write("small.toml", SMALL_STUDY + "sampler = 'samplers.py:make'")
    first = swarmtune("study", "small.toml", "--json").json
    assert len(set(Path("seeds").read_text().split())) > 1
    assert swarmtune("study", "small.toml", "--json").json["report"] == first["report"]
    other = swarmtune("study", "small.toml", "--sampler", "optuna.samplers:QMCSampler", "--json")
    assert other.json["report"] != first["report"]


@pytest.mark.parametrize(
    ("sampler", "cause"),
    [
        ("tpee", "did you mean 'tpe'"),
        ("absent:make", "No module named 'absent'"),
        ("optuna.samplers:Nothing", "Nothing"),
        ("optuna.samplers:GridSampler", "search_space"),
        ("optuna.pruners:NopPruner", "must return an Optuna sampler"),
    ],
)
def test_a_wrong_sampler_is_named_with_its_line_before_any_run(swarmtune, sampler, cause):
    said = swarmtune("study", write("a.toml", f"sampler = '{sampler}'{SMALL_STUDY}"), status=2).err
    assert "a.toml, line 1" in said and cause in said
    assert not journal()
