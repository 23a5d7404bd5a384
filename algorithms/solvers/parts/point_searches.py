"""Local searches from a point that need no gradient."""

import numpy as np

from swarmtune.algorithms.core.bits import copy
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.generator import normal
from swarmtune.algorithms.core.run import Run, evaluate_point, finished
from swarmtune.algorithms.core.structure import RealRows, Reals, Structure, operation
from swarmtune.algorithms.solvers.parts.moves import kept_inside
from swarmtune.algorithms.solvers.parts.ranking import best_of, worst_of


class PointSearch(Structure):
    @operation
    def improve(self, run: Run, point: Reals, cost: float, step: float, until: int) -> float:
        """Move the point until the run has made so many evaluations. Returns its new cost."""
        raise NotImplementedError


class NelderMead(PointSearch):
    """Nelder and Mead (1965), with the coefficients of Gao and Han (2012) for many dimensions."""

    vertices: RealRows
    costs: Reals
    centre: Reals  # Of all the vertices but the worst.
    reflected: Reals
    further: Reals

    def __init__(self, size: int) -> None:
        super().__init__(vertices=np.zeros((size + 1, size)), costs=np.zeros(size + 1))
        self.centre, self.reflected, self.further = np.zeros((3, size))

    @operation
    def improve(self, run: Run, point: Reals, cost: float, step: float, until: int) -> float:
        vertices, costs = self.vertices, self.costs
        copy(vertices[run.size], point)
        costs[run.size] = cost
        for axis in range(run.size):
            copy(vertices[axis], point)
            offset = step if point[axis] + step <= run.objective.high else -step
            vertices[axis, axis] = kept_inside(run, point[axis] + offset)
            costs[axis] = evaluate_point(run, vertices[axis], np.inf)
        while run.evaluations < until and not finished(run):
            best, worst = best_of(costs), worst_of(costs)
            if costs[best] == costs[worst]:
                break
            _transform(self, run, best, worst)
        copy(point, vertices[best_of(costs)])
        return costs[best_of(costs)]


@compiled
def _transform(simplex: NelderMead, run: Run, best: int, worst: int) -> None:
    vertices, costs, centre, size = simplex.vertices, simplex.costs, simplex.centre, run.size
    dimensions, second_worst = max(size, 2), -np.inf
    for axis in range(size):
        centre[axis] = 0.0
    for vertex in range(size + 1):
        if vertex != worst:
            second_worst = max(second_worst, costs[vertex])
            for axis in range(size):
                centre[axis] += vertices[vertex, axis] / size
    found = simplex.reflected
    cost = _try(run, found, centre, vertices[worst], -1.0)
    if cost < costs[best]:
        expanded = _try(run, simplex.further, centre, found, 1 + 2 / dimensions)
        found, cost = (simplex.further, expanded) if expanded < cost else (found, cost)
    elif cost >= second_worst:
        nearer, limit = found if cost < costs[worst] else vertices[worst], min(cost, costs[worst])
        found = simplex.further
        cost = _try(run, found, centre, nearer, 0.75 - 0.5 / dimensions)
        if cost >= limit:
            for vertex in range(size + 1):
                if vertex != best:
                    own = vertices[vertex]
                    costs[vertex] = _try(run, own, vertices[best], own, 1 - 1 / dimensions)
            return
    copy(vertices[worst], found)
    costs[worst] = cost


@compiled
def _try(run: Run, point: Reals, origin: Reals, toward: Reals, share: float) -> float:
    for axis in range(run.size):
        point[axis] = kept_inside(run, origin[axis] + share * (toward[axis] - origin[axis]))
    return evaluate_point(run, point, np.inf)


class SolisWets(PointSearch):
    """Solis and Wets (1981): normal steps, both ways, with a bias toward those that have gained."""

    bias: Reals
    ahead: Reals
    trial: Reals

    def __init__(self, size: int) -> None:
        super().__init__()
        self.bias, self.ahead, self.trial = np.zeros((3, size))

    @operation
    def improve(self, run: Run, point: Reals, cost: float, step: float, until: int) -> float:
        bias, ahead, streak, least_step = self.bias, self.ahead, 0, 1e-15 * step
        for axis in range(run.size):
            bias[axis] = 0.0
        while run.evaluations < until and step > least_step and not finished(run):
            for axis in range(run.size):
                ahead[axis] = point[axis] + bias[axis] + step * normal(run.generator)
            kept, taken = 0.2, 0.4
            new_cost = _try(run, self.trial, point, ahead, 1.0)
            if new_cost >= cost:
                kept, new_cost = 1.0, _try(run, self.trial, point, ahead, -1.0)
            if new_cost >= cost:
                kept, taken = 0.5, 0.0
            for axis in range(run.size):
                bias[axis] = kept * bias[axis] + taken * (self.trial[axis] - point[axis])
            streak = max(streak, 0) + 1 if new_cost < cost else min(streak, 0) - 1
            if new_cost < cost:
                cost = new_cost
                copy(point, self.trial)
            if streak == 5 or streak == -3:
                step, streak = step * (2.0 if streak > 0 else 0.5), 0
        return cost
