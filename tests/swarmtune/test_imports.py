"""numba is slow to import, so only what runs a built-in solver may do that."""

import subprocess
import sys

from tests.support import write

SOLVER = "def solve(values, instance, seed):\n    return (values['x'] - 0.2) ** 2 + instance\n"
PROGRAM = """
instances = [1, 2]
max_runs = 20
test_runs = 6
[solver.echo]
command = "echo {x} {instance} {seed}"
cost_pattern = '^([^ ]+) '
[parameters.echo]
x = [0.0, 1.0]
"""


def imports_numba(code):
    script = write("script.py", f"import sys, swarmtune\n{code}\nprint('numba' in sys.modules)")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return {"True": True, "False": False}[done.stdout.split()[-1]]


def test_tuning_a_function_and_loading_its_export_need_no_numba():
    tune = "result = swarmtune.tune(solve, {'x': (0.0, 1.0)}, [1, 2], max_runs=20, workers=1)"
    assert not imports_numba(f"{SOLVER}{tune}\nswarmtune.load(result.export)")


def test_a_study_of_a_program_needs_no_numba():
    write("study.toml", PROGRAM)
    code = "from swarmtune.tuning.cli import run\nassert run(['study', 'study.toml']) == 0"
    assert not imports_numba(code)


def test_a_built_in_solver_needs_numba_only_to_solve():
    assert not imports_numba("swarmtune.load('dpso_ls:tuned')")
    assert imports_numba("swarmtune.load('dpso_ls:tuned').solve('cap71_thesis')")
