"""Chooses the runs that would settle what an `Inference` leaves in doubt."""

import random
from collections.abc import Iterator, Sequence
from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.space.inference import Clause, Inference, is_real

_FEWEST_PROBES = 10
_WITNESSES = 3  # Runs that must bear a condition out, each with other values for the rest.
_RESOLUTION = 0.01  # Of a real parent's range. A threshold is not placed more closely.


def next_probes(inference: Inference, tried: Sequence[Values]) -> list[Values]:
    """Return the values to fix in each further probe, after those that were `tried`.

    Every choice and both ends of every range are met, each condition is confirmed, and its
    thresholds are bisected. A probe draws whatever is not fixed.
    """
    met = [fixed | run.values for fixed, run in zip(tried, inference.runs, strict=True)]
    lacking = [
        values
        for values, times in _wanted(inference)
        if sum(values.items() <= each.items() for each in met) < times
    ]
    random.Random(len(tried)).shuffle(lacking)  # Or one run would have every range's high end.
    probes: list[Values] = []
    for values in lacking:
        agreeing = (each for each in probes if each | values == values | each)
        if (probe := next(agreeing, None)) is None:
            probes.append(dict(values))
        else:
            probe |= values
    return probes + [{}] * (_FEWEST_PROBES - len(tried) - len(probes))


def _wanted(inference: Inference) -> Iterator[tuple[Values, int]]:
    """Yield sets of values, each with the number of runs that should have had it."""
    for name, clauses in inference.conditions.items():
        ancestors, domain = _ancestors(inference, name), inference.distributions[name]
        if inference.has_fixed_range(name):
            for value in inference.few_values(name) or _ends(domain):
                yield ancestors | {name: value}, 1
        else:
            yield ancestors, 2 * _WITNESSES
        if clauses:
            yield ancestors, _WITNESSES
        for clause in clauses:
            for value in _in_doubt(inference, clause):
                yield ancestors | {clause.parent: value}, 1


def _ends(domain: Any) -> list[float]:
    return [domain.low, domain.high]


def _ancestors(inference: Inference, name: str) -> Values:
    """Return the values by which one run has made a parameter active."""
    values, waiting, found = inference.asking[name][0].values, [name], Values()
    while waiting:
        for clause in inference.conditions[waiting.pop()]:
            found[clause.parent] = values[clause.parent]
            waiting.append(clause.parent)
    return found


def _in_doubt(inference: Inference, clause: Clause) -> list[Any]:
    """List the parent's values for which a clause may be wrong."""
    if values := inference.few_values(clause.parent):
        return values
    if clause.outer is None:
        return []
    domain: Any = inference.distributions[clause.parent]
    gap = clause.inner - clause.outer
    if not is_real(domain):
        return [round(clause.outer + domain.step * int(gap / domain.step / 2), 12)]
    size = min(clause.inner, clause.outer) if domain.log else domain.high - domain.low
    return [clause.outer + gap / 2] if abs(gap) > _RESOLUTION * size else []
