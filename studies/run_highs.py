"""Exports up to release 0.3 name this file's `solve`, and replay through it."""

import math
from typing import Any

from swarmtune.tuning.shipped import highs


def solve(parameters: dict[str, Any], model: str, seed: int, cutoff: float = math.inf) -> Any:
    """Where there is no optimum, their answer is HiGHS's own status."""
    result = highs.for_time(parameters, model, seed, cutoff)
    if result and isinstance(result["answer"], str):
        again = highs.loaded(parameters | {"random_seed": seed}, model)
        again.run()
        result["answer"] = again.modelStatusToString(again.getModelStatus())
    return result
