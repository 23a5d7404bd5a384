"""Random rows and their neighbours in each encoding, for the searches of Şenol's coalition."""

import math

from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.generator import (
    Generator,
    below,
    chance,
    normal,
    other_than,
    uniform,
)
from swarmtune.algorithms.core.orders import move_block, reverse, swap_blocks
from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.problem import Encoding, Instance
from swarmtune.algorithms.core.run import Run
from swarmtune.algorithms.core.solver import Component
from swarmtune.algorithms.core.structure import Reals
from swarmtune.algorithms.solvers.parts.bounds import draw_point

_LEVY_INDEX = 1.5
_PARTNER_TRIES = 16
_SWAP, _TWO_BLOCK, _THREE_BLOCK, _INVERSION, _EJECTION_CHAIN, _INSERTION, _BLOCK = range(7)


class Moves(Component):
    step: float = parameter(
        0.1,
        "The widest random step, as a share of the range.",
        valid=(1e-12, 10),
        search=(0.005, 1),
        log=True,
        only=Encoding.REAL,
    )
    step_decades: float = parameter(
        4.0,
        "Each step is narrower by a random number of powers of ten, up to this.",
        valid=(0, 30),
        search=(0, 10),
        only=Encoding.REAL,
    )
    joint_share: float = parameter(
        0.5,
        "Share of steps that change every coordinate; the others change one.",
        valid=(0, 1),
        search=(0, 1),
        only=Encoding.REAL,
    )
    exchange_share: float = parameter(
        0.0,
        "Share of moves that exchange a chosen element for another; the others flip one.",
        valid=(0, 1),
        search=(0, 0.95),
        extension=True,
        only=Encoding.BINARY,
    )
    own_share: float = parameter(
        0.0,
        "Share of moves that are the problem's own: a best insertion in a flow shop, a shift with "
        "justification in a project.",
        valid=(0, 1),
        search=(0, 1),
        extension=True,
        only=Encoding.PERMUTATION,
    )

    is_real: bool
    is_binary: bool
    flight: float

    def allocate(self, instance: Instance) -> None:
        self.is_real = instance.encoding == Encoding.REAL
        self.is_binary = instance.encoding == Encoding.BINARY


@inlined
def draw_row(moves: Moves, run: Run, row: Reals) -> None:
    if moves.is_real:
        draw_point(run, row)
    elif moves.is_binary:
        for index in range(run.size):
            row[index] = chance(run.generator, 0.5)
    else:
        draw_order(run, row)


@inlined
def draw_order(run: Run, row: Reals) -> None:
    for index in range(run.size):
        row[index] = index
        swap_blocks(row, index, below(run.generator, index + 1), 1)


@inlined
def perturb(moves: Moves, run: Run, row: Reals) -> None:
    generator = run.generator
    if moves.is_real:
        width = moves.step * (run.objective.high - run.objective.low)
        width *= 10 ** (-moves.step_decades * uniform(generator))
        single = -1 if chance(generator, moves.joint_share) else below(generator, run.size)
        for index in range(max(single, 0), single + 1 or run.size):
            row[index] = kept_inside(run, row[index] + width * normal(generator))
    elif moves.is_binary:
        index = below(generator, run.size)
        for _ in range(_PARTNER_TRIES if chance(generator, moves.exchange_share) else 0):
            partner = below(generator, run.size)
            if row[partner] != row[index]:
                row[partner] = row[index]
                break
        row[index] = 1 - row[index]
    else:
        reorder(moves, generator, row, below(generator, _BLOCK + 1))


@inlined
def kept_inside(run: Run, coordinate: float) -> float:
    inside = min(max(coordinate, run.objective.low), run.objective.high)
    return inside if run.objective.bounded else min(max(coordinate, -1e30), 1e30)


@inlined
def reorder(moves: Moves, generator: Generator, row: Reals, kind: int) -> None:
    """One of the seven moves in the appendix."""
    size = len(row)
    if kind <= _THREE_BLOCK or kind == _EJECTION_CHAIN:
        length = min(kind + 1 if kind <= _THREE_BLOCK else 1, size // 2)
        first = below(generator, size - 2 * length + 1)
        second = below(generator, size - 2 * length + 1)
        swap_blocks(row, min(first, second), max(first, second) + length, length)
    if kind == _INVERSION:
        length = min(1 + levy_length(moves, generator, size), size)
        start = below(generator, size - length + 1)
        reverse(row, start, start + length)
    for _ in range(3 if kind == _EJECTION_CHAIN else kind >= _INSERTION):
        insert(generator, row, levy_length(moves, generator, size) if kind == _BLOCK else 1)


@compiled
def insert(generator: Generator, row: Reals, length: int) -> None:
    places = len(row) - length + 1
    source = below(generator, places)
    move_block(row, source, other_than(generator, places, source), length)


@compiled
def levy_length(moves: Moves, generator: Generator, size: int) -> int:
    """Equations 6.3 and 6.4."""
    jump = (1 - uniform(generator)) ** (-1 / _LEVY_INDEX) * math.cos(math.tau * uniform(generator))
    moves.flight = abs(moves.flight + jump) % size
    return max(1, int(moves.flight))
