"""What the runs say of a winner's parameters. Each loss is against it, in the study's measure."""

from typing import Literal

from pydantic import BaseModel

from swarmtune.algorithms.core.parameters import Value, Values

Estimate = tuple[float, float, float]  # A mean, and the ends of its interval.


class Response(BaseModel):
    """How the measure responds to one parameter, while the others stay as in the winner."""

    parameter: str
    scale: Literal["linear", "log", "choices"]
    values: list[Value]
    losses: list[Estimate]
    as_good: list[Value]  # Some choices, or the ends of a range.


class Edge(BaseModel):
    """A parameter whose value in the winner is at an end of its range."""

    parameter: str
    is_high: bool
    line: str  # A declaration that would widen the range.


class Importance(BaseModel):
    counts_evaluations: bool  # In place of the measure, since the winner nearly always hits.
    runs: int
    effects: dict[str, Estimate]  # What putting each change back would lose, the most first.
    needed: list[str] = []  # The changes without which the winner seems to break a constraint.
    responses: list[Response] = []  # Those that are clear, in the same order.
    edges: list[Edge] = []
    # The winner without its changes whose effects are small and unclear, and what that would lose.
    simpler: tuple[Values, Estimate] | None = None
    room: float | None = None  # What more runs might gain, as a share of the gain so far.
