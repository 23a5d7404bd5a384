"""What one run of an own solver costs, where the solver itself does nothing.

Run it on an idle machine.
"""

import contextlib
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.common import parser_for, show
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios, read_settings
from swarmtune.tuning.text.formatting import duration

_FUNCTION = "function = 'solver.py:solve'"
_COMPILED = """import functools, numba, numpy, pandas, scipy.optimize
total = numba.njit(lambda values: values.sum())
@functools.cache
def load(): return numpy.ones(10**7)
def solve(*given): return total(load()[:10])
"""
# The keys of each solver, and its file.
_SOLVERS = {
    "A function": (_FUNCTION, "def solve(*given): return 1"),
    "A function with pandas, SciPy, numba and 80 MB of cached data": (_FUNCTION, _COMPILED),
    "A shell script": ("command = 'sh solver.py {x} {seed}'", "echo 1"),
    "A Python program that imports NumPy": (
        "command = '{python} solver.py {x} {seed}'",
        "import numpy; print(1)",
    ),
}


def seconds_a_run(keys: str, code: str, runs: int) -> float:
    """Return the median time by the clock, from the job to its result."""
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(WorkerPool()) as worker_pool:
        Path(folder, "solver.py").write_text(code)
        study = Path(folder, "study.toml")
        study.write_text(f"[solver.own]\n{keys}\n[parameters.own]\nx = [0.0, 1.0]")
        settings, document = read_settings(str(study))
        (scenario,) = make_scenarios(settings, Finder(), document)
        times = []
        for seed in range(runs):
            started = time.perf_counter()
            run = scenario.job(scenario.default, scenario.training[0], seed).execute(worker_pool)
            times.append(time.perf_counter() - started)
            if run.failure:
                raise RuntimeError(run.failure)
    return median(times)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--runs", type=int, default=100)
    runs = parser.parse_args().runs
    rows = [[name, duration(seconds_a_run(*each, runs))] for name, each in _SOLVERS.items()]
    show(f"Medians of {runs} runs", ["solver", "a run"], rows)


if __name__ == "__main__":
    main()
