"""The effect of each of a winner's changes, and how the measure responds to each parameter."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from scipy.special import ndtr

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.comparison.after_search import Tested
from swarmtune.tuning.explain.response_surface import Loss, ResponseSurface, response_surface
from swarmtune.tuning.ledger.importance import Edge, Importance, Response
from swarmtune.tuning.ledger.records import Arm, identity
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.sampling.feasibility import Feasibility
from swarmtune.tuning.space.cube import Cube
from swarmtune.tuning.space.dimension import Dimension
from swarmtune.tuning.space.widening import widening

_MOST_SWEPT = 16
_PLACES = np.linspace(0, 1, 41).tolist()
_CLEAR = 3  # Standard deviations. Some of so many values would pass a lower bar by chance.
_AS_GOOD, _OF_OWN = 0.1, 0.25  # A loss within this share of the gain, and of the winner's figure.
_AT_END, _NEAR_END = 0.03, 0.12  # Of a range.


def importance_of(
    scenario: Scenario, feasibility: Feasibility, winner: Arm, tested: Tested
) -> Importance | None:
    """Return what the runs say of a winner's parameters, unless they are too few for a model."""
    history = feasibility.history
    surface = response_surface(scenario, history, winner, tested)
    if not surface:
        return None
    tuned = winner.parameters
    backs = {
        name: back for name in scenario.changed(tuned) if (back := scenario.reset(tuned, name))
    }
    losses = zip(backs, surface.losses(tuned, list(backs.values())), strict=True)
    effects = dict(
        sorted(
            (each for each in losses if each[1].mean > -math.inf), key=lambda each: -each[1].mean
        )
    )
    importance = Importance(
        counts_evaluations=surface.counts_evaluations,
        runs=len(history.scores.values),
        effects={name: loss[:3] for name, loss in effects.items()},
    )
    allowed = feasibility.as_feasible_as(tuned, list(backs.values()))
    importance.needed = [name for name, back in backs.items() if back not in allowed]
    attainable = min(surface.gain, surface.figure * _OF_OWN / _AS_GOOD)
    active, room = scenario.space.coordinates_within(tuned), 0.0
    names = [name for name in dict.fromkeys([*effects, *surface.by_importance]) if name in active]
    for name in names[:_MOST_SWEPT]:
        dimension = scenario.space.named[name]
        swept = feasibility.as_feasible_as(tuned, _line(scenario, tuned, name))
        losses_there = surface.losses(tuned, swept, in_line=dimension.is_number)
        response = _response(dimension, tuned, swept, losses_there, surface)
        has_effect = name in effects and effects[name].low > 0 and name not in surface.doubtful
        is_clear = has_effect or any(loss.clarity > _CLEAR for loss in losses_there)
        if is_clear:
            importance.responses.append(response)
        if is_clear or name not in surface.idle:
            room += max(map(_expected_gain, losses_there), default=0)
            if edge := _edge(scenario, tuned, response):
                importance.edges.append(edge)
    importance.room = room / attainable if attainable else None
    clear = {each.parameter for each in importance.responses}
    small = [name for name, loss in effects.items() if loss.mean <= _AS_GOOD * surface.gain]
    unclear = {name: scenario.defaults[name] for name in small if name not in clear}
    simpler = scenario.edited(tuned, unclear)
    is_other = simpler not in (tuned, scenario.default)
    if simpler and is_other and feasibility.as_feasible_as(tuned, [simpler]):
        (loss,) = surface.losses(tuned, [simpler])
        if math.isfinite(loss.high) and loss.clarity < _CLEAR:
            importance.simpler = simpler, loss[:3]
    return importance


def sweep(scenario: Scenario, tuned: Values, name: str, places: Sequence[float]) -> list[Values]:
    """Return the winner with one parameter at these places in its range, where that is allowed."""
    dimension, cube = scenario.space.named[name], Cube({name: scenario.space.distributions[name]})
    coordinates = cube.coordinates(np.array(places)[:, None])
    values = [dimension.value_at(each[name], tuned) for each in coordinates]
    if not dimension.is_number and len(dimension.values) <= len(places):
        values = list(dimension.values)
    edited = (scenario.edited(tuned, {name: value}) for value in values if value is not None)
    return list({identity(each): each for each in edited if each and name in each}.values())


def _line(scenario: Scenario, tuned: Values, name: str) -> list[Values]:
    """Sweep one parameter through the winner, and through its default if that is in range."""
    swept = sweep(scenario, tuned, name, _PLACES)
    back = scenario.reset(tuned, name) if name in scenario.defaults else None
    if back and scenario.space.coordinates(back):
        swept.append(back)
    line: dict[Any, Any] = {each[name]: each for each in [*swept, tuned]}
    return [
        line[value] for value in (sorted(line) if scenario.space.named[name].is_number else line)
    ]


def _response(
    dimension: Dimension,
    tuned: Values,
    swept: list[Values],
    losses: list[Loss],
    surface: ResponseSurface,
) -> Response:
    name = dimension.name
    points: list[tuple[Any, Loss]] = [
        (values[name], loss)
        for values, loss in zip(swept, losses, strict=True)
        if loss.mean > -math.inf
    ]
    values = [value for value, _ in points]
    most, likely = _AS_GOOD * surface.gain, _OF_OWN * surface.figure
    is_good = [
        (loss.high <= most and loss.mean <= likely) or value == tuned[name]
        for value, loss in points
    ]
    as_good = [value for value, good in zip(values, is_good, strict=True) if good]
    if dimension.is_number:
        first = last = values.index(tuned[name])
        while first and is_good[first - 1]:
            first -= 1
        while last + 1 < len(values) and is_good[last + 1]:
            last += 1
        as_good = [min(_rough(values, first), tuned[name]), max(_rough(values, last), tuned[name])]
    scale: Literal["linear", "log"] = "log" if dimension.log else "linear"
    return Response(
        parameter=name,
        scale=scale if dimension.is_number else "choices",
        values=values,
        losses=[loss[:3] for _, loss in points],
        as_good=as_good,
    )


def _rough(values: list[Any], position: int) -> Any:
    """Return a value with no more digits than the steps between these values deserve."""
    value = values[position]
    if not (isinstance(value, float) and 0 < position < len(values) - 1):
        return value
    return round(value, -math.floor(math.log10((values[position + 1] - values[position - 1]) / 2)))


def _expected_gain(loss: Loss) -> float:
    """Return the expected improvement from a value that the runs leave in doubt."""
    deviation = (loss.mean - loss.low) / 1.96
    if not deviation > 0:
        return 0.0
    odds = -loss.mean / deviation
    return deviation * (math.exp(-(odds**2) / 2) / math.sqrt(2 * math.pi) + odds * ndtr(odds))


def _edge(scenario: Scenario, tuned: Values, response: Response) -> Edge | None:
    """Return an edge if a changed value is at an end, or near one that may be no worse."""
    name = response.parameter
    dimension = scenario.space.named[name]
    if (
        not dimension.is_number
        or dimension.bounded_by
        or tuned[name] == scenario.defaults.get(name)
    ):
        return None
    scale: Any = math.log if dimension.log else float
    low, value, high = map(scale, (dimension.low, tuned[name], dimension.high))
    is_high = value - low > high - value
    distance = min(value - low, high - value) / (high - low)
    end = -1 if is_high else 0
    is_no_worse = response.losses[end][0] <= 0 or response.values[end] in response.as_good
    if distance > (_NEAR_END if is_no_worse else _AT_END):
        return None
    # Without a default, the baseline is the middle of the range, and would move with it.
    default = None if scenario.target.traits.is_published else scenario.defaults.get(name)
    line = widening(dimension, is_high, default, scenario.is_from_python)
    return Edge(parameter=name, is_high=is_high, line=line) if line else None
