"""The real cpsat-autotune, for the time to an optimum, with its runs made on the bench.

It tunes on one model, and gets the one that the defaults take their median time on. It searches its
own parameters, with its default samples, on the one worker and by the time that our study has.
"""

import logging
import random
from typing import Any

import optuna

from benchmarks.peers.bench import Bench
from benchmarks.peers.costs import cutoff_of
from swarmtune.algorithms.core.parameters import Values

_FOR_A_TRIAL, _FOR_VERIFICATION = 10, 30  # Runs, as in its `tune_time_to_optimal`.


def autotune(bench: Bench) -> Values:
    from cpsat_autotune.caching_solver import CachingScorer
    from cpsat_autotune.cpsat_parameters import CPSAT_PARAMETER_SUGGESTIONS
    from cpsat_autotune.metrics import MinTimeToOptimal
    from cpsat_autotune.objective import OptunaCpSatStrategy
    from cpsat_autotune.parameter_space import CpSatParameterSpace

    logging.getLogger().setLevel(logging.ERROR)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    scenario = bench.scenario
    models = range(len(scenario.training))
    by_time = sorted(models, key=lambda at: bench.run_values(scenario.default, at, 0).cost)
    model, luck = by_time[len(models) // 2], random.Random(scenario.settings.seed)
    bench.runs, bench.solver_time = 0, 0.0  # Its user knows which model is typical.

    class Scorer(CachingScorer):
        def _prepare_solver(self, params: dict[str, Any]) -> Values:
            return scenario.default | params

    class Metric(MinTimeToOptimal):
        def __call__(self, solver: Values, model: int) -> float:
            return bench.run_values(solver, model, luck.randrange(2**31)).cost

    def stop_when_spent(study: optuna.Study, _: object) -> None:
        if bench.solver_time >= (scenario.settings.max_cpu_time or 0):
            study.stop()

    space = CpSatParameterSpace(CPSAT_PARAMETER_SUGGESTIONS)
    scorer = Scorer(model, Metric(cutoff_of(scenario)))
    objective = OptunaCpSatStrategy(space, scorer, _FOR_A_TRIAL, _FOR_VERIFICATION)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=scenario.settings.seed))
    study.enqueue_trial(space.get_default_params_for_optuna())
    study.optimize(objective, callbacks=[stop_when_spent])
    return scenario.default | dict(objective.best_params().params)
