"""L-SHADE (Tanabe and Fukunaga, 2014)."""

import numpy as np

from swarmtune.algorithms.core.bits import copy
from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.decoders import sort_by
from swarmtune.algorithms.core.generator import below, normal, reserve, uniform, uniform_pair
from swarmtune.algorithms.core.parameters import Values, parameter
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.run import Run, evaluate_point, finished, progress
from swarmtune.algorithms.core.structure import Integers, RealRows, Reals, operation
from swarmtune.algorithms.solvers.evolution.population import Evolution, draw_other
from swarmtune.algorithms.solvers.parts.polishing import Polishing, polish
from swarmtune.algorithms.solvers.parts.ranking import worst_of

_WEIGHT, _RATE = range(2)  # F and CR
_FEWEST = 4
_SPREAD = 0.1
_ENDED = -1.0  # A remembered CR that stays at 0.
_LARGEST = 1e30  # For a gain, or a coordinate that has no bounds.


class Lshade(Evolution):
    name = "lshade"
    summary = "Differential evolution that learns F and CR, and shrinks its population (L-SHADE)."
    study_budget = Evolution.default_budget

    population_ratio: float = parameter(
        18.0,
        "Individuals at the start, as a multiple of n; four are left at the end.",
        valid=(0.001, 1000),
        search=(2, 40),
        log=True,
    )
    elite_share: float = parameter(
        0.11,
        "A mutant heads for one of this share p of the best.",
        valid=(0, 1),
        search=(0.02, 0.5),
        log=True,
    )
    memory_size: int = parameter(
        6,
        "Generations H whose successful F and CR are remembered.",
        valid=(1, 10_000),
        search=(1, 30),
        log=True,
    )
    archive_ratio: float = parameter(
        2.6,
        "Replaced parents that are kept for differences, for each individual.",
        valid=(0, 10),
        search=(0, 4),
    )
    first_weight: float = parameter(
        0.5, "The remembered F at the start.", valid=(0.01, 1), search=(0.2, 0.9)
    )
    first_rate: float = parameter(
        0.5, "The remembered CR at the start.", valid=(0, 1), search=(0.05, 1)
    )
    polishing: Polishing

    memory: RealRows  # [generation, F or CR]
    slot: int
    drawn: RealRows  # [individual, F or CR]
    archive: RealRows
    archived: int
    ranking: Integers
    spare: Integers

    @classmethod
    def members(cls, values: Values, instance: Instance) -> tuple[str, int]:
        members = round(float(values["population_ratio"]) * instance.size)
        return "population_ratio", max(members, _FEWEST)

    def allocate(self, instance: Instance) -> None:
        super().allocate(instance)
        self.memory = np.tile([self.first_weight, self.first_rate], (self.memory_size, 1))
        self.drawn = np.zeros((self.living, 2))
        self.archive = np.zeros((int(self.archive_ratio * self.living), instance.size))
        self.ranking, self.spare = np.zeros((2, self.living), np.int64)

    @operation
    def iterate(self, run: Run) -> None:
        living = self.living
        sort_by(self.costs[:living], self.ranking[:living], self.spare[:living])
        for target in range(living):
            _breed(self, run, target)
        _select(self, run)
        polish(self.polishing, run, self.population, self.costs[:living])
        first = len(self.costs)
        while self.living > round(first - (first - _FEWEST) * min(progress(run), 1)):  # Equation 10
            worst = worst_of(self.costs[: self.living])
            self.living -= 1
            self.costs[worst] = self.costs[self.living]
            copy(self.population[worst], self.population[self.living])
        self.archived = min(self.archived, int(self.archive_ratio * self.living))


@inlined
def _breed(evolution: Lshade, run: Run, target: int) -> None:
    """current-to-pbest/1/bin"""
    generator, living, population = run.generator, evolution.living, evolution.population
    remembered, weight = evolution.memory[below(generator, evolution.memory_size)], 0.0
    while weight <= 0:
        weight = min(remembered[_WEIGHT] + _SPREAD * _cauchy(run), 1.0)
    rate = min(max(remembered[_RATE] + _SPREAD * normal(generator), 0.0), 1.0)
    rate = 0.0 if remembered[_RATE] == _ENDED else rate
    evolution.drawn[target, _WEIGHT], evolution.drawn[target, _RATE] = weight, rate

    elite = max(round(evolution.elite_share * living), 2)
    leader = population[evolution.ranking[below(generator, elite)]]
    first = draw_other(run, living, target, target, target)
    second = draw_other(run, living + evolution.archived, target, first, first)
    minus = population[second] if second < living else evolution.archive[second - living]
    own, plus, trial = population[target], population[first], evolution.trials[target]
    low, high = run.objective.low, run.objective.high
    low, high = (low, high) if run.objective.bounded else (-_LARGEST, _LARGEST)
    forced, draws = below(generator, run.size), reserve(generator, run.size)
    for index in range(run.size):
        kept = own[index]
        mutant = kept + weight * (leader[index] - kept + plus[index] - minus[index])
        inside = min(max(mutant, low), high)
        mutant = mutant if inside == mutant else (inside + kept) / 2
        crosses = (uniform_pair(draws, index)[0] < rate) | (index == forced)
        trial[index] = mutant if crosses else kept


@inlined
def _cauchy(run: Run) -> float:
    """The slope of a point in a half disc, which is quicker than a tangent."""
    while True:
        across, up = 1 - uniform(run.generator), 2 * uniform(run.generator) - 1
        if across * across + up * up <= 1:
            return up / across


@compiled
def _select(evolution: Lshade, run: Run) -> None:
    """The successes' F and CR are remembered as Lehmer means, weighted by their gains."""
    weights = squared_weights = rates = squared_rates = 0.0
    for target in range(evolution.living):
        if finished(run):
            return
        before = evolution.costs[target]
        cost = evaluate_point(run, evolution.trials[target], before)
        if cost < before:
            gain, (weight, rate) = min(before - cost, _LARGEST), evolution.drawn[target]
            weights, squared_weights = weights + gain * weight, squared_weights + gain * weight**2
            rates, squared_rates = rates + gain * rate, squared_rates + gain * rate**2
            _keep(evolution, run, evolution.population[target])
        if cost <= before:
            evolution.costs[target] = cost
            copy(evolution.population[target], evolution.trials[target])
    if weights > 0:
        remembered = evolution.memory[evolution.slot]
        has_ended = rates == 0 or remembered[_RATE] == _ENDED
        remembered[_WEIGHT] = squared_weights / weights
        remembered[_RATE] = _ENDED if has_ended else squared_rates / rates
        evolution.slot = (evolution.slot + 1) % evolution.memory_size


@inlined
def _keep(evolution: Lshade, run: Run, parent: Reals) -> None:
    room = int(evolution.archive_ratio * evolution.living)
    if evolution.archived < room:
        copy(evolution.archive[evolution.archived], parent)
        evolution.archived += 1
    elif room:
        copy(evolution.archive[below(run.generator, room)], parent)
