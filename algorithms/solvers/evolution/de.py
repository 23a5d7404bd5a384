"""Differential evolution, as in chapter 3 of Eker (2005)."""

from enum import IntEnum

from swarmtune.algorithms.core.bits import copy
from swarmtune.algorithms.core.compiling import inlined
from swarmtune.algorithms.core.generator import below, reserve, uniform_pair
from swarmtune.algorithms.core.parameters import Values, parameter
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.run import Run, evaluate_point, finished
from swarmtune.algorithms.core.structure import operation
from swarmtune.algorithms.solvers.evolution.population import Evolution, draw_other
from swarmtune.algorithms.solvers.parts.bounds import Bounds, confine
from swarmtune.algorithms.solvers.parts.polishing import Polishing, polish
from swarmtune.algorithms.solvers.parts.ranking import best_of


class Strategy(IntEnum):
    BEST1BIN = 0
    RAND1BIN = 1


class DifferentialEvolution(Evolution):
    name = "de"
    summary = "Differential evolution (Eker, 2005): best/1/bin or rand/1/bin."
    defaults = {"boundary": "redraw"}
    settings = {"best1bin": {}, "rand1bin": {"strategy": "rand1bin"}}

    population_size: int = parameter(
        100, "Individuals NP.", valid=(4, 10**6), search=(8, 200), log=True
    )
    strategy: Strategy = parameter(
        Strategy.BEST1BIN, "A mutant starts from the best individual, or from a random one."
    )
    mutation: float = parameter(
        0.9, "Weight F of the difference of two individuals.", valid=(0, 2), search=(0.1, 1.2)
    )
    crossover: float = parameter(
        0.9, "Probability CR of taking a coordinate from the mutant.", valid=(0, 1), search=(0, 1)
    )
    bounds: Bounds
    polishing: Polishing

    @classmethod
    def members(cls, values: Values, instance: Instance) -> tuple[str, int]:
        return "population_size", int(values["population_size"])

    @operation
    def iterate(self, run: Run) -> None:
        best = best_of(self.costs)
        for target in range(self.population_size):
            _breed(self, run, target, best)
        for target in range(self.population_size):
            cost = evaluate_point(run, self.trials[target], self.costs[target])
            if finished(run):
                return
            if cost <= self.costs[target]:  # Step 6
                self.costs[target] = cost
                copy(self.population[target], self.trials[target])
        polish(self.polishing, run, self.population, self.costs)


@inlined
def _breed(evolution: DifferentialEvolution, run: Run, target: int, best: int) -> None:
    """Steps 3 and 4."""
    population, trial = evolution.population, evolution.trials[target]
    first = draw_other(run, len(population), target, target, target)
    second = draw_other(run, len(population), target, first, first)
    if evolution.strategy == Strategy.RAND1BIN:
        best = draw_other(run, len(population), target, first, second)
    base, plus, minus, own = (
        population[best],
        population[first],
        population[second],
        population[target],
    )
    weight, rate = evolution.mutation, evolution.crossover
    forced, draws = below(run.generator, run.size), reserve(run.generator, run.size)
    for index in range(run.size):
        mutant, kept = base[index] + weight * (plus[index] - minus[index]), own[index]
        crosses = (uniform_pair(draws, index)[0] < rate) | (index == forced)
        trial[index] = mutant if crosses else kept
    confine(evolution.bounds, run, trial, trial[:0])
