"""Copies of a population side by side, each of which now and then hears of its neighbour's best."""

from typing import Self

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import inlined
from swarmtune.algorithms.core.generator import next_word
from swarmtune.algorithms.core.parameters import Values, parameter
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.run import Halt, Run, absorb, finished, lend
from swarmtune.algorithms.core.solver import Solver, check_population
from swarmtune.algorithms.core.structure import Structure, operation


class Population(Solver):
    """A solver of many solutions, which can take one in from elsewhere."""

    islands: int = parameter(
        1,
        "Populations in a ring, each of the full size. They share the budget, and run in parallel.",
        valid=(1, 256),
        search=(1, 8),
        log=True,
        opt_in=True,
    )
    migration_interval: int = parameter(
        100,
        "Iterations after which an island takes its neighbour's best, if that beats its own.",
        valid=(1, 100_000),
        search=(5, 1000),
        log=True,
        opt_in=True,
    )

    @classmethod
    def members(cls, values: Values, instance: Instance) -> tuple[str, int]:
        """The parameter that decides how many solutions it holds, and how many that is."""
        raise NotImplementedError

    @classmethod
    def check_fits(cls, values: Values, instance: Instance) -> None:
        super().check_fits(values, instance)
        name, members = cls.members(values, instance)
        check_population(name, members, instance)
        check_population("islands", members * int(values.get("islands", 1)), instance)

    @classmethod
    def build(cls, values: Values, instance: Instance) -> Solver:
        population = cls(values, instance)
        return Archipelago(population, values, instance) if population.islands > 1 else population

    @operation
    def welcome(self, run: Run, neighbour: Run) -> None:
        """Put the neighbour's best in the place of the worst member, if it beats them all."""
        raise NotImplementedError


class Island(Structure):
    """It has its own objective, generator and budget, so threads change nothing."""

    population: Population
    run: Run
    following: Self


class Archipelago(Solver):
    """An iteration takes every island from one migration to the next, and counts as theirs."""

    first: Island
    interval: int
    until: int

    def __init__(self, population: Population, values: Values, instance: Instance) -> None:
        super().__init__(values, instance)
        self.parts, self.interval = population.islands, population.migration_interval
        for position in range(self.parts):
            population = type(population)(values, instance) if position else population
            run = Run(population.objective_for(instance), Budget(1), 0, Halt(), ())
            island = Island(population=population, run=run)
            if position:
                island.following = self.first
            self.first = island

    @operation
    def start(self, run: Run) -> None:
        for part in range(self.parts):
            own = _island(self, part).run
            own.generator.state, own.max_iterations = next_word(run.generator), run.max_iterations

    @operation
    def iterate(self, run: Run) -> None:
        self.until = min(run.iterations + self.interval, run.max_iterations)
        left = run.max_evaluations - run.evaluations
        for part in range(self.parts):
            island = _island(self, part)
            island.run.time_spent = run.time_spent
            lend(run, island.run, (left + self.parts - 1 - part) // self.parts)
            if island.run.evaluations:
                island.population.welcome(island.run, _island(self, (part + 1) % self.parts).run)

    @operation
    def work(self, part: int) -> None:
        island = _island(self, part)
        run = island.run
        if run.evaluations == 0 and not finished(run):
            island.population.start(run)
        while run.iterations < self.until and not finished(run):
            island.population.iterate(run)
            run.iterations += 1

    @operation
    def gather(self, run: Run) -> None:
        run.iterations = self.until - 1
        for part in range(self.parts):
            if not finished(run):
                absorb(run, _island(self, part).run)


@inlined
def _island(archipelago: Archipelago, part: int) -> Island:
    island = archipelago.first
    for _ in range(part):
        island = island.following
    return island
