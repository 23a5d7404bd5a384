"""Reads the numbers that a user's function returns."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

from swarmtune.algorithms.printable import printable
from swarmtune.tuning.processes.supervision.progress import returned_progress
from swarmtune.tuning.text.masking import masked

MOST_METRICS, _LONGEST_NAME = 100, 100


def number_in(result: Any) -> float | None:
    """An array, a list or a tuple of one number is that number."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if isinstance(result, list | tuple) and len(result) == 1:
            (result,) = result
        if getattr(result, "size", None) == 1 and hasattr(result, "item"):
            result = result.item()
        if not isinstance(result, str | bytes | bool) and getattr(result, "dtype", None) != "bool":
            return float(result)
    return None


def costed(result: Any) -> dict[str, Any]:
    """The fields of the supervisor's answer."""
    is_table = isinstance(result, Mapping)
    progress = returned_progress(result.get("progress")) if is_table else None
    if (cost := number_in(result.get("cost") if is_table else result)) is not None:
        further = beyond(result, "cost", *["progress"] * (progress is not None))
        return {"cost": cost, "has_returned": True, "further": further, "progress": progress or ()}
    lack = 'has no number under "cost"' if is_table else "is no number"
    return {"failure": f"the function returned {masked(repr(result))[:80]}, which {lack}"}


def beyond(result: Any, *keys: str) -> dict[Any, Any]:
    """What else a function has returned."""
    items = result.items() if isinstance(result, Mapping) else ()
    return {key: value for key, value in items if key not in keys}


def metrics_in(further: Mapping[Any, Any]) -> tuple[dict[str, float], list[str]]:
    """The finite numbers, among which a truth value is 0 or 1; and the names of what is none."""
    metrics: dict[str, float] = {}
    others = []
    for key, value in further.items():
        name = printable(str(key))[:_LONGEST_NAME].strip() or "?"
        is_truth = isinstance(value, bool) or getattr(value, "dtype", None) == "bool"
        number = number_in(value * 1 if is_truth else value)
        if number is None or len(metrics) == MOST_METRICS:
            others += [name] * (value is not None)
        elif math.isfinite(number):
            metrics[name] = number
    return metrics, others
