"""What the traces of runs say about the way to their results."""

import math
from collections.abc import Sequence
from statistics import median_low

import numpy as np

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.ledger.run import Run, by_instance
from swarmtune.tuning.objectives.measure import Measure


def convergence(runs: Sequence[Run], measure: Measure, efforts: Reals) -> Reals:
    """Return the mean score after each effort, a multiple of n; NaN until all have a solution."""
    curves = []
    for run in runs:
        if run.trace:
            errors = [math.nan] + [measure.score(run.instance, cost) for _, cost in run.trace]
            spent = [evaluations for evaluations, _ in run.trace]
            allowed = efforts * measure.instances[run.instance].size * (1 + 1e-9)
            curves.append(np.take(errors, np.searchsorted(spent, allowed, side="right")))
    return np.mean(curves, axis=0) if curves else np.full(len(efforts), np.nan)


def cost_after(run: Run, evaluations: float) -> float:
    return next((cost for spent, cost in reversed(run.trace) if spent <= evaluations), math.inf)


def median_costs(runs: Sequence[Run]) -> dict[str, float]:
    return {
        instance: median_low(math.inf if run.last_cost is None else run.last_cost for run in own)
        for instance, own in by_instance(runs).items()
    }


def seconds_to(run: Run, target: float) -> float:
    """Return the CPU time until the cost was this low, taking every evaluation as equally long."""
    reached = next((evaluations for evaluations, cost in run.trace if cost <= target), None)
    return run.cpu_seconds * reached / run.evaluations if reached else math.inf
