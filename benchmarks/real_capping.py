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
from benchmarks.peers.bench import Bench, ours
from benchmarks.peers.costs import cost_for
from benchmarks.tuners.scenarios import SIZES, shipped_scenario
from benchmarks.tuners.testing import side_by_side
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.text.fingerprints import fingerprint

_INSTANCES, _TIMEOUT, _TEST_SEEDS = 60, 2, 2


def _searched(scenario: Scenario) -> tuple[Values, float]:
    with Bench(scenario, cost_for(scenario)) as bench:
        return ours(bench), bench.solver_time


def _compared(solver: str, runs: int, seed: int) -> list[float]:
    """Each search's solver time; then its winner's PAR10 over the defaults', on unseen ones."""
    with tempfile.TemporaryDirectory() as folder:
        files = write_instances(solver, Path(folder), SIZES[solver], _INSTANCES, seed * _INSTANCES)
        split = {"instances": [folder], "unseen": [str(file) for file in files[2::3]]}
        scenario_with = functools.partial(
            shipped_scenario, solver, _TIMEOUT, **split, seed=seed, simplify=False
        )
        scenario = scenario_with(max_runs=runs, capping=False)
        whole, spent = _searched(scenario)
        capped, used = _searched(scenario_with(max_cpu_time=spent / 2))
        configurations, pairs = (
            [scenario.default, whole, capped],
            _TEST_SEEDS * len(scenario.unseen),
        )
        tested = side_by_side(scenario, cost_for(scenario), configurations, range(pairs))
    default, *winners = (tested[fingerprint(each)].cost for each in configurations)
    return [spent, used, *(each / default for each in winners)]


def _geometric(ratios: np.ndarray) -> str:
    logarithms, count = np.log(ratios), len(ratios)
    error = t.ppf(0.975, count - 1) * logarithms.std(ddof=1) / math.sqrt(count)
    low, middle, high = np.exp(logarithms.mean() + np.array([-error, 0, error]))
    return f"{middle:.2f} ({low:.2f} to {high:.2f})"


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("solvers", nargs="+", choices=["highs", "clasp"])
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
