"""Optuna's TPE, on a fixed list of pairs of instance and seed, with and without pruning."""

import itertools
import random
import warnings
from statistics import fmean
from typing import Any
from unittest import mock

import numpy as np
import optuna
from scipy import stats

from benchmarks.peers.axes import Axis, Point
from benchmarks.peers.bench import Bench
from swarmtune.algorithms.core.parameters import Values

_RUNS_A_TRIAL = 20
_WILCOXON = stats.wilcoxon


def tpe(bench: Bench) -> Values:
    return _optimised(bench, optuna.pruners.NopPruner(), _RUNS_A_TRIAL)


def tpe_with_pruner(bench: Bench) -> Values:
    """Pruning lets a good trial meet every instance."""

    def wilcoxon(differences: Any, **options: Any) -> Any:
        # With ties, SciPy's own choice takes up to a second for each call.
        tied = len(set(np.abs(differences)) - {0}) < len(differences)
        return _WILCOXON(differences, method="asymptotic" if tied else "auto", **options)

    runs = max(_RUNS_A_TRIAL, len(bench.scenario.training))
    with warnings.catch_warnings(), mock.patch("optuna.pruners._wilcoxon.ss.wilcoxon", wilcoxon):
        warnings.simplefilter("ignore")
        return _optimised(bench, optuna.pruners.WilcoxonPruner(p_threshold=0.1), runs)


def suggested(trial: optuna.Trial, axes: list[Axis]) -> Point:
    for axis in axes:
        if not axis.is_active(trial.params):
            continue
        if axis.kind == "categorical":
            trial.suggest_categorical(axis.name, axis.positions)
        elif axis.kind == "real":
            trial.suggest_float(axis.name, axis.low, axis.high, log=axis.log)
        else:
            trial.suggest_int(axis.name, axis.low, axis.high, log=axis.log)
    return trial.params


def _optimised(bench: Bench, pruner: optuna.pruners.BasePruner, runs: int) -> Values:
    """The pairs come in a new order each time; a pruned trial tells its mean, as Optuna advises."""
    seed, count = bench.scenario.settings.seed, len(bench.scenario.training)
    generator = random.Random(seed)
    instances = itertools.cycle(generator.sample(range(count), count))
    pairs = [(next(instances), generator.randrange(2**31)) for _ in range(runs)]
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        # Without groups, it would model each conditional parameter alone.
        sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True)
    study = optuna.create_study(sampler=sampler, pruner=pruner)
    study.enqueue_trial(dict(bench.first))
    while True:
        trial, costs = study.ask(), []
        point = suggested(trial, bench.axes)
        for index in generator.sample(range(runs), runs):
            if bench.is_spent:
                return bench.values_at(study.best_params if trial.number else point)
            costs.append(bench.run(point, *pairs[index]).cost)
            trial.report(costs[-1], index)
            if trial.should_prune():
                break
        study.tell(trial, fmean(costs))
