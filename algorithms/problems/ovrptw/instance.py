"""An instance of open routing, its plain checker, and Solomon's format."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from swarmtune.algorithms.core.problem import Encoding, Instance
from swarmtune.algorithms.core.structure import RealRows
from swarmtune.algorithms.limits import PLACES
from swarmtune.algorithms.problems.orienteering import ROUNDING, distances_between
from swarmtune.algorithms.problems.ovrptw.objective import RoutingObjective
from swarmtune.algorithms.problems.stream import Stream

_LABEL = re.compile(r"\b(vehicles?|number|capacity)\b[ \t:=]*", re.IGNORECASE)
_COLUMNS = 7


@dataclass(frozen=True, eq=False)
class OpenRouting(Instance):
    problem = "ovrptw"
    summary = "Open vehicle routing with time windows: the shortest routes, which need not return."
    usual_solvers = ("psofap",)
    encoding = Encoding.PERMUTATION

    stops: RealRows  # x, y, demand, ready time, due time and service time; the depot first.
    vehicles: int
    capacity: float

    @property
    def size(self) -> int:
        return len(self.stops) - 1

    def numbers(self) -> tuple[np.ndarray, ...]:
        return self.stops, np.array([self.vehicles, self.capacity])

    def objective(self) -> RoutingObjective:
        names = "demands", "ready", "due", "service"
        tables = dict(zip(names, self.stops.T[2:], strict=True)) | {"distances": self._distances}
        return RoutingObjective(self.vehicles, capacity=self.capacity, **tables)

    def plain_cost(self, solution: list[list[int]]) -> float:
        served = sorted(customer for route in solution for customer in route)
        if served != list(range(1, len(self.stops))) or len(solution) > self.vehicles:
            return math.inf
        legs = []
        for route in solution:
            here, time, load = self.stops[0, :2], self.stops[0, 3], 0.0
            for *there, demand, ready, due, service in self.stops[route].tolist():
                legs.append(math.dist(here, there))
                time, load = max(time + legs[-1], ready), load + demand
                if time > due + ROUNDING or load > self.capacity + ROUNDING:
                    return math.inf
                here, time = there, time + service
        return math.fsum(legs)

    @cached_property
    def _distances(self) -> RealRows:
        return distances_between(self.stops[:, :2])


def resembles(text: str, path: Path) -> bool:
    if re.search(r"ready\s+time|due\s+date", text[:5000], re.IGNORECASE):
        return True
    numbers = Stream(_LABEL.sub(" ", text), path).all
    return numbers[2::_COLUMNS][:3].tolist() in ([0, 1, 2], [1, 2, 3]) and numbers[5] == 0


def read(text: str, path: Path) -> OpenRouting:
    stream = Stream(_LABEL.sub(" ", text), path)
    vehicles = stream.whole("the number of vehicles", 1)
    (capacity,) = stream.reals(1, "a capacity")
    count = max(2, math.ceil(stream.left / _COLUMNS))
    if count > PLACES:
        raise stream.complaint(f"past the limit of {PLACES:,} customers")
    first, stops = stream.all[2:3].tolist() == [1], []
    for row in range(count):
        stream.reals(1, "a customer's number")
        stream.require(stream.all[stream.taken - 1 : stream.taken] == first + row, f"{first + row}")
        place = stream.reals(2, "x and y", -np.inf)
        demand, ready, due, service = stream.reals(4, "a demand and three times")
        holds = np.array([demand <= capacity, True, ready <= due, True])
        stream.require(holds, "a demand within the capacity, and a due time after the ready time")
        stops.append([*place, demand, ready, due, service])
    return OpenRouting(np.array(stops), vehicles, capacity)
