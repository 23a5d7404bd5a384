"""The test's runs in IOHprofiler's format, which IOHanalyzer and iohinspector open."""

import json
import math
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from swarmtune.tuning.comparison.outcome import Outcome, distinct_sides
from swarmtune.tuning.ledger.files import safe_name, write_text
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.ledger.run import Run, by_instance
from swarmtune.tuning.text.formatting import assignments

_VERSION = "0.3.18"  # Of the `ioh` package whose files these are like.
_LARGEST_DIMENSION = 2**16 - 1


def write_profiles(outcomes: Sequence[Outcome], folder: Path) -> None:
    """Write a folder for each configuration, in which each instance is a function."""
    shutil.rmtree(folder, ignore_errors=True)
    study, arms = (
        outcomes[0].study,
        {"-".join(side.words): side for side, _ in distinct_sides(outcomes)},
    )
    horizon = outcomes[0].target.traits.horizon or 0
    traces = (run.trace for arm in arms.values() for run in arm.runs)
    # The format counts whole evaluations, and an own solver may report seconds.
    scale = 1000 if any(effort % 1 for trace in traces for effort, _ in trace) else 1
    for name, arm in arms.items():
        runs, place = by_instance(run for run in arm.runs if run.trace), folder / safe_name(name)
        algorithm = {"name": name, "info": assignments(arm.parameters)}
        for number, instance in enumerate(study.instances, 1):
            if own := runs.get(instance.fingerprint):
                curves = [_curve(run, instance, scale, horizon) for run in own]
                heading = {"version": _VERSION, "suite": study.name, "algorithm": algorithm}
                _write_function(place, number, instance, curves, heading)


def _curve(run: Run, instance: InstanceRecord, scale: int, horizon: float) -> dict[int, float]:
    """Return a run's trace. It starts at the first evaluation, by which readers tell runs apart."""
    known = instance.best_known
    optimum = known.value if known and instance.logarithmic else 0.0
    curve = {1: instance.sign * math.inf}
    for effort, cost in [*run.trace, (run.evaluations or horizon, run.trace[-1][1])]:
        curve[max(math.ceil(round(scale * effort, 6)), 1)] = instance.sign * (cost - optimum) + 0.0
    return curve


def _write_function(
    folder: Path,
    number: int,
    instance: InstanceRecord,
    curves: list[dict[int, float]],
    heading: dict[str, Any],
) -> None:
    name = f"f{number}_{safe_name(instance.name)}"
    dimension = min(instance.size, _LARGEST_DIMENSION)
    data = f"data_{name}/IOHprofiler_f{number}_DIM{dimension}.dat"
    lines, runs = [], []
    for curve in curves:
        lines += ["evaluations raw_y", *(f"{spent} {cost!r}" for spent, cost in curve.items())]
        best = curve[max(curve)]
        found = min(spent for spent, cost in curve.items() if cost == best)
        runs.append(
            {"instance": 1, "evals": max(curve), "best": {"evals": found, "y": best, "x": []}}
        )
    content = heading | {
        "function_id": number,
        "function_name": instance.name,
        "maximization": instance.sign < 0,
        "attributes": ["evaluations", "raw_y"],
        "scenarios": [{"dimension": dimension, "path": data, "runs": runs}],
    }
    (folder / data).parent.mkdir(parents=True)
    write_text(folder / data, "\n".join(lines) + "\n")
    write_text(folder / f"IOHprofiler_{name}.json", json.dumps(content, indent=1) + "\n")
