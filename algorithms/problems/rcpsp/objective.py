"""The serial schedule generation scheme. Each schedule that it builds is one evaluation."""

from typing import Any

import numpy as np

from swarmtune.algorithms.core.bits import copy
from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.decoders import sort_by
from swarmtune.algorithms.core.generator import below, other_than
from swarmtune.algorithms.core.objective import PermutationObjective
from swarmtune.algorithms.core.orders import move_block
from swarmtune.algorithms.core.structure import IntegerRows, Integers, Reals, operation
from swarmtune.algorithms.problems.lists import Lists, stretch


class Arcs(Lists):
    """Each job's followers, in one direction of time."""

    leaders: Integers  # How many each job has.

    def __init__(self, arcs: IntegerRows, jobs: int) -> None:
        super().__init__(arcs, jobs)
        self.leaders = np.bincount(arcs[:, 1], minlength=jobs)


class ScheduleObjective(PermutationObjective):
    """The order is a priority list: of the jobs whose predecessors are placed, the first goes next,
    as early as the resources allow."""

    durations: Integers
    demands: IntegerRows
    capacities: Integers
    forward: Arcs
    backward: Arcs

    begins: Integers
    priorities: Integers
    awaited: Integers
    eligible: Integers
    keys: Reals
    used: IntegerRows  # [time, resource]
    makespan: int

    def __init__(self, durations: Integers, capacities: Integers, **tables: Any) -> None:
        size = len(durations)
        super().__init__(size, durations=durations, capacities=capacities, **tables)
        self.begins, self.priorities, self.awaited, self.eligible = np.zeros((4, size), np.int64)
        self.used = np.zeros((durations.sum(), len(capacities)), np.int64)
        self.keys, self.own_move_evaluations = np.zeros(size), 3

    def solution(self) -> list[Any]:
        return self.begins.tolist()

    @operation
    def cost_in_order(self, bound: float) -> float:
        return schedule(self, self.forward, False)

    @operation
    def own_move(self, row: Reals) -> float:
        """Shift a job in the list; then pack the schedule to the right, and to the left again."""
        source = below(self.generator, self.size)
        move_block(row, source, other_than(self.generator, self.size, source), 1)
        copy(self.order, row)
        schedule(self, self.forward, False)
        for arcs in (self.backward, self.forward):
            turn(self)
            schedule(self, arcs, False)
        copy(row, self.order)
        return self.makespan


@compiled
def turn(plan: ScheduleObjective) -> None:
    """Order the jobs for the other direction: the last to end comes first."""
    for job in range(plan.size):
        plan.keys[job] = -(plan.begins[job] + plan.durations[job])
    sort_by(plan.keys, plan.order, plan.spare)


@compiled
def schedule(plan: ScheduleObjective, arcs: Arcs, without_delay: bool) -> int:
    """Without delay, which is the parallel scheme, only the jobs that can start soonest compete."""
    for time in range(plan.makespan):
        for resource in range(len(plan.capacities)):
            plan.used[time, resource] = 0
    eligible, count, plan.makespan = plan.eligible, 0, 0
    for job in range(plan.size):
        plan.priorities[plan.order[job]], plan.begins[job] = job, 0
        plan.awaited[job], eligible[count] = arcs.leaders[job], job
        count += arcs.leaders[job] == 0
    while count:
        first, least = 0, np.iinfo(np.int64).max
        for position in range(count):
            rank = plan.priorities[eligible[position]]
            if without_delay:
                rank += plan.size * _earliest(plan, eligible[position])
            first, least = position if rank < least else first, min(rank, least)
        job, count = eligible[first], count - 1
        eligible[first] = eligible[count]
        end = _place(plan, job)
        plan.makespan = max(plan.makespan, end)
        for follower in arcs.members[stretch(arcs, job)]:
            plan.begins[follower] = max(plan.begins[follower], end)
            plan.awaited[follower] -= 1
            if plan.awaited[follower] == 0:
                eligible[count], count = follower, count + 1
    return plan.makespan


@inlined
def _earliest(plan: ScheduleObjective, job: int) -> int:
    demands, duration, capacities = plan.demands[job], plan.durations[job], plan.capacities
    begin = time = plan.begins[job]
    while time < begin + duration:
        used, crowded = plan.used[time], False
        for resource in range(len(demands)):
            crowded |= used[resource] + demands[resource] > capacities[resource]
        time += 1
        begin = time if crowded else begin
    plan.begins[job] = begin
    return begin


@inlined
def _place(plan: ScheduleObjective, job: int) -> int:
    demands, duration, begin = plan.demands[job], plan.durations[job], _earliest(plan, job)
    for time in range(begin, begin + duration):
        for resource in range(len(demands)):
            plan.used[time, resource] += demands[resource]
    return begin + duration
