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
    """The earlier study that a warm start builds on."""

    attempt: str  # Its fingerprint.
    reused: Sequence[Arm] = ()  # Its configurations, with the runs that still hold.
    trials: SourceTrials | None = None
    widened: Sequence[str] = ()  # The parameters whose domains have changed since.
