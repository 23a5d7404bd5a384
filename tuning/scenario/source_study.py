"""What a search takes over from an earlier one."""

from collections.abc import Sequence
from typing import NamedTuple

from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.tuning.ledger.records import Arm


class Guides(NamedTuple):
    """Trials whose runs no longer hold. The model learns how far to believe them."""

    genes: RealRows
    scores: Reals
    runs: Reals


class Legacy(NamedTuple):
    source: str  # The earlier attempt's fingerprint.
    reused: Sequence[Arm] = ()  # With the runs that still hold.
    guides: Guides | None = None
    widened: Sequence[str] = ()  # The parameters that have other values than they had.
