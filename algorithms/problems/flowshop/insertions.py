"""The makespans with a job at each place, all in the time of three (Taillard, 1990).

Each lane does that for another job.
"""

from typing import Any

import numpy as np

from swarmtune.algorithms.core.compiling import inlined
from swarmtune.algorithms.core.generator import Generator, takes_tie
from swarmtune.algorithms.core.objective import Objective
from swarmtune.algorithms.core.orders import move_block
from swarmtune.algorithms.core.structure import IntegerRows, Reals, operation
from swarmtune.algorithms.core.structured_moves import Insertions
from swarmtune.algorithms.problems.flowshop.lanes import (
    LANES,
    LARGEST,
    LaneRows,
    add,
    if_less,
    lane_rows,
    load,
    spread,
    store,
)

_SOURCES, _LEAST = range(2)


class JobInsertions(Insertions):
    times: LaneRows  # [job, machine]
    own: LaneRows  # [machine]: the times of the job that moves.
    heads: LaneRows  # [machine]: when the other jobs before the present place are done.
    tails: LaneRows  # [place and machine]: how long those from that place on take.
    makespans: LaneRows  # [place]
    notes: LaneRows

    def __init__(self, objective: Objective, times: IntegerRows) -> None:
        super().__init__(objective)
        jobs, machines = times.shape
        self.times, self.weights = times.astype(np.int32), times.sum(axis=1) * 1.0
        self.own, self.heads, self.notes = lane_rows(machines), lane_rows(machines), lane_rows(2)
        self.tails, self.makespans = lane_rows(jobs * machines), lane_rows(jobs)
        self.is_partial, self.width = True, LANES

    @operation
    def move(self, row: Reals, length: int, first: int, count: int, generator: Generator) -> float:
        for lane in range(count):
            self.notes[_SOURCES, lane] = source = first + lane - length * (first + lane >= length)
            for machine, time in enumerate(self.times[int(row[source])]):
                self.own[np.uint64(machine), np.uint64(lane)] = time
        _tails(self, row, length)
        _makespans(self, row, length)
        least, chosen, ties = LARGEST, 0, 0
        for lane in range(count):
            least = min(least, self.notes[_LEAST, lane])
        for lane in range(count):
            ties += self.notes[_LEAST, lane] == least
            if self.notes[_LEAST, lane] == least and takes_tie(generator, ties):
                chosen = lane
        target = ties = 0
        for place in range(length):
            ties += self.makespans[place, chosen] == least
            if self.makespans[place, chosen] == least and takes_tie(generator, ties):
                target = place
        move_block(row, int(self.notes[_SOURCES, chosen]), target, 1)
        return least


@inlined
def _tails(shop: JobInsertions, row: Reals, length: int) -> None:
    tails, machines, sources = shop.tails, len(shop.own), load(shop.notes, _SOURCES)
    for machine in range(machines):
        store(tails, (length - 1) * machines + machine, spread(0))
    for place in range(length - 2, -1, -1):
        here, behind = shop.times[int(row[place])], shop.times[int(row[place + 1])]
        tail, start = spread(0), place * machines
        for machine in range(machines - 1, -1, -1):
            time = _time(place, sources, here, behind, machine)
            tail = add(_later(tail, load(tails, start + machines + machine)), time)
            store(tails, start + machine, tail)


@inlined
def _makespans(shop: JobInsertions, row: Reals, length: int) -> None:
    own, heads, tails, machines = shop.own, shop.heads, shop.tails, len(shop.own)
    sources, least = load(shop.notes, _SOURCES), spread(LARGEST)
    for machine in range(machines):
        store(heads, machine, spread(0))
    for place in range(length):
        here, behind = shop.times[int(row[place])], shop.times[int(row[min(place + 1, length - 1)])]
        done = makespan = next_head = spread(0)
        for machine in range(machines):
            head = load(heads, machine)
            done = add(_later(done, head), load(own, machine))
            makespan = _later(makespan, add(done, load(tails, place * machines + machine)))
            next_head = add(_later(next_head, head), _time(place, sources, here, behind, machine))
            store(heads, machine, next_head)
        store(shop.makespans, place, makespan)
        least = if_less(makespan, least, makespan, least)
    store(shop.notes, _LEAST, least)


@inlined
def _time(place: int, sources: Any, here: Any, behind: Any, machine: int) -> Any:
    """Of the job that has this place once the moving one is taken out."""
    index = np.uint64(machine)
    return if_less(spread(place), sources, spread(here[index]), spread(behind[index]))


@inlined
def _later(first: Any, second: Any) -> Any:
    return if_less(first, second, second, first)
