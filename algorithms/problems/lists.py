"""A list of whole numbers for each of some owners, in two arrays."""

import numpy as np

from swarmtune.algorithms.core.compiling import inlined
from swarmtune.algorithms.core.structure import IntegerRows, Integers, Structure


class Lists(Structure):
    starts: Integers  # Of each owner's stretch of `members`.
    members: Integers

    def __init__(self, pairs: IntegerRows, count: int) -> None:
        """Each pair is one of so many owners, and a member."""
        owners, members = pairs[np.argsort(pairs[:, 0], kind="stable")].T
        super().__init__(starts=np.searchsorted(owners, np.arange(count + 1)), members=members)


@inlined
def stretch(lists: Lists, owner: int) -> slice:
    """Of `members`. A kernel cannot return the array itself."""
    return slice(lists.starts[owner], lists.starts[owner + 1])
