"""Where a real-valued search begins, and what becomes of a coordinate that leaves its range."""

from enum import IntEnum

from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.generator import between
from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.run import Run
from swarmtune.algorithms.core.solver import Component
from swarmtune.algorithms.core.structure import Reals


class Boundary(IntEnum):
    BOUNCE = 0
    CLAMP = 1
    REDRAW = 2


class Bounds(Component):
    boundary: Boundary = parameter(
        Boundary.BOUNCE,
        "Past a bound: stop there and turn back at a random share of the speed, just stop there, "
        "or draw the coordinate anew.",
    )


@compiled
def draw_point(run: Run, point: Reals) -> None:
    for index in range(run.size):
        point[index] = between(run.generator, run.objective.low, run.objective.high)


@inlined
def confine(bounds: Bounds, run: Run, point: Reals, velocity: Reals) -> None:
    low, high, outside = run.objective.low, run.objective.high, False
    for index in range(len(point)):
        outside |= (point[index] < low) | (point[index] > high)
    if outside and run.objective.bounded:
        _bring_back(bounds, run, point, velocity)


@compiled
def _bring_back(bounds: Bounds, run: Run, point: Reals, velocity: Reals) -> None:
    """A point that has no velocity, and so an empty one, bounces back by its overshoot."""
    low, high = run.objective.low, run.objective.high
    for index in range(len(point)):
        inside = min(max(point[index], low), high)
        if inside == point[index]:
            continue
        if bounds.boundary == Boundary.REDRAW:
            inside = between(run.generator, low, high)
        elif bounds.boundary == Boundary.BOUNCE and len(velocity):
            velocity[index] *= between(run.generator, -1, 0)
        elif bounds.boundary == Boundary.BOUNCE:
            inside -= between(run.generator, 0, 1) * (point[index] - inside)
        point[index] = min(max(inside, low), high)
