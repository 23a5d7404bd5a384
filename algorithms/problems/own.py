"""A problem that a user gives as a numba function."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.bits import Bits, copy, is_set
from swarmtune.algorithms.core.compiling import compiled, intrinsic
from swarmtune.algorithms.core.objective import BinaryObjective, Objective, PermutationObjective
from swarmtune.algorithms.core.problem import Encoding, Instance
from swarmtune.algorithms.core.structure import Reals, Structure, operation
from swarmtune.algorithms.errors import RunError

OWN = "own"
_USUAL = {Encoding.REAL: ("de",), Encoding.BINARY: ("dpso_ls",), Encoding.PERMUTATION: ("pwsar",)}
_LARGEST_VALUE = 1e100
_LOCK = threading.Lock()
_FUNCTIONS: dict[str, Any] = {}
_ENTRIES: dict[str, Any] = {}


class Bridge(Structure):
    """Leads to the user's function, which is compiled apart and may allocate and raise."""

    entry: int
    sign: float
    argument: Reals
    argument_address: int
    fault: Reals  # 1 and then the argument, once the function has failed on it.


@intrinsic
def _call_entry(typing_context: Any, address: Any, argument: Any) -> Any:
    from llvmlite import ir
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.DoubleType().as_pointer()
        function = ir.FunctionType(ir.DoubleType(), [pointer]).as_pointer()
        entry = builder.inttoptr(arguments[0], function)
        return builder.call(entry, [builder.inttoptr(arguments[1], pointer)])

    return types.float64(types.int64, types.int64), generate


@compiled
def _cost(bridge: Bridge) -> float:
    if bridge.fault[0]:
        return np.inf
    cost = bridge.sign * _call_entry(bridge.entry, bridge.argument_address)
    if cost >= -_LARGEST_VALUE:
        return cost if cost <= _LARGEST_VALUE else np.inf
    bridge.fault[0] = 1
    copy(bridge.fault[1:], bridge.argument)
    return np.inf


class OwnReal(Objective):
    """Solvers search one range for all coordinates, which is stretched to each one's bounds."""

    bridge: Bridge
    lows: Reals
    highs: Reals
    stretched: bool

    def solution_at(self, point: Reals) -> list[Any]:
        self.visit(point)
        return self.bridge.argument.tolist()

    @operation
    def cost_at(self, point: Reals, bound: float) -> float:
        for index in range(self.size):
            value, low, high = point[index], self.lows[index], self.highs[index]
            if self.stretched:
                value = low + (value + 1) / 2 * (high - low)
            self.bridge.argument[index] = min(max(value, low), high)
        return _cost(self.bridge)


class OwnBinary(BinaryObjective):
    bridge: Bridge

    @operation
    def cost(self, solution: Bits, bound: float) -> float:
        for index in range(self.size):
            self.bridge.argument[index] = is_set(solution, index)
        return _cost(self.bridge)


class OwnPermutation(PermutationObjective):
    bridge: Bridge

    @operation
    def cost_in_order(self, bound: float) -> float:
        copy(self.bridge.argument, self.order)
        return _cost(self.bridge)


@dataclass(frozen=True, eq=False)
class OwnProblem(Instance):
    problem = OWN

    function: Callable[..., float]  # Plain Python; it is compiled here.
    options: dict[str, Any]  # numba's, as the user set them.
    data: tuple[Any, ...]
    encoding: Encoding  # type: ignore[misc]
    sign: int = field()  # type: ignore[misc]
    lows: Reals
    highs: Reals
    code: str  # A digest of the function.
    content: str  # A digest of the data.
    fault: Reals | None = field(default=None, repr=False)

    @property
    def size(self) -> int:
        return len(self.lows)

    @property
    def usual_solvers(self) -> tuple[str, ...]:  # type: ignore[override]
        return _USUAL[self.encoding]

    def numbers(self) -> tuple[NDArray[Any], ...]:
        identity = f"{self.code} {self.content} {self.encoding} {self.sign}".encode()
        return self.lows, self.highs, np.frombuffer(identity, np.uint8)

    def objective(self) -> Objective:
        argument = np.zeros(self.size)
        bridge = Bridge(
            entry=self.compile().address,
            sign=self.sign,
            argument=argument,
            argument_address=argument.ctypes.data,
            fault=np.zeros(1 + self.size) if self.fault is None else self.fault,
        )
        if self.encoding != Encoding.REAL:
            kind = OwnBinary if self.encoding == Encoding.BINARY else OwnPermutation
            return kind(self.size, bridge=bridge)
        stretched = bool(np.ptp(self.lows) or np.ptp(self.highs))
        low, high = (-1, 1) if stretched else (self.lows[0], self.highs[0])
        bounds: dict[str, Any] = {"lows": self.lows, "highs": self.highs, "stretched": stretched}
        return OwnReal(self.size, low, high, bridge=bridge, **bounds)

    def plain_cost(self, solution: list[Any]) -> float:
        if self.encoding == Encoding.BINARY:
            solution = np.isin(np.arange(self.size), solution).tolist()
        return float(self.function(np.array(solution, self._element), *self.data))

    @contextlib.contextmanager
    def watched(self) -> Iterator[Instance]:
        fault = np.zeros(1 + self.size)
        watched = replace(self, fault=fault)
        vars(watched)["fingerprint"] = self.fingerprint
        try:
            yield watched
        finally:
            if fault[0]:
                raise RunError(self._failure_at(fault[1:]))

    def compile(self) -> Any:
        with _LOCK:
            if self.fingerprint not in _ENTRIES:
                entry = _entry(self._compiled(), self.data, self.size, self._element)
                _ENTRIES[self.fingerprint] = entry
            return _ENTRIES[self.fingerprint]

    def _failure_at(self, argument: Reals) -> str:
        solution = argument.astype(self._element)
        try:
            what = f"returned {self._compiled()(solution.copy(), *self.data)}"
        except Exception as error:
            what = f"raised {type(error).__name__}: {error}"
        shown = ", ".join(f"{each:.6g}" for each in solution[:10]) + ", ..." * (self.size > 10)
        return f"the objective {what} at [{shown}]"

    @property
    def _element(self) -> Any:
        return np.float64 if self.encoding == Encoding.REAL else np.int64

    def _compiled(self) -> Any:
        import numba

        if self.code not in _FUNCTIONS:
            # Without the check, a wrong index would take the whole study down.
            options = {"boundscheck": True} | self.options
            _FUNCTIONS[self.code] = numba.njit(**options)(self.function)
        return _FUNCTIONS[self.code]


def _entry(function: Any, data: tuple[Any, ...], size: int, element: Any) -> Any:
    """What kernels call, with the data built in. It answers NaN if the function raises."""
    import numba
    from numba import types

    @numba.njit  # Apart, since numba cannot unpack arguments within `try`.
    def cost_at(address: Any) -> float:
        return function(numba.carray(address, size).astype(element), *data)

    @numba.cfunc(types.float64(types.CPointer(types.float64)))
    def entry(address: Any) -> float:
        try:
            return cost_at(address)
        except Exception:
            return math.nan

    return entry
