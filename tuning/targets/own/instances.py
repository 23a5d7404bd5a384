"""Finds the instances of declared solvers, by what their specs say of files."""

import contextlib
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.problems.filenames import PACKINGS, unpacked_name
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque_instances import find_own
from swarmtune.tuning.instances.own.plain_copy import plain_copy
from swarmtune.tuning.instances.own.refusals import check_refusals
from swarmtune.tuning.processes.code.loading import described, load
from swarmtune.tuning.targets.own.spec import Spec


def instances_for(
    specs: Sequence[Spec], items: Iterable[Any], base: Path, folder: Path
) -> list[Instance]:
    """Return the instances that items name from `base`, for solvers that run in `folder`."""
    sign = -1 if specs[0].maximise else 1
    found = find_own(items, base, folder, sign, [spec.readable for spec in specs if spec.reads])
    for spec in specs:
        check_refusals(found, spec.refuses, spec.unpack)
    return found


def with_solutions(
    instances: list[Instance], spec: Spec, defaults: Values, folder: Path
) -> list[Instance]:
    """Give each instance the cost of the solution in a .sol file beside it, as its best-known.

    The solver's own function prices that solution, since the number in the file may be in other
    units, or of distances that were rounded otherwise.
    """
    solutions = [each.path and _solution_beside(each.path) for each in instances]
    if not (spec.solution_cost and any(solutions)):
        return instances
    try:
        with contextlib.redirect_stdout(sys.stderr):
            (cost_of,) = load([spec.solution_cost], folder)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {spec.solution_cost}: {described(error)}") from None
    found = []
    for instance, solution in zip(instances, solutions, strict=True):
        best_known = instance.best_known
        if solution and instance.path:
            try:
                with plain_copy(instance.path) as plain, plain_copy(solution) as routes:
                    cost = float(cost_of(defaults, str(plain), str(routes)))
                best_known = instance.stated(repr(cost), proven=False)
            except Exception as error:
                log.warning(f"{solution.name} is not used: {described(error)}")
        found.append(replace(instance, best_known=best_known))
    return found


def _solution_beside(path: Path) -> Path | None:
    stem = Path(unpacked_name(path)).stem
    files = (path.with_name(f"{stem}.sol{packing}") for packing in ("", *PACKINGS))
    return next((file for file in files if file.is_file()), None)
