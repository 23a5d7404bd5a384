"""Whether an unclear test is short of seeds or of instances, and about how many would settle it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from swarmtune.tuning.comparison.verdict import Evidence, Verdict
from swarmtune.tuning.stats.resampling import LEVEL

_FEWEST_FACTOR = 2  # The estimate is too rough to promise anything of a smaller step.
_HOPELESS = 100  # Times the test's size.
_POWER = 0.75


class Shortfall(NamedTuple):
    """The size of a test that would probably prove a lead, if that lead is real."""

    instances: int
    seeds: int  # On each of them.
    lacks_instances: bool
    may_lack_both: bool = False  # Seeds would help, but the instances' share of the doubt may stay.


def seeds_share(evidence: Evidence) -> float | None:
    """Return the seeds' share of the variance of the instances' means, if that can be told."""
    differences = evidence.differences
    repeated = [own for own in differences if len(own) > 1]
    if not repeated:
        return 0.0 if evidence.has_no_noise else None
    within = np.mean([own.var(ddof=1) / len(own) for own in repeated])
    total = np.var([own.mean() for own in differences], ddof=1) if len(differences) > 1 else 0
    # An outlier that only the search has met adds to both.
    unmet = (evidence.outlier / len(repeated[0])) ** 2 / len(differences)
    within, total = within + unmet, total + unmet
    return float(within / max(total, within)) if within else 0.0


def lacks_instances(evidence: Evidence) -> bool:
    """Say whether a test has all its instances, and they differ too much for seeds to help."""
    if evidence.is_drawn or not evidence.samples_instances:
        return False
    share = seeds_share(evidence)
    return share is not None and share < evidence.paired.params.seeds_share


def shortfall_of(evidence: Evidence, verdict: Verdict, level_share: float) -> Shortfall | None:
    """Return what an unproved lead lacks, for a further look with this share of the level.

    Return None if the lead is too small to tell.
    """
    if verdict.difference >= 0 or not verdict.is_bounded:
        return None
    error = (verdict.interval[1] - verdict.difference) / _critical(evidence.level_share)
    needed = _critical(level_share) + float(ndtri(_POWER))
    factor = max((needed * error / verdict.difference) ** 2, _FEWEST_FACTOR)
    if factor > _HOPELESS:
        return None
    instances, seeds = len(evidence.differences), max(map(len, evidence.differences))
    params, share = evidence.paired.params, seeds_share(evidence)
    if evidence.is_drawn or not can_use_seeds(evidence):
        enough = max(_rounded_up(instances * factor), params.fewest_for_new_instances)
        return Shortfall(enough, seeds, lacks_instances=True)
    if not evidence.samples_instances:
        share = 1.0
    # Seeds shrink only their own share of the variance, which must come down to 1 / factor.
    room = 1 / factor - (1 - (share or 0))
    if share and room > 0 and share / room <= _HOPELESS:
        return Shortfall(instances, _rounded_up(seeds * share / room), lacks_instances=False)
    return Shortfall(instances, _rounded_up(seeds * factor), False, may_lack_both=True)


def can_use_seeds(evidence: Evidence) -> bool:
    """Say whether more seeds on the same instances could tell anything."""
    return not (evidence.has_no_noise or lacks_instances(evidence))


def _critical(level_share: float) -> float:
    return float(ndtri(1 - level_share * LEVEL / 2))


def _rounded_up(count: float) -> int:
    """Round a count up to one digit, or to two where the first is 1."""
    unit = 10 ** max(math.floor(math.log10(count / 2)), 0)
    return int(math.ceil(count / unit) * unit)
