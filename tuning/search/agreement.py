"""How well cheap runs order some configurations as the full runs do."""

import math
from collections.abc import Sequence

import numpy as np

from swarmtune.algorithms.core.structure import RealRows
from swarmtune.tuning.ledger.records import Agreement, Arm
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.objectives.scoring.history import normal_ranks


def ranks_of(arms: Sequence[Arm], measure: Measure) -> RealRows:
    """Rank arms that ran on the same pairs. There is a row for each, and a column for each pair."""
    pairs = min(len(arm.runs) for arm in arms)
    if not pairs:
        return np.zeros((len(arms), 0))
    standings = np.array([measure.standing(run) for arm in arms for run in arm.runs[:pairs]], float)
    ranks = normal_ranks(np.tile(np.arange(pairs), len(arms)), *standings.T).reshape(-1, pairs)
    return ranks - ranks.mean(axis=0)


def agreement_of(checks: Sequence[tuple[RealRows, RealRows]]) -> Agreement | None:
    """Pool the cheap and the full ranks of several checks. Return None if they have no runs.

    Noise alone keeps a correlation below 1, so Spearman's (1904) attenuation gives what it would
    be if both kinds of run had the same true order.
    """
    checks = [(cheap, full) for cheap, full in checks if cheap.size and full.size]
    if not checks:
        return None
    cheap, full = ([check[side] for check in checks] for side in (0, 1))
    means = [np.concatenate([each.mean(axis=1) for each in side]) for side in (cheap, full)]
    spread = np.linalg.norm(means[0]) * np.linalg.norm(means[1])
    # Cheap runs that all tie cannot guide a search, however reliably they do so.
    reliability = _reliability(cheap) if means[0].any() else 1.0
    return Agreement(
        configurations=len(means[0]),
        correlation=float(means[0] @ means[1] / spread) if spread else 0.0,
        attainable=math.sqrt(reliability * _reliability(full)),
    )


def _reliability(tables: Sequence[RealRows]) -> float:
    """Return the share of the variance among the rows' means that is not noise."""
    total = sum((each.mean(axis=1) ** 2).sum() for each in tables)
    repeated = (each for each in tables if each.shape[1] > 1)
    noise = sum(each.var(axis=1, ddof=1).sum() / each.shape[1] for each in repeated)
    return max(1 - noise / total, 0.0) if total else 0.0
