"""Whether an unclear test is short of seeds or of instances, and about how many would settle it."""

import math
from typing import NamedTuple

import numpy as np

from swarmtune.tuning.comparison.verdict import Evidence, Verdict

_FEWEST_FACTOR = 2  # The estimate is too rough to promise anything of a smaller step.
_HOPELESS = 100  # Times the test's size.
_POWER = 1.3  # The gain should be so many half-widths of the interval, to be proved 3 times in 4.


class Shortfall(NamedTuple):
    """The size of a test that would probably prove a lead, if that lead is real."""

    instances: int
    seeds: int  # On each of them.
    lacks_instances: bool


def lacks_instances(evidence: Evidence) -> bool:
    """Say whether a test has all its instances, and they differ too much for seeds to help."""
    if evidence.is_drawn or max(map(len, evidence.differences)) == 1:
        return False
    return _seeds_share(evidence) < evidence.paired.params.seeds_share


def shortfall_of(evidence: Evidence, verdict: Verdict) -> Shortfall | None:
    """Return what an unproved lead lacks, or None if no test of a sensible size would prove it."""
    differences = evidence.paired.differences
    instances, seeds = len(differences), max(map(len, differences))
    if verdict.difference >= 0:
        return None
    factor = float(_FEWEST_FACTOR)
    if verdict.is_bounded:
        half_width = verdict.interval[1] - verdict.difference
        factor = max((_POWER * half_width / verdict.difference) ** 2, factor)
    if factor > _HOPELESS:
        return None
    # Seeds shrink only their own share of the variance, which must come down to 1 / factor.
    of_seeds = _seeds_share(evidence)
    room = 1 / factor - (1 - of_seeds)
    if room > 0 and of_seeds / room <= _HOPELESS:
        return Shortfall(instances, _rounded_up(seeds * of_seeds / room), lacks_instances=False)
    return Shortfall(_rounded_up(instances * factor), seeds, lacks_instances=True)


def _seeds_share(evidence: Evidence) -> float:
    """Return the share of the mean difference's variance that more seeds would remove."""
    if evidence.is_deterministic:
        return 0.0
    differences = evidence.differences
    repeated = [own for own in differences if len(own) > 1]
    if not evidence.samples_instances:
        return 1.0
    if not repeated:  # It cannot be told, and more instances help in either case.
        return 0.0
    within = np.mean([own.var(ddof=1) / len(own) for own in repeated])
    total = np.var([own.mean() for own in differences], ddof=1)
    return float(within / total) if within < total else 1.0


def _rounded_up(count: float) -> int:
    """Round a count up to one digit, or to two where the first is 1."""
    unit = 10 ** max(math.floor(math.log10(count / 2)), 0)
    return int(math.ceil(count / unit) * unit)
