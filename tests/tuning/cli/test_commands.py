import subprocess
import sys

import pytest

from swarmtune.algorithms.solvers import SOLVERS
from swarmtune.tuning.instances.public.bundled import BUNDLED
from tests.support import ROOT, orlib_text, random_instance, write


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "tuning.study", "--help"]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "--max-runs" in finished.stdout
    assert not any(name in finished.stderr for name in ("numpy", "optuna", "mlflow", "pydantic"))


def test_solve_prints_an_object_for_each_run(swarmtune):
    runs = swarmtune("solve", "dpso_ls", "cap71_thesis", "--runs", 3, "--seed", 5, "--json").lines
    assert [run["seed"] for run in runs] == [5, 6, 7]
    for run in runs:
        assert list(run) == [
            *("instance", "seed", "cost", "best_known", "hit"),
            *("evaluations", "cpu_seconds", "solution"),
        ]
        assert run["hit"] is True
        assert run["cost"] == pytest.approx(BUNDLED["cap71_thesis"]().plain_cost(run["solution"]))


def test_a_given_budget_replaces_the_default_one(swarmtune):
    words = "solve", "dpso", "cap71_thesis", "--no-stop", "--json"
    assert swarmtune(*words).json["evaluations"] == 16 * 1001
    assert swarmtune(*words, "--evaluations", "2000n").json["evaluations"] == 32_000
    assert swarmtune(*words, "--iterations", 2, "--set", "swarm_ratio=2").json["evaluations"] == 96
    assert "not repeatable" in swarmtune(*words, "--time-limit", 0.01).err


def test_without_a_best_known_value_no_hit_is_claimed(swarmtune):
    path = write("[red]mine.txt", orlib_text(random_instance(8, 8)))
    run = swarmtune("solve", "cpso", path, "--json").json
    assert (run["best_known"], run["hit"]) == (None, None)
    assert "[red]mine" in swarmtune("solve", "cpso", path).out


def test_beating_a_proven_optimum_is_an_error_and_a_best_known_value_news(swarmtune):
    write("mine.txt", orlib_text(random_instance(8, 8)))
    value = write("mine.bub", "100000")
    assert "a new best for mine" in swarmtune("solve", "dpso", "mine.txt").err
    value.rename("mine.opt")
    assert "better than the proven optimum" in swarmtune("solve", "dpso", "mine.txt", status=1).err


@pytest.mark.parametrize("name", SOLVERS)
def test_list_explains_every_parameter(swarmtune, name):
    assert name in swarmtune("list").out
    text = swarmtune("list", name).out
    assert all(
        each.name in text and each.help in text for each in SOLVERS[name].parameters.values()
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("stdy", "did you mean 'study'"),
        ("study quikstart", "did you mean 'quickstart'"),
        ("study --max-run 5", "did you mean '--max-runs'"),
        ("study --max-runs 99999999999", "from 2 to 1,000,000"),
        ("study --workers 0", "--workers"),
        ("study --evaluations lots", "evaluations must be"),
        ("study --solver dspo", "did you mean 'dpso'"),
        ("study orlib", "swarmtune data fetch orlib"),
        ("study --data-dir nowhere", "there is no folder nowhere"),
        ("solve dpso", "INSTANCE"),
        ("solve dpso towns1 --set inertia", "NAME=VALUE"),
        ("solve dpso towns1 --set inertia=2", "from 0 to 1"),
        ("solve dpso towns1 --time-limit nan", "above 0 seconds"),
        ("solve dpso towns1 --problem sudoku", "unknown problem"),
        ("solve missing.json towns1", "missing.json: cannot be read"),
        ("solve dpso ~$book.csv", "unknown instance or file"),
        ("replay .", "cannot be read"),
        ("report quickstart", "no results of quickstart"),
        ("ui", "run `swarmtune study` first"),
        ("list solver", "did you mean 'solvers'"),
        ("data fetch orlb", "did you mean 'orlib'"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(swarmtune, tmp_path, line, message):
    finished = swarmtune(*line.split(), status=2)
    assert message in finished.err
    assert finished.out == ""
    assert list(tmp_path.iterdir()) == []
