"""p-WSAR, Şenol's coalition: five local searches side by side, under a WSAR controller."""

from typing import Any, Self

import numpy as np

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.generator import below, between, next_word
from swarmtune.algorithms.core.orders import swap_blocks
from swarmtune.algorithms.core.parameters import Values, parameter
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.run import Halt, Run, absorb, finished, lend
from swarmtune.algorithms.core.structure import Integers, Structure, operation
from swarmtune.algorithms.solvers.coalition.wsar import Wsar, reproduce
from swarmtune.algorithms.solvers.parts.trajectory import (
    Cooling,
    Rule,
    Trajectory,
    descend,
    set_level,
)

_LEAST_TIMED_SHARE = 2000  # Evaluations; a member does not read the clock itself.


class Seat(Structure):
    """A member has its own objective, generator and budget, so threads change nothing."""

    search: Trajectory
    run: Run
    following: Self


def _end(default: float, what: str, **details: Any) -> float:
    """An end of a range in Table 3.1."""
    return parameter(
        default, f"A member's {what}.", **{"valid": (0, 1e30), "searched": False} | details
    )


_FACTOR: dict[str, Any] = {"valid": (0, 1)}
_PATIENCE: dict[str, Any] = {"valid": (1, 1e9), "search": (3, 5000), "log": True, "searched": True}


class Pwsar(Wsar):
    name = "pwsar"
    summary = "The p-WSAR coalition: five local searches in parallel, which share through WSAR."
    default_budget = Budget("10000n")
    defaults = {"agents": 5}
    unused = ()

    patience_low: float = _end(250.0, "least number of moves without a new best", **_PATIENCE)
    patience_high: float = _end(1000.0, "greatest such number", **_PATIENCE)
    temperature_low: float = _end(500.0, "least first temperature")
    temperature_high: float = _end(1000.0, "greatest first temperature")
    threshold_low: float = _end(2.0, "least first threshold")
    threshold_high: float = _end(10.0, "greatest first threshold")
    decay_low: float = _end(0.8, "least factor for those two", **_FACTOR)
    decay_high: float = _end(0.99, "greatest factor for those two", **_FACTOR)
    level_low: float = _end(0.8, "least first level of the deluge")
    level_high: float = _end(0.9, "greatest first level of the deluge")
    level_decay_low: float = _end(0.9, "least factor for that level", **_FACTOR)
    level_decay_high: float = _end(0.99, "greatest factor for that level", **_FACTOR)
    cooling: Cooling
    kinds: int = parameter(
        5,
        "Only the first so many of annealing, threshold, deluge, greedy and random take part.",
        valid=(1, 5),
        extension=True,
    )

    first_seat: Seat
    rules: Integers

    def __init__(self, values: Values, instance: Instance) -> None:
        super().__init__(values, instance)
        self.rules, self.parts = np.arange(max(self.agents, self.kinds)) % self.kinds, self.agents
        for position in range(self.agents):
            run = Run(self.objective_for(instance), Budget(1), 0, Halt(), ())
            seat = Seat(search=Trajectory(values, instance), run=run)
            if position:
                seat.following = self.first_seat
            self.first_seat = seat

    @operation
    def iterate(self, run: Run) -> None:
        if run.iterations:
            reproduce(self, run)
        for position in range(len(self.rules)):
            swap_blocks(self.rules, position, below(run.generator, position + 1), 1)
        left = run.max_evaluations - run.evaluations
        until_clock = max(run.next_clock_reading - run.evaluations, _LEAST_TIMED_SHARE)
        for agent in range(self.agents):
            seat = _seat(self, agent)
            _brief(self, run, seat.search, self.rules[agent])
            share = (min(left, until_clock) + self.agents - 1 - agent) // self.agents
            seat.run.evaluations, seat.run.best_cost = 0, run.best_cost
            seat.run.generator.state = next_word(run.generator)
            lend(run, seat.run, share)

    @operation
    def work(self, part: int) -> None:
        seat = _seat(self, part)
        self.costs[part] = descend(seat.search, seat.run, self.rows[part], self.costs[part])

    @operation
    def gather(self, run: Run) -> None:
        for agent in range(self.agents):
            if not finished(run):
                absorb(run, _seat(self, agent).run)


@inlined
def _seat(coalition: Pwsar, agent: int) -> Seat:
    seat = coalition.first_seat
    for _ in range(agent):
        seat = seat.following
    return seat


@compiled
def _brief(coalition: Pwsar, run: Run, search: Trajectory, rule: int) -> None:
    """Draw a member's parameters."""
    generator, search.rule = run.generator, rule
    search.most_failures = int(between(generator, coalition.patience_low, coalition.patience_high))
    level = between(generator, coalition.temperature_low, coalition.temperature_high)
    decay = between(generator, coalition.decay_low, coalition.decay_high)
    if rule == Rule.THRESHOLD:
        level = between(generator, coalition.threshold_low, coalition.threshold_high)
    elif rule == Rule.DELUGE:
        level = between(generator, coalition.level_low, coalition.level_high)
        decay = between(generator, coalition.level_decay_low, coalition.level_decay_high)
    set_level(search, coalition.cooling, level, decay)
