"""The tuners, and one study by one of them."""

import time
from collections.abc import Callable
from typing import NamedTuple

from benchmarks.peers.bench import Bench, ours
from benchmarks.peers.costs import Cost
from benchmarks.peers.crace import crace
from benchmarks.peers.irace import irace
from benchmarks.peers.tpe import tpe, tpe_with_pruner
from benchmarks.tuners.results import Study
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.blas import one_blas_thread
from swarmtune.tuning.scenario.scenario import Scenario

OURS = "swarmtune"


class Tuner(NamedTuple):
    tune: Callable[[Bench], Values]
    studies: int = 10
    effort: int = 1  # Above 1, its single study only serves the reference.


def _smac(bench: Bench) -> Values:
    from benchmarks.peers.smac import smac  # The others run without it.

    return smac(bench)


TUNERS = {
    OURS: Tuner(ours),
    "irace": Tuner(irace),
    "crace": Tuner(crace),
    "smac": Tuner(_smac, studies=5),
    "tpe": Tuner(tpe),
    "tpe-pruned": Tuner(tpe_with_pruner),
    "long-swarmtune": Tuner(ours, studies=1, effort=4),
    "long-irace": Tuner(irace, studies=1, effort=4),
}


def study(subject: str, tuner: str, scenario: Scenario, cost: Cost) -> Study:
    started = time.perf_counter()
    with Bench(scenario, cost) as bench, one_blas_thread():
        winner = TUNERS[tuner].tune(bench)
    return Study(
        subject=subject,
        tuner=tuner,
        seed=scenario.settings.seed,
        runs=bench.runs,
        solver_time=bench.solver_time,
        seconds=time.perf_counter() - started,
        winner=winner,
    )
