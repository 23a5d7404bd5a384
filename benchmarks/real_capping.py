"""What capping saves on HiGHS and clasp, with their shipped set-ups and generated instances."""

import functools
import math
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean

import numpy as np
from scipy.stats import t

from benchmarks.common import parser_for, show
from benchmarks.generated import write_instances
from swarmtune.algorithms import limits
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.seeds import seed_in
from swarmtune.tuning.protocol.stages import tune
from swarmtune.tuning.setups.overrides import overridden
from swarmtune.tuning.setups.study_file import make_plans, read_settings

_SIZES = {"highs": 20, "clasp": 175}
_INSTANCES, _TIMEOUT, _TEST_SEEDS = 60, 2, 2


def _plan(solver: str, folder: str, **changes: object) -> Plan:
    settings, document = read_settings(solver)
    settings = overridden(settings, str(_TIMEOUT), []).model_copy(
        update={"max_time": None} | changes
    )
    return make_plans(settings, Finder(), document, [folder])[0]


def _compared(solver: str, runs: int, seed: int) -> list[float]:
    """Each search's solver time; then its winner's PAR10 over the defaults', on unseen ones."""
    runner = Runner(1)

    def searched(plan: Plan) -> tuple[Values, float]:
        (tuning,) = runner.drive([tune(plan)])
        spent = sum(run.solver_time for trial in tuning.trials for run in trial.runs)
        return tuning.winner.parameters, spent

    with tempfile.TemporaryDirectory() as folder:
        write_instances(solver, Path(folder), _SIZES[solver], _INSTANCES, seed * _INSTANCES)
        plan = _plan(solver, folder, seed=seed, max_runs=runs, capping=False)
        whole, spent = searched(plan)
        half = {"max_runs": limits.RUNS, "max_cpu_time": spent / 2}
        capped, used = searched(_plan(solver, folder, seed=seed, **half))
        jobs = [
            plan.job(each, case, seed_in("test", case.fingerprint, index))
            for case in plan.unseen
            for index in range(_TEST_SEEDS)
            for each in (plan.default, whole, capped)
        ]
        times = [run.cost if run.has_finished else 10 * _TIMEOUT for _, run in runner.stream(jobs)]
    default, *winners = np.reshape(np.array(times, float), (-1, 3)).mean(axis=0)
    return [spent, used, *(each / default for each in winners)]


def _geometric(ratios: np.ndarray) -> str:
    logarithms, count = np.log(ratios), len(ratios)
    error = t.ppf(0.975, count - 1) * logarithms.std(ddof=1) / math.sqrt(count)
    low, middle, high = np.exp(logarithms.mean() + np.array([-error, 0, error]))
    return f"{middle:.2f} ({low:.2f} to {high:.2f})"


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("solvers", nargs="+", choices=_SIZES)
    parser.add_argument("--studies", type=int, default=8)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--runs", type=int, default=300)
    arguments, rows = parser.parse_args(), []
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
    with ProcessPoolExecutor() as pool:
        for solver in arguments.solvers:
            found = pool.map(functools.partial(_compared, solver, arguments.runs), seeds)
            spent, used, whole, capped = np.array([*found]).T
            seconds = (f"{fmean(each):.0f} s" for each in (spent, used))
            rows.append([solver, *seconds, *map(_geometric, (whole, capped, capped / whole))])
    headings = ["solver", "solver time, not capped", "capped", "winner's PAR10, not capped"]
    show(f"{arguments.studies} studies each", [*headings, "capped", "capped over not"], rows)


if __name__ == "__main__":
    main()
