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

from benchmarks.peers.axes import Axis, Key, Point, few_points, key_of
from benchmarks.peers.bench import Bench
from benchmarks.peers.validation import validated
from swarmtune.algorithms.core.parameters import Values

_RUNS_A_TRIAL = 20  # At least.
_TRIALS = 50  # It gets so many before a trial gets more runs.
_MOST_REPEATS = 100  # After so many in a row, it has nothing new to propose.
_WILCOXON = stats.wilcoxon


def tpe(bench: Bench) -> Values:
    return _optimised(bench, optuna.pruners.NopPruner(), _runs_a_trial(bench))


def _runs_a_trial(bench: Bench) -> int:
    """Share the runs among all of a small space. In a large one, meet more instances if it can."""
    if not bench.scenario.settings.counts_runs:
        return _RUNS_A_TRIAL
    points = few_points(bench.axes)
    if points:
        runs = bench.runs_left // len(points)
    else:
        runs = min(bench.runs_left // _TRIALS, len(bench.scenario.training))
    return max(runs, _RUNS_A_TRIAL)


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
    """Return the best trial's values.

    As Optuna advises, the pairs come in a new order each time, a pruned trial tells its mean, and
    a repeated configuration tells its earlier mean without any run.
    """
    seed = bench.scenario.settings.seed
    generator = random.Random(seed)
    pairs = list(itertools.islice(bench.pairs(generator), runs))
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        # Without groups, it would model each conditional parameter alone.
        sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True)
    study = optuna.create_study(sampler=sampler, pruner=pruner)
    for start in [bench.first, *few_points(bench.axes)]:
        study.enqueue_trial(dict(start))
    means: dict[Key, float] = {}
    repeats = 0
    while repeats < _MOST_REPEATS:
        trial, costs = study.ask(), []
        point = suggested(trial, bench.axes)
        key = key_of(point)
        if key in means:
            repeats += 1
            study.tell(trial, means[key])
            continue
        for index in generator.sample(range(runs), runs):
            if bench.is_spent:
                return bench.values_at(study.best_params if trial.number else point)
            costs.append(bench.run(point, *pairs[index]).cost)
            trial.report(costs[-1], index)
            if trial.should_prune():
                break
        means[key], repeats = fmean(costs), 0
        study.tell(trial, means[key])
    return validated(bench, study.best_params)
