"""Schedules in either direction of time, each read off as the list for the other."""

from swarmtune.algorithms.core.bits import copy
from swarmtune.algorithms.core.structure import RealRows, Reals, operation
from swarmtune.algorithms.core.structured_moves import Justification
from swarmtune.algorithms.problems.rcpsp.objective import ScheduleObjective, schedule, turn


class ScheduleJustification(Justification):
    plan: ScheduleObjective

    def __init__(self, plan: ScheduleObjective, urgencies: RealRows) -> None:
        super().__init__(plan)
        self.plan, self.urgencies, self.directions = plan, urgencies, 2

    @operation
    def build(self, row: Reals, direction: int, without_delay: bool) -> float:
        plan = self.plan
        copy(plan.order, row)
        makespan = schedule(plan, plan.backward if direction else plan.forward, without_delay)
        copy(self.point, plan.begins)  # No job can start sooner, so their order gives these again.
        turn(plan)
        copy(row, plan.order)
        return makespan
