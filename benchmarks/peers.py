"""The tuners that ours is measured against. Each gets the same space, instances and runs."""

import random
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from typing import Any
from unittest import mock

import numpy as np
import optuna
from scipy import stats

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.solvers import find_solver
from swarmtune.tuning.instances.case import Case
from swarmtune.tuning.judging.scales import measure_on
from swarmtune.tuning.protocol.plan import Plan

_RUNS_A_TRIAL = 20
_WILCOXON = stats.wilcoxon


def error(plan: Plan, parameters: Values, case: Case, seed: int) -> float:
    cost = plan.job(parameters, case, seed).execute().cost
    return measure_on([case]).error(case.fingerprint, cost)


def irace(plan: Plan) -> Values:
    """The real irace, with its default settings."""
    space: dict[str, Any] = plan.space.distributions

    def values(words: list[str]) -> Values:
        given = dict(zip(space, words, strict=True))
        return find_solver(plan.target.name).configure(plan.space.base | given)

    lines = []
    for name, each in space.items():
        kind = "i" if isinstance(each, optuna.distributions.IntDistribution) else "r"
        lines.append(f'{name} "" {kind}{",log" * each.log} ({each.low}, {each.high})\n')
    files = {"parameters.txt": "".join(lines)}
    if plan.space.coordinates(plan.default):
        defaults = " ".join(str(plan.default[name]) for name in space)
        files["first.txt"] = f"{' '.join(space)}\n{defaults}\n"

    def cost(words: list[str], instance: int, seed: int) -> float:
        return error(plan, values(words), plan.training[instance], seed)

    return values(run_irace(plan, files, cost))


def run_irace(
    plan: Plan, files: dict[str, str], cost: Callable[[list[str], int, int], float]
) -> list[str]:
    """The best configuration's values. `cost` takes such values, an instance's index and a seed."""
    numbers = plan.settings.max_runs, len(plan.training), plan.settings.seed + 1
    command = ["Rscript", str(Path(__file__).with_name("irace.R")), *map(str, numbers)]
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        pipe = subprocess.PIPE
        with subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True) as process:
            for line in process.stdout or ():
                match line.split():
                    case ["RUN", instance, seed, *words]:
                        print(cost(words, int(instance), int(seed)), file=process.stdin, flush=True)
                    case ["BEST", *words]:
                        return words
    raise RuntimeError("irace ended without a result")


def tpe(plan: Plan) -> Values:
    return _optuna(plan, optuna.pruners.NopPruner())


def tpe_with_pruner(plan: Plan) -> Values:
    def wilcoxon(differences: Any, **options: Any) -> Any:
        # With ties, SciPy's own choice takes up to a second for each call.
        tied = len(set(np.abs(differences)) - {0}) < len(differences)
        return _WILCOXON(differences, method="asymptotic" if tied else "auto", **options)

    with warnings.catch_warnings(), mock.patch("optuna.pruners._wilcoxon.ss.wilcoxon", wilcoxon):
        warnings.simplefilter("ignore")
        return _optuna(plan, optuna.pruners.WilcoxonPruner(p_threshold=0.1))


def _optuna(plan: Plan, pruner: optuna.pruners.BasePruner) -> Values:
    """Fixed pairs in a new order each time; a pruned trial tells its mean, as Optuna advises."""
    generator, space = random.Random(plan.settings.seed), plan.space
    cases = [plan.training[index % len(plan.training)] for index in range(_RUNS_A_TRIAL)]
    pairs = [(case, generator.randrange(2**31)) for case in cases]
    sampler = optuna.samplers.TPESampler(seed=plan.settings.seed)
    study = optuna.create_study(sampler=sampler, pruner=pruner)
    if space.coordinates(plan.default):
        study.enqueue_trial({name: plan.default[name] for name in space.distributions})
    left = plan.settings.max_runs
    while left >= len(pairs):
        trial, errors = study.ask(space.distributions), []
        for index in generator.sample(range(len(pairs)), len(pairs)):
            errors.append(error(plan, space.complete(trial.params) or {}, *pairs[index]))
            trial.report(errors[-1], index)
            if trial.should_prune():
                break
        study.tell(trial, fmean(errors))
        left -= len(errors)
    return space.complete(study.best_params) or {}
