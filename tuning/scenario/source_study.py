"""What a warm start takes over from an earlier study."""

from collections.abc import Sequence
from typing import NamedTuple

from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.tuning.ledger.records import Arm


class SourceTrials(NamedTuple):
    """Trials whose runs no longer hold. The model learns how far to believe their scores."""

    vectors: RealRows
    scores: Reals
    runs: Reals


class SourceStudy(NamedTuple):
    attempt: str  # Its fingerprint.
    reused: Sequence[Arm] = ()  # With the runs that still hold.
    trials: SourceTrials | None = None
    widened: Sequence[str] = ()  # The parameters that have other values than they had.
