"""What a problem offers: an instance in Python, and an objective that kernels call."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from algorithms.core.bits import Bits, empty_bits, flip
from algorithms.core.decoders import POSITION_LIMIT, decode_binary
from algorithms.core.generator import Generator
from algorithms.core.structure import IntegerRows, Reals, Structure, operation

SIMILAR_KEPT = 128
AFRESH = -1


Data = Callable[[str, str], Reals]  # The numbers in a public file, given its set and its name.


class Encoding(StrEnum):
    BINARY = "binary"
    REAL = "real"


class Objective(Structure):
    """An instance as one run sees it, with that run's scratch space. Lower is better.

    Every problem takes points, through a decoder if its solutions are of another kind.
    """

    size: int
    low: float
    high: float
    bounded: bool
    generator: Generator  # The run's, for a cost with noise.

    def __init__(self, size: int, low: float, high: float, bounded: bool = True) -> None:
        super().__init__(size=size, low=low, high=high, bounded=bounded)

    def solution_at(self, point: Reals) -> list[Any]:
        return point.tolist()

    @operation
    def cost_at(self, point: Reals, bound: float) -> float:
        """The exact cost if that is at most `bound`, else any value above `bound`.

        An infeasible solution costs infinity.
        """
        raise NotImplementedError


class BinaryObjective(Objective):
    decoded: Bits

    def __init__(self, size: int, **values: Any) -> None:
        super().__init__(size, -POSITION_LIMIT, POSITION_LIMIT)
        for name, value in (values | {"decoded": empty_bits(size)}).items():
            setattr(self, name, value)

    def solution_at(self, point: Reals) -> list[Any]:
        return np.flatnonzero(point.astype(int) % 2).tolist()

    @operation
    def cost_at(self, point: Reals, bound: float) -> float:
        decode_binary(point, self.decoded)
        return self.cost(self.decoded, bound)

    @operation
    def cost(self, solution: Bits, bound: float) -> float:
        """Like `cost_at`."""
        raise NotImplementedError

    @operation
    def flip_gains(self, solution: Bits, flipped: int, gains: Reals) -> None:
        """Write how much each flip would lower the cost.

        `flipped` is the one bit that has changed since the last call, or `AFRESH`. A problem can
        use that to update the gains instead.
        """
        cost = self.cost(solution, np.inf)
        for index in range(self.size):
            flip(solution, index)
            gains[index] = cost - self.cost(solution, np.inf)
            flip(solution, index)


@dataclass(frozen=True)
class BestKnown:
    """A reference cost. Costs within `tolerance` of it are the same but for rounding."""

    value: float
    proven: bool
    tolerance: float

    @classmethod
    def printed(cls, digits: str, proven: bool) -> "BestKnown":
        """A value as a list prints it: rounded, or cut off, after its last decimal."""
        decimals = -int(Decimal(digits).as_tuple().exponent)
        rounding = 0.999 * 10.0**-decimals if decimals > 0 else 0.499
        return cls(float(digits), proven, max(rounding, 1e-12 * abs(float(digits))))

    def is_hit(self, cost: float) -> bool:
        return cost <= self.value + self.tolerance

    def is_beaten(self, cost: float) -> bool:
        return cost < self.value - self.tolerance


class Instance(ABC):
    """One instance of a problem. It never changes, so threads share it."""

    problem: ClassVar[str]
    summary: ClassVar[str]
    usual_solvers: ClassVar[tuple[str, ...]]
    encoding: ClassVar[Encoding]
    # Errors span orders of magnitude, so they are absolute, and compared by their logarithms.
    logarithmic: ClassVar[bool] = False

    @property
    @abstractmethod
    def size(self) -> int:
        """The n of budgets such as 1000n: the length of a solution."""

    @abstractmethod
    def numbers(self) -> tuple[NDArray[Any], ...]:
        """All that decides a solution's cost."""

    @abstractmethod
    def objective(self) -> Objective:
        """A fresh objective, for one run."""

    @abstractmethod
    def plain_cost(self, solution: list[Any]) -> float:
        """A solution's cost, by code that shares nothing with the objective."""

    @property
    def optimum(self) -> BestKnown | None:
        """Where that is known by construction."""
        return None

    def listed_cost(self, listing: list[float]) -> float:
        """The cost of a solution as the problem's `.opt` files list it."""
        return self.plain_cost(listing)

    def names(self, solution: list[int]) -> list[str] | None:
        """The solution in the user's own names, if the file gave any."""
        return None

    @cached_property
    def similar(self) -> IntegerRows:
        """For each element of a solution, up to `SIMILAR_KEPT` others, the most alike first."""
        return np.zeros((self.size, 0), np.int64)

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(self.problem.encode())
        for array in self.numbers():
            digest.update(str(array.shape).encode())
            digest.update(np.ascontiguousarray(array + 0.0, "<f8").data)  # -0 + 0 is 0.
        return digest.hexdigest()[:24]
