"""A user's storage gets a copy of the search, and Optuna's own tools show it."""

import contextlib
import subprocess
import sys
from pathlib import Path

import optuna
import pytest
from optuna.storages import InMemoryStorage
from playwright.sync_api import expect

from swarmtune import InputError, tune
from swarmtune.tuning.report import optuna_storage as module
from tests.servers import free_port, postgresql
from tests.support import finish, optuna_storage, start, wait_until, write
from tests.tuning.api.functions import objective

pytestmark = pytest.mark.long

# It waits for the file `go` once it has made 60 runs.
WAITING = """
instances = [1, 2, 3]
max_runs = 120
test_runs = 4
[solver.mine]
command = "sh solver.sh {instance} {seed} {size}"
ignore_files = ["calls", "go"]
[parameters.mine]
size = { low = 1, high = 99, default = 90 }
"""
SOLVER = """echo >> calls
while [ $(wc -l < calls) -gt 60 ] && [ ! -e go ]; do sleep 0.1; done
echo $(($3 + $2 % 3))
"""


def waiting_study(*words):
    write("solver.sh", SOLVER)
    return start("study", write("mine.toml", WAITING), *words)


@pytest.fixture(params=["sqlite", "journal", "postgresql"])
def place(request):
    if request.param == "postgresql":
        with postgresql() as address:
            yield address
    else:
        yield {"sqlite": "sqlite:///theirs.db", "journal": "theirs.log"}[request.param]


def contents(storage, name):
    study = optuna.load_study(study_name=name, storage=storage)
    return study.user_attrs, study.trials


def test_the_study_lives_in_the_storage_beside_others_that_stay_as_they_are(place):
    storage = module.open_storage(place)
    result = tune(objective, max_runs=30)
    taken = f"objective ({result.report.parent.name})"
    for name in ("objective", taken):
        optuna.create_study(study_name=name, storage=storage).optimize(objective, n_trials=2)
    others = {name: contents(storage, name) for name in ("objective", taken)}

    stored = tune(objective, max_runs=30, storage=place).optuna_study
    assert stored.study_name == f"{taken} 2"
    trials = contents(storage, stored.study_name)[1]
    assert [(each.params, each.value, each.state) for each in trials] == [
        (each.params, each.value, each.state) for each in result.optuna_study.trials
    ]
    assert stored.best_params == result.candidate

    stored.sampler = optuna.samplers.RandomSampler()
    stored.optimize(objective, n_trials=1)
    others[stored.study_name] = contents(storage, stored.study_name)
    tune(objective, max_runs=30, storage=storage).retest()
    assert {name: contents(storage, name) for name in others} == others
    assert len(optuna.get_all_study_names(storage)) == 4


def test_a_database_that_goes_away_loses_no_run():
    with contextlib.ExitStack() as stack:
        address = stack.enter_context(postgresql())
        process, storage = waiting_study("--storage", address), module.open_storage(address)
        wait_until(lambda: any(each.n_trials for each in optuna.get_all_study_summaries(storage)))
    write("go", "")
    assert "Optuna's storage lacks some of this study" in finish(process).err
    calls = len(Path("calls").read_text())
    finish(waiting_study("--storage", "sqlite:///other.db"))
    assert len(Path("calls").read_text()) <= calls + 2  # The check runs.
    (summary,) = optuna.get_all_study_summaries("sqlite:///other.db")
    assert summary.best_trial.params["size"] < 20


def test_a_write_whose_answer_is_lost_leaves_no_trial_twice(monkeypatch):
    class Flaky(InMemoryStorage):
        writes = 0

        def create_new_trial(self, *arguments, **keywords):
            number = super().create_new_trial(*arguments, **keywords)
            self.writes += 1
            if self.writes == 3:
                raise OSError("no answer")
            return number

    monkeypatch.setattr(module, "_PAUSE_SECONDS", 0.05)
    result = tune(objective, max_runs=60, storage=(storage := Flaky()))
    (summary,) = optuna.get_all_study_summaries(storage)
    assert summary.n_trials == len(result.trials)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("theirs.db", "sqlite:///theirs.db"),
        ("notes.txt", "no journal file"),
        ("nowhere/theirs.log", "cannot open the storage"),
        ("postgresql+psycopg2://me:sesame99@127.0.0.1:1/x", "cannot open the storage"),
        (7, "a URL or a path"),
    ],
)
def test_a_storage_that_cannot_be_used_stops_the_study_before_any_run(given, message):
    write("notes.txt", "mine")
    with pytest.raises(InputError, match=message) as raised:
        tune(objective, storage=given)
    assert "sesame99" not in str(raised.value)
    assert [path.name for path in Path().iterdir()] == ["notes.txt"]


def test_the_dashboard_shows_a_running_study(page):
    process, port = waiting_study(), free_port()
    try:
        wait_until(lambda: list(Path().glob("mlruns/studies/*/*/optuna.log")), process)
        (log,) = Path().absolute().glob("mlruns/studies/*/*/optuna.log")
        wait_until(
            lambda: len(optuna.load_study(study_name=None, storage=optuna_storage(log)).trials) > 8
        )
        command = [Path(sys.executable).with_name("optuna-dashboard"), log, "--port", str(port)]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as dashboard:
            try:
                next(line for line in dashboard.stderr if "Listening" in line)
                page.goto(f"http://127.0.0.1:{port}/dashboard/studies/0/trials")
                for state in ("Running", "Pruned"):
                    expect(page.get_by_text(state, exact=True).first).to_be_visible(timeout=60_000)
            finally:
                dashboard.terminate()
    finally:
        write("go", "")
        finish(process)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_optunas_plots_agree_with_the_report():
    result = tune(objective, n_trials=80)
    study, trials, plots = result.optuna_study, result.trials, optuna.visualization
    dots, best = plots.plot_optimization_history(study).data[:2]
    assert list(dots.y) == pytest.approx(list(trials.cost[list(dots.x)]))
    assert best.y[-1] == pytest.approx(trials.cost[trials.winner].item())
    assert plots.plot_param_importances(study).data[0].y[-1] == "x"
    for plot in ("slice", "contour", "parallel_coordinate", "edf", "rank", "timeline"):
        assert getattr(plots, f"plot_{plot}")(study).data
