import contextlib
import re
import shutil
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest

from swarmtune.algorithms.errors import RunError
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.ledger.ledger import open_ledger
from swarmtune.tuning.lifecycle.editions import Editions
from swarmtune.tuning.lifecycle.smoke_test import try_out
from swarmtune.tuning.processes.worker_pool import WorkerPool
from tests.support import simulated, write
from tests.tuning.scenario.test_irace_flags import from_command_line

CAPPING = "maxTime = 400; boundMax = 10"
# Its times are made up, and x = 1 is the fastest.
RUNNER = """echo "$@" >> calls
awk -v bound=$5 -v x=$7 'BEGIN { t = 0.3 + 0.6 * x; if (t > bound) t = bound; print t, t }'
"""


def set_up(scenario, runner=RUNNER, parameters='x "-x " i (1, 30)'):
    write("scenario.txt", f"trainInstancesFile = 'train.txt'; trainInstancesDir = ''\n{scenario}\n")
    write("train.txt", "a\nb\nc\n")
    write("parameters.txt", f"{parameters}\n")
    write("target-runner", f"#!/bin/sh\n{runner}\n").chmod(0o755)


def scenario_of(scenario, runner=RUNNER, flags="", **others):
    set_up(scenario, runner, **others)
    return from_command_line(f"scenario.txt {flags}")[0]


class OneSupervisor(WorkerPool):
    """Starting one for each runner would take most of these tests' time."""

    present = None

    def order(self, solver, order, fork_server=None):
        return super().order("any", order, fork_server)


@pytest.fixture(autouse=True, scope="module")
def supervisor():
    with contextlib.closing(OneSupervisor()) as OneSupervisor.present:
        yield


def run_of(scenario, cap=None, **parameters):
    job = scenario.job(scenario.default | parameters, scenario.training[0], 7)
    return replace(job, cap=cap).execute(OneSupervisor.present)


def tried(scenario):
    with open_ledger(Path(tempfile.mkdtemp(dir="."))) as ledger:
        return try_out([scenario], Runner(1), ledger, Editions(ledger))[0].scenario


def outcome_of(scenario):
    """Of a study with real runs, but without a ledger or a report."""
    given, worker_pool = {"key", "instance", "seed"}, OneSupervisor.present
    return simulated([scenario], lambda job: job.execute(worker_pool).model_dump(exclude=given))[0]


def taken_calls():
    calls = Path("calls").read_text().splitlines()
    Path("calls").unlink()
    return calls


@pytest.mark.parametrize(
    ("scenario", "flags", "expected"),
    [
        ("maxTime = 400", "", ("cost", None, 400, None)),
        (CAPPING, "", ("time", None, 400, (True, 1))),
        (f"{CAPPING}; boundPar = 10", "", ("time", None, 400, (True, 10))),
        (f"{CAPPING}; boundPar = 10", "--penalty 2", ("time", None, 400, (True, 2))),
        (f"{CAPPING}; capping = 0", "", ("cost", None, 400, None)),
        (f"{CAPPING}; capping = 0", "--tune-for time", ("time", None, 400, (False, 10))),
        (f"{CAPPING}; capping = 1", "--capping 0", ("cost", None, 400, None)),
        (f"{CAPPING}; minExperiments = 50", "--tune-for cost", ("cost", None, 400, None)),
        (CAPPING, "--max-time 0 --max-experiments 90", ("cost", 90, None, None)),
        ("maxExperiments = 90; boundMax = 10", "", ("cost", 90, None, None)),
        ("maxExperiments = 90; boundMax = 10", "--capping true", ("time", 90, None, (True, 1))),
        ("maxExperiments = 90", "--max-cpu-time 2m", ("cost", None, 120, None)),
        ("maxExperiments = 90", "--max-time 2m", ("cost", None, None, None)),
        ("maxExperiments = 90", "--max-time 2m --max-experiments 70", ("cost", 70, None, None)),
        ("maxExperiments = 90", "--tune-for time", ("time", 90, None, (False, 10))),
    ],
)
def test_the_objective_and_the_budget_are_iraces(warned, scenario, flags, expected):
    settings = scenario_of(scenario, flags=flags).settings
    runs = settings.max_runs if settings.counts_runs else None
    timing = (settings.capping, settings.penalty) if settings.tune_for == "time" else None
    assert (settings.tune_for, runs, settings.max_cpu_time, timing) == expected
    assert settings.tune_for == "time" or not settings.model_fields_set & {"capping", "penalty"}
    assert not warned


def test_only_an_elitist_race_caps_unasked():
    assert scenario_of(f"{CAPPING}; elitist = 0").settings.tune_for == "cost"


def test_a_bare_max_time_is_said_to_go_by_the_clock(warned):
    assert scenario_of("maxExperiments = 90", flags="--max-time 500").settings.max_time == 500
    assert len(warned) == 1
    assert "--max-cpu-time" in warned[0]


@pytest.mark.parametrize(
    ("keys", "cap", "bound"),
    [
        ("", None, "10"),
        ("", 0.02, "1"),
        ("", 2.0, "2"),
        ("boundDigits = 1", 2.01, "2.1"),
        ("boundDigits = 2", 1.1, "1.1"),
        ("boundMax = 9.5", 9.2, "9.5"),
    ],
)
def test_a_cap_is_rounded_up_and_passed_as_the_bound(keys, cap, bound):
    run = run_of(scenario_of(f"{CAPPING}\n{keys}"), cap, x=30)
    assert [call.split()[4] for call in taken_calls()] == [bound]
    assert run.cap == run.reported == float(bound)
    assert (run.capped, run.timed_out) == (float(bound) < 9, float(bound) > 9)


@pytest.mark.parametrize(
    ("output", "cap", "status", "score"),
    [
        ("echo 2.5 2.5", None, "solved", 2.5),
        ("echo 2.5 2.5", 2.2, "solved", 2.5),  # Within the bound that it was told.
        ("echo 2.4 2.5", None, "solved", 2.4),
        ("echo 0 0", None, "solved", 0.01),
        ("echo 3 3", 2.2, "capped", 3),
        ("echo 30 2.98", 2.2, "capped", 3),
        ("echo 100 3.2", 2.2, "capped", 3),
        ("echo 10 10", None, "timed out", 10),
        ("echo 100 9.99", None, "timed out", 100),
        ("echo 1e6 0.1", None, "failed", 1e6),
        ("echo 30 0.1", 2.2, "failed", 30),
        ("echo 3 0.1", 2.2, "failed", 10),
        ("echo Inf 0", None, "failed", 10),
        ("echo -Inf 0.1", 2.2, "failed", 10),
        ("echo -1 0.1", None, "failed", 10),
        ("echo 0.1", None, "failed", 10),
        ("echo 0.1 0.1; exit 1", 2.2, "failed", 10),
    ],
)
def test_a_run_that_is_not_solved_is_never_fast(output, cap, status, score):
    scenario = scenario_of(f"{CAPPING}; targetRunnerRetries = 0", output)
    run = run_of(scenario, cap)
    failure = run.failure and ("timed out" if run.timed_out else "failed")
    assert (failure or ("capped" if run.capped else "solved")) == status
    incumbent = run.model_copy(update={"cost": 1, "cap": 10})  # It runs first, and uncapped.
    measure = scenario.measure_on(scenario.training).see([incumbent, run])
    assert measure.score(run.instance, run.cost) == score


def test_bound_par_replaces_the_runners_own_penalty():
    scenario = scenario_of(f"{CAPPING}; boundPar = 3", "echo 100 10")
    run = run_of(scenario)
    assert scenario.measure_on(scenario.training).see([run]).score(run.instance, run.cost) == 30


@pytest.mark.parametrize(("output", "spent"), [("-700 2.5", 2.5), ("-700 0", 0.01)])
def test_max_time_counts_the_reported_time_of_a_run_for_cost(output, spent):
    run = run_of(scenario_of("maxTime = 400", f"echo {output}"))
    assert (run.cost, run.solver_time) == (-700, spent)


@pytest.mark.parametrize("scenario", ["maxTime = 400", CAPPING])
def test_max_time_needs_a_reported_time(scenario):
    with pytest.raises(RunError, match="reported no time; for maxTime") as raised:
        tried(scenario_of(scenario, "echo 5"))
    assert str(raised.value).count("trial run") == 1


@pytest.mark.parametrize(
    ("output", "keys", "cost"),
    [
        ("7542 10", "", 7542),  # A tour's length, after all of its time.
        ("2500 2.5", "", 2500),  # Milliseconds.
        ("0.03 2.5", "", 0.03),
        ("0 0.005", "", 0),
        ("-40 2.5", "", -40),
        ("2500 2.5", "boundPar = 3", 30),
    ],
)
def test_a_cost_that_is_not_the_time_is_minimised_as_irace_would(warned, output, keys, cost):
    scenario = tried(scenario_of(f"{CAPPING}\n{keys}", f"echo {output}"))
    assert (scenario.settings.tune_for, scenario.settings.max_cpu_time) == ("cost", 400)
    assert run_of(scenario).cost == cost
    assert ["minimises the cost, as irace does" in each for each in warned] == [True]


@pytest.mark.parametrize(("output", "answer"), [("2.5 2.5", None), ("7542 2.5", 7542)])
def test_tuned_for_time_a_cost_that_is_not_the_time_is_the_answer(output, answer):
    run = run_of(tried(scenario_of("maxTime = 400", f"echo {output}", "--tune-for time")))
    assert (run.cost, run.answer, run.solver_time) == (2.5, answer, 2.5)


def test_a_search_with_capping_keeps_max_time_and_tests_uncapped():
    outcome = outcome_of(tried(scenario_of(CAPPING)))
    searched = {run.key: run for trial in outcome.search.trials for run in trial.runs}
    assert any(run.capped for run in searched.values())
    assert 200 < sum(run.reported for run in searched.values()) <= 400
    assert {run.cap for runs in outcome.tested for run in runs} == {10}
    assert outcome.verdict.word == "better"
    assert outcome.record.challenger.parameters["x"] < 6


ACLIB = """echo "$@" >> calls
echo 'Result of this algorithm run: {"status": "%s", "cost": %s, "runtime": 0.5, "misc": "why"}'
echo done"""


@pytest.mark.parametrize(
    ("status", "cost", "failure"),
    [("SUCCESS", 4, None), ("TIMEOUT", 4, None), ("CRASHED", None, "it reported CRASHED: why")],
)
def test_an_aclib_runner_answers_in_json(status, cost, failure):
    run = run_of(scenario_of("maxExperiments = 90; aclib = 1", ACLIB % (status, 4)))
    assert (run.cost, run.failure) == (cost, failure)


@pytest.mark.parametrize(
    ("scenario", "runner", "form"),
    [
        (
            "capping = 1; boundMax = 10",
            RUNNER,
            r"\d+ [123] \d+ [abc] (?P<bound>\d+) -x \d+ -y (0|1|0\.\d{1,4})",
        ),
        (
            "capping = 1; boundMax = 10; aclib = 1",
            ACLIB % ("SUCCESS", 0.5),
            r"--cutoff (?P<bound>\d+) --instance [abc] --seed \d+ --config --x \d+ --y 0\.\d{1,17}",
        ),
    ],
    ids=["capping", "aclib"],
)
def test_irace_and_we_pass_a_bound_alike(scenario, runner, form):
    if not shutil.which("Rscript"):
        pytest.skip("needs irace, for R")
    parameters = 'x "-x " i (1, 30)\ny "-y " r (0, 1)'
    budget = "maxExperiments = 100; nbIterations = 2; seed = 1"
    made = scenario_of(f"{scenario}\n{budget}", runner, parameters=parameters)
    done = subprocess.run(["Rscript", "-e", "irace::irace.cmdline()"], capture_output=True)
    if b"no package called" in done.stderr:
        pytest.skip("needs irace, for R")
    assert done.returncode == 0, done.stderr
    theirs = taken_calls()
    for cap, values in zip((None, 0.4, 2.2), made.space.samples(), strict=False):
        run_of(made, cap, **values)
    for calls in (theirs, taken_calls()):
        bounds = {int(re.fullmatch(form, call)["bound"]) for call in calls}
        assert min(bounds) < max(bounds) == 10
