"""A stored run is used again only if it would come out the same."""

import contextlib
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from swarmtune.algorithms.errors import RunError
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.ledger.ledger import open_ledger
from swarmtune.tuning.lifecycle.editions import Editions
from swarmtune.tuning.lifecycle.smoke_test import try_out
from tests.own_solvers import scenario_of
from tests.support import write

SHELL = "command = 'sh solve.sh {x} {seed}'"


def start(solver=SHELL, top="", values=(1, 9)):
    """The edition that a start chooses, what has changed, and the costs of these values."""
    scenario = scenario_of(solver, "x = { low = 1, high = 9, default = 1 }", top)
    with open_ledger(Path("ledger")) as ledger:
        editions = Editions(ledger)
        scenario = try_out([scenario], Runner(1), ledger, editions)[0].scenario

        def task():
            return (yield [scenario.job({"x": x}, scenario.training[0], 5) for x in values])

        (runs,) = Runner(1, ledger, before_commit=editions.see).drive([task()])
    return scenario.target.edition, editions.changes, [run.cost for run in runs]


def test_a_file_that_only_some_runs_open_counts_and_an_edit_can_be_undone():
    write("solve.sh", "[ $1 = 9 ] && cat data/$1 || echo 1")
    write("data/9", "50")
    assert start() == start() == (1, [], [1, 50])
    write("data/9", "70")
    assert start() == (2, ["the file data/9"], [1, 70])
    write("data/9", "50")
    assert start() == (1, [], [1, 50])


def test_a_file_that_was_looked_for_in_vain_counts_once_it_is_there():
    write("solve.sh", "[ $1 = 9 ] && cat override 2>&- || echo 1")
    start()
    write("override", "4")
    assert start() == (2, ["the file override"], [1, 4])


def test_a_new_file_in_a_folder_that_runs_list_counts():
    write("solve.sh", "[ $1 = 9 ] && cat parts/* || echo 1")
    write("parts/a", "3\n")
    start(), write("notes.txt", "")
    assert start()[0] == 1
    write("parts/b", "4\n")
    assert start() == (2, ["the folder parts"], [1, 4])


def test_a_file_that_the_command_names_counts_though_it_is_not_opened():
    write("solve.sh", "[ $1 = 9 ] && stat -c %s ${3#*=} || echo 1")
    write("settings.json", "{}")
    solver = "command = 'sh solve.sh {x} {seed} --settings=settings.json'"
    start(solver)
    write("settings.json", "{ }")
    assert start(solver) == (2, ["the file settings.json"], [1, 3])


@pytest.mark.parametrize(
    "solver",
    ["function = 'solver.py:solve'", "command = '{python} -S solver.py {x} {seed}'"],
    ids=["function", "program"],
)
def test_an_installed_package_counts(solver, tmp_path_factory, monkeypatch):
    site = tmp_path_factory.mktemp("environment") / "site-packages"
    monkeypatch.setenv("PYTHONPATH", str(site))
    main = "if __name__ == '__main__': print(engine.run(int(sys.argv[1])))"
    write("solver.py", f"import sys, engine\ndef solve(p, i, s): return engine.run(p['x'])\n{main}")
    write(site / "engine/__init__.py", "def run(x): return x")
    assert start(solver) == start(solver) == (1, [], [1, 9])
    write(site / "engine/__init__.py", "def run(x): return x * x")
    edition, (change,), costs = start(solver)
    assert (edition, costs) == (2, [1, 81]) and change.endswith("engine/__init__.py")


def test_what_the_solver_writes_and_what_is_ignored_do_not_count_and_its_folder_may_move():
    write("here/solve.sh", "echo $2 >> log; [ -e cache ] || echo 1 > cache; cat licence cache")
    solver = f"{SHELL}\nignore_files = ['licence']"
    with contextlib.chdir("here"):
        write("licence", "Monday\n")
        start(solver)
    with contextlib.chdir(shutil.move("here", "there")):
        write("licence", "Tuesday\n")
        assert start(solver)[:2] == (1, [])


def test_a_check_run_that_differs_starts_a_new_edition(monkeypatch):
    write("solve.sh", "echo $(($1 * FACTOR))")
    monkeypatch.setenv("FACTOR", "1")
    start()
    monkeypatch.setenv("FACTOR", "2")
    assert start() == (2, ["the result of a check run of own, from 1 to 2"], [2, 18])


@pytest.mark.parametrize(("level", "edition"), [(1000, 1), (2000, 2)])
def test_a_solver_that_never_repeats_a_run_goes_on_unless_its_level_moves(
    level, edition, monkeypatch
):
    write("solve.sh", "echo >> calls; echo $((LEVEL + $(stat -c %s calls)))")
    monkeypatch.setenv("LEVEL", "1000")
    start()
    monkeypatch.setenv("LEVEL", str(level))
    assert start()[0] == edition


def test_a_file_that_changes_while_the_study_runs_stops_it():
    write("solve.sh", "cat model")
    write("model", "1")
    scenario = scenario_of(SHELL)
    job = scenario.job(scenario.default, scenario.training[0], 1)
    with open_ledger(Path("ledger")) as ledger:
        (editions := Editions(ledger)).see(job, job.execute())
        write("model", "22")
        with pytest.raises(RunError, match="model, which own reads, has changed while"):
            editions.see(job, job.execute())


@pytest.mark.parametrize(("cost", "is_deterministic"), [("$1", True), ("$2", False)])
def test_other_seeds_show_whether_a_solver_is_deterministic(cost, is_deterministic):
    write("solve.sh", f"echo {cost}")
    scenario = replace(scenario_of(SHELL), may_be_deterministic=True)
    with open_ledger(Path("ledger")) as ledger:
        (tried,) = try_out([scenario], Runner(1), ledger, Editions(ledger))
    assert tried.scenario.is_deterministic == is_deterministic


STUDY = "max_runs = 30\ntest_runs = 6"


def test_a_study_recommends_for_the_data_as_it_is_now_and_so_does_a_warm_start(swarmtune):
    write("solve.sh", "aim=$(cat aim); echo $((100 + ($1 - aim) * ($1 - aim) + $2 % 2))")
    scenario_of(SHELL, "x = { values = [5, 2, 8] }", STUDY)
    for aim in (8, 2):
        write("aim", str(aim))
        finished = swarmtune("study", "study.toml", "--name", "first", "--json")
        assert finished.json["solvers"][0]["tuned"]["parameters"] == {"x": aim}
    assert "(changed: the file aim)" in finished.err and "from the ledger" not in finished.err
    write("aim", "8")
    warm = swarmtune("study", "study.toml", "--name", "next", "--warm-start", "first", "--json")
    assert ": 0 of those runs still hold" in warm.err
    assert warm.json["solvers"][0]["tuned"]["parameters"] == {"x": 8}


def test_a_trade_off_on_an_objective_resumes_though_its_steps_have_other_budgets(swarmtune):
    objective = "Objective(lambda x: (x**2).sum(), encoding='real', size=4, bounds=(-5, 5))"
    write("bowl.py", f"from swarmtune import Objective\nproblem = {objective}")
    text = "solvers = ['de']\ninstances = ['bowl.py:problem']\ntrade_off = 'evaluations'"
    write("study.toml", f"{text}\nmax_runs = 50\ntest_runs = 6\nablation = false")
    first, second = (swarmtune("study", "study.toml", "--json") for _ in range(2))
    assert first.export == second.export and "new attempt" not in second.err


def test_the_last_winner_is_checked_too(swarmtune, monkeypatch):
    write("solve.sh", "[ $1 = 8 ] && echo $((COST + $2 % 2)) || echo 100")
    scenario_of(SHELL, "x = { values = [5, 8] }", STUDY)
    for cost, verdict in (("50", "better"), ("500", "worse")):
        monkeypatch.setenv("COST", cost)
        assert swarmtune("study", "study.toml", "--json").json["solvers"][0]["verdict"] == verdict
