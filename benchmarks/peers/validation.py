"""What a user does with the runs that a tuner has left over."""

import random

import numpy as np

from benchmarks.peers.axes import Point, key_of
from benchmarks.peers.bench import Bench
from swarmtune.algorithms.core.parameters import Values


def validated(bench: Bench, winner: Point) -> Values:
    """Compare a peer's winner with its runners-up on the runs that are left, and return the best.

    A peer stops once it has no new configuration to propose. Among five choices, SMAC does so
    after about 15 runs, and has then dropped some for a single poor run. The runners-up are those
    that lasted longest. Each finalist must meet every instance, and have as many runs as the
    winner has had, so a peer that has used its budget keeps its winner.
    """
    settings, first = bench.scenario.settings, key_of(winner)
    places = bench.runs_left // max(len(bench.scenario.training), bench.runs_at[first])
    others = [key for key, _ in bench.runs_at.most_common() if key != first]
    finalists = [dict(key) for key in [first, *others][:places]]
    if len(finalists) < 2 or settings.max_cpu_time:
        return bench.values_at(winner)
    totals, pairs = np.zeros(len(finalists)), bench.pairs(random.Random(settings.seed))
    for _ in range(bench.runs_left // len(finalists)):
        instance, seed = next(pairs)
        totals += [bench.run(each, instance, seed).cost for each in finalists]
    return bench.values_at(finalists[totals.argmin()])
