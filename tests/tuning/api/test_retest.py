"""`Tuned.retest`, and the command on a study that came from `tune`."""

import random
import subprocess
import sys

import pytest

import swarmtune as api
from tests.support import write

SPACE = {"x": {"low": 0.0, "high": 1.0, "default": 0.0}}
SCRIPT = """
import random
import swarmtune

def low(x): return x
def high(x): return x + 50

def solve(values, instance, seed):
    return values["step"](100 - 20 * values["x"]) + random.Random(seed).random()

space = {"x": {"low": 0.0, "high": 1.0, "default": 0.0}}
space["step"] = {"values": [high, low], "default": high}
swarmtune.tune(solve, space, range(6), max_runs=40, test_runs=2)
"""


def solve(values, instance, seed):
    return 100 + len(instance) - 20 * values["x"] + random.Random(f"{values} {seed}").random()


def run_script(text):
    return subprocess.check_output([sys.executable, write("script.py", text)], text=True)


def tuned():
    instances = [set(range(size)) for size in range(6)]  # No file can hold these.
    return api.tune(solve, SPACE, instances, max_runs=40, test_runs=2)


def test_an_older_result_goes_on_from_the_latest_retest(monkeypatch, tmp_path):
    first = tuned()
    (tmp_path / "elsewhere").mkdir()
    with monkeypatch.context() as patch:
        patch.chdir("elsewhere")
        second = first.retest(test_runs=8, instances=[{"new"}, set(range(2))])
    assert (first.verdict, second.verdict) == ("no clear difference", "better")
    assert second.parameters == second.candidate == first.candidate
    assert "3 unseen" in str(second)
    assert second.optuna_study.best_params == first.candidate

    third = first.retest()
    assert "retest 2" in str(third)
    assert len(third.runs) == len(second.runs) + 2 * 3 * 8
    first.replay()

    # The same script again makes no further try.
    again = tuned()
    with pytest.raises(api.InputError, match="Python object"):
        again.retest()
    again = again.retest(test_runs=8, instances=[{"new"}, set(range(2))])
    assert again.p_value == third.p_value
    again.replay()


def test_bad_arguments_are_refused():
    result = tuned()
    for key, value in [("test_runs", 0), ("test_runs", "many"), ("instances", []), ("workers", 0)]:
        with pytest.raises(api.InputError, match=key):
            result.retest(**{key: value})


@pytest.mark.long
def test_the_command_loads_a_scripts_function_once_that_is_allowed(swarmtune):
    run_script(SCRIPT)
    write("script.py", SCRIPT.replace("x + 50", "x + 50 + (x < 0)"))  # No check run would show it.
    assert "file script.py" in swarmtune("retest", "solve", "--yes", status=2).err
    write("script.py", SCRIPT)
    assert "script.py:solve" in swarmtune("retest", "solve", status=2).err
    result = swarmtune("retest", "solve", "--yes", "--test-runs", 8, "--json")
    (solver,) = result.json["solvers"]
    assert (solver["verdict"], solver["default"]["failures"]) == ("better", 0)
    swarmtune("replay", result.export, "--yes")

    # An edit outside the function is none to `tune`, which goes on from that retest.
    edited = (
        SCRIPT.replace("swarmtune.tune(", "result = swarmtune.tune(") + "print(result.retest())"
    )
    assert "retest 2" in run_script(edited)
