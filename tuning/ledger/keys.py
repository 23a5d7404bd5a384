"""Spells out what enters the keys of runs and the seeds of tests.

These forms are stored formats. No Python name may reach them through `repr`, `vars` or `asdict`,
or a rename would orphan users' ledgers.
"""

from typing import Any

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.problem import BestKnown


def budget_key(budget: Budget) -> dict[str, Any]:
    return {
        "evaluations": budget.evaluations,
        "iterations": budget.iterations,
        "seconds": budget.seconds,
    }


def best_known_key(known: BestKnown | None) -> dict[str, Any] | None:
    if known is None:
        return None
    return {"value": known.value, "proven": known.proven, "tolerance": known.tolerance}
