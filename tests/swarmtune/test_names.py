"""The installed package among a user's own files. `.ci/run` repeats these with the wheel."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from swarmtune.tuning.execution.cluster.remote import CODE
from tests.support import Finished, write

pytestmark = pytest.mark.long

PYTHON = os.environ.get("SWARMTUNE_TEST_PYTHON", sys.executable)
COMMAND = Path(PYTHON).with_name("swarmtune")
SOLVE = """
def solve(values, instance, seed):
    return (values["x"] - BEST) ** 2 + instance + seed % 7 / 1000
"""
TUNE = """
result = {}.tune(solve, {{"x": (0.0, 1.0)}}, [1, 2], max_runs=40, workers=1)
print(result.export)
"""
STUDY = """
instances = [1, 2]
max_runs = 40
[solver.by_module]
function = "algorithms.core:solve"
[solver.by_file]
function = "algorithms/solvers.py:solve"
[parameters.by_module]
x = [0.0, 1.0]
[parameters.by_file]
x = [0.0, 1.0]
"""


def run(*words, status=0):
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return Finished(done.returncode, done.stdout, done.stderr)


def python(code):
    return run(PYTHON, "-c", code).out.split()


@pytest.fixture(params=["with __init__.py", "without"])
def project(request):
    """Its modules have the names of ours, and of Python's."""
    if request.param != "without":
        write("algorithms/__init__.py", "")
    write("algorithms/errors.py", "BEST = 0.2\n")
    write("algorithms/core.py", "from algorithms.errors import BEST\n" + SOLVE)
    write("algorithms/solvers.py", "from .core import solve\n")
    write("algorithms/problems/numbers.py", "import numpy\nfrom ..errors import BEST\n" + SOLVE)


def test_a_study_file_names_a_solver_in_the_users_algorithms(project):
    done = run(PYTHON, "-m", "tuning.study", write("study.toml", STUDY), "--json")
    for solver in done.json["solvers"]:
        export = json.loads(Path(solver["export"]).read_text())
        assert export["verdict"] == "better"
        assert "algorithms/errors.py" in export["own"]["files"]
        run(COMMAND, "replay", solver["export"], "--yes")


def test_a_script_tunes_a_solver_from_the_users_algorithms(project):
    imports = "import tuning\nfrom algorithms.problems.numbers import solve\n"
    export = run(PYTHON, write("main.py", imports + TUNE.format("tuning"))).out.strip()
    run(COMMAND, "replay", export, "--yes")
    write("algorithms/errors.py", "BEST = 0.25\n")
    said = run(COMMAND, "replay", export, "--yes", status=1).out
    assert "solver code differs: algorithms/errors.py" in said


@pytest.mark.parametrize(
    "use",
    [
        "import algorithms.core\ndef solve(): return algorithms.core.solve",
        "def solve():\n    import algorithms.core",
        "def solve():\n    from algorithms import core",
    ],
)
def test_a_module_that_a_function_reaches_through_its_package_is_watched(project, use):
    digest = "from swarmtune.tuning.processes.code.digests import digest_of"
    files = python(f"{use}\n{digest}\nprint(*digest_of(solve).files)")
    assert Path("algorithms/core.py").resolve() in map(Path.resolve, map(Path, files))


def test_a_built_in_solver_takes_an_objective_from_the_users_algorithms(project):
    write(
        "algorithms/running.py",
        "import swarmtune\nfrom algorithms.errors import BEST\n"
        "def cost(bits): return BEST + bits.sum()\n"
        "problem = swarmtune.Objective(cost, encoding='binary', size=4)",
    )
    write("tuning.py", "raise SystemExit('this is another script')")
    solved = run(COMMAND, "solve", "dpso", "algorithms/running.py:problem", "--json")
    assert solved.json["cost"] == 0.2


def test_an_objective_keeps_the_users_tuning_and_hides_nothing_of_ours(project):
    write("tuning/__init__.py", "SIZE = 4")
    write("algorithms/cmaes.py", "")
    write(
        "algorithms/running.py",
        "import swarmtune\nfrom tuning import SIZE\n"
        "problem = swarmtune.Objective(lambda bits: bits.sum(), encoding='binary', size=SIZE)",
    )
    code = "import swarmtune; swarmtune.load('dpso').solve('algorithms/running.py:problem')\n"
    assert python(code + "import cmaes; print(cmaes.CMA.__name__)") == ["CMA"]


def test_the_users_algorithms_run_and_find_their_data(project):
    write("algorithms/data.txt", "mine")
    text = "from importlib.resources import files\n"
    write("algorithms/__main__.py", text + "print((files('algorithms') / 'data.txt').read_text())")
    assert run(PYTHON, "-m", "algorithms").out == "mine\n"


def test_the_users_algorithms_win_also_from_further_down_the_path(project):
    write("algorithms/limits.py", "from algorithms.errors import BEST")
    folder = Path.cwd()
    os.chdir(write("elsewhere/empty", "").parent)
    code = f"import sys, tuning; sys.path.append({str(folder)!r})\n"
    assert python(code + "from algorithms import limits; print(limits.BEST)") == ["0.2"]


def test_a_script_may_be_called_tuning():
    text = f"import swarmtune\nBEST = 0.2\n{SOLVE}{TUNE.format('swarmtune')}"
    export = run(PYTHON, write("tuning.py", text)).out.strip()
    run(COMMAND, "replay", export, "--yes")


def test_all_our_code_is_installed():
    assert python("from swarmtune.tuning.execution.cluster.remote import CODE; print(CODE)") == [
        CODE
    ]


def test_both_names_offer_the_same():
    code = """
import swarmtune, tuning
assert all(getattr(tuning, name) is getattr(swarmtune, name) for name in dir(tuning))
print(*dir(swarmtune))
"""
    assert python(code) == [
        "InputError",
        "Objective",
        "RunError",
        "compare",
        "load",
        "open_study",
        "tune",
    ]
    Path("tuning").mkdir()  # A folder of data takes nothing away.
    python(code)


@pytest.mark.parametrize("module", ["tuning.cli", "tuning.api.tune", "algorithms.errors"])
def test_no_module_has_a_second_name(module):
    assert "ImportError" in python(
        f"try: import {module}\nexcept ImportError: print('ImportError')"
    )


def test_only_our_two_packages_are_installed():
    files = python("from importlib.metadata import files; print(*files('swarmtune'))")
    tops = {Path(file).name if file.startswith("..") else Path(file).parts[0] for file in files}
    assert tops
    assert {top for top in tops if "swarmtune" not in top} <= {"tuning"}


@pytest.mark.parametrize("module", ["swarmtune", "swarmtune.study", "tuning", "tuning.study"])
def test_every_front_door_opens(module):
    usage = "usage: swarmtune study" if "." in module else "usage: swarmtune [-h]"
    assert run(PYTHON, "-m", module, "--help").out.startswith(usage)


@pytest.mark.parametrize("name", ["swarmtune", "tuning"])
def test_a_type_checker_sees_our_types(name):
    code = f"import {name}\n{name}.load('dpso').solve('towns1', seed='1')\n{name}.tuen\n"
    words = "-m", "mypy", "--python-executable", PYTHON, write("typed.py", code)
    wrong_type, misspelt, _ = run(sys.executable, *words, status=1).out.splitlines()
    assert 'Argument "seed"' in wrong_type
    assert '"tuen"' in misspelt


def test_a_built_in_study_needs_no_posix_module():
    code = """
import builtins, os, sys
def portably(name, importer=None, *more, usual=builtins.__import__, **keywords):
    is_ours = (importer or {}).get("__name__", "").startswith("swarmtune")
    assert not (is_ours and name in ("fcntl", "grp", "pty", "pwd", "resource", "termios")), name
    return usual(name, importer, *more, **keywords)
builtins.__import__, sys.modules["resource"] = portably, None
del os.killpg, os.sched_getaffinity
from swarmtune.tuning.cli import main
main("study --solver dpso --instances towns1 --evaluations 5n --max-runs 20 --test-runs 6".split())
"""
    assert "Report:" in python(code)
