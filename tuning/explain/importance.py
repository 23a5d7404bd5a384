"""One account of a winner: what each change earns, and how the measure responds to a parameter."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.explain.response_surface import Landscape, Loss, Tested, landscape_of
from swarmtune.tuning.ledger.importance import Account, Edge, Response
from swarmtune.tuning.ledger.records import Arm, identity
from swarmtune.tuning.objectives.scoring.history import History
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.space.cube import Cube
from swarmtune.tuning.space.dimension import Dimension
from swarmtune.tuning.space.widening import widening

_MOST_SWEPT = 16
_PLACES = np.linspace(0, 1, 41).tolist()
_CLEAR = 3  # Standard deviations. Some of so many values would pass a lower bar by chance.
_AS_GOOD, _OF_OWN = 0.1, 0.25  # A loss within this share of the gain, and of the winner's figure.
_AT_END, _NEAR_END = 0.03, 0.12  # Of a range.


def account_of(scenario: Scenario, history: History, winner: Arm, tested: Tested) -> Account | None:
    if not (landscape := landscape_of(scenario, history, winner, tested)):
        return None
    tuned = winner.parameters
    backs = {
        name: back for name in scenario.changed(tuned) if (back := scenario.reset(tuned, name))
    }
    losses = zip(backs, landscape.losses(tuned, list(backs.values())), strict=True)
    earned = dict(
        sorted(
            (each for each in losses if each[1].mean > -math.inf), key=lambda each: -each[1].mean
        )
    )
    account = Account(
        counts_evaluations=landscape.counts_evaluations,
        runs=len(history.scores.values),
        earnings={name: loss[:3] for name, loss in earned.items()},
    )
    stake = min(landscape.gain, landscape.figure * _OF_OWN / _AS_GOOD)
    active, room = scenario.space.coordinates_within(tuned), 0.0
    names = [name for name in dict.fromkeys([*earned, *landscape.by_importance]) if name in active]
    for name in names[:_MOST_SWEPT]:
        dimension, swept = scenario.space.named[name], _line(scenario, tuned, name)
        losses_there = landscape.losses(tuned, swept, in_line=dimension.is_number)
        response = _response(dimension, tuned, swept, losses_there, landscape)
        earns = name in earned and earned[name].low > 0 and name not in landscape.doubtful
        is_clear = earns or any(loss.clarity > _CLEAR for loss in losses_there)
        if is_clear:
            account.responses.append(response)
        if is_clear or name not in landscape.idle:
            room += max(map(_expected_gain, losses_there), default=0)
            account.edges += filter(None, [_edge(scenario, tuned, response)])
    account.room = room / stake if stake else None
    return account


def sweep(scenario: Scenario, tuned: Values, name: str, places: Sequence[float]) -> list[Values]:
    """The winner with one parameter at these places in its range, where that is allowed."""
    dimension, cube = scenario.space.named[name], Cube({name: scenario.space.distributions[name]})
    coordinates = cube.coordinates(np.array(places)[:, None])
    values = [dimension.value_at(each[name], tuned) for each in coordinates]
    if not dimension.is_number and len(dimension.values) <= len(places):
        values = list(dimension.values)
    edited = (scenario.edited(tuned, {name: value}) for value in values if value is not None)
    return list({identity(each): each for each in edited if each and name in each}.values())


def _line(scenario: Scenario, tuned: Values, name: str) -> list[Values]:
    """Through the winner, and through its default if that is within the range."""
    back = scenario.reset(tuned, name) if name in scenario.defaults else None
    swept = [
        *sweep(scenario, tuned, name, _PLACES),
        *[back] * bool(back and scenario.space.coordinates(back)),
        tuned,
    ]
    line: dict[Any, Any] = {each[name]: each for each in swept if each}
    return [
        line[value] for value in (sorted(line) if scenario.space.named[name].is_number else line)
    ]


def _response(
    dimension: Dimension,
    tuned: Values,
    swept: list[Values],
    losses: list[Loss],
    landscape: Landscape,
) -> Response:
    name = dimension.name
    points: list[tuple[Any, Loss]] = [
        (values[name], loss)
        for values, loss in zip(swept, losses, strict=True)
        if loss.mean > -math.inf
    ]
    values = [value for value, _ in points]
    most, likely = _AS_GOOD * landscape.gain, _OF_OWN * landscape.figure
    is_good = [
        (loss.high <= most and loss.mean <= likely) or value == tuned[name]
        for value, loss in points
    ]
    as_good = [value for value, good in zip(values, is_good, strict=True) if good]
    if dimension.is_number:
        first = last = values.index(tuned[name])
        while first and is_good[first - 1]:
            first -= 1
        while is_good[last + 1 :][:1] == [True]:
            last += 1
        as_good = [min(_rough(values, first), tuned[name]), max(_rough(values, last), tuned[name])]
    return Response(
        parameter=name,
        scale="log" if dimension.log else "linear" if dimension.is_number else "choices",
        values=values,
        losses=[loss[:3] for _, loss in points],
        as_good=as_good,
    )


def _rough(values: list[Any], position: int) -> Any:
    """With no more digits than the steps between these values deserve."""
    value = values[position]
    if not (isinstance(value, float) and 0 < position < len(values) - 1):
        return value
    return round(value, -math.floor(math.log10((values[position + 1] - values[position - 1]) / 2)))


def _expected_gain(loss: Loss) -> float:
    """From a value that the runs leave in doubt."""
    deviation = (loss.mean - loss.low) / 1.96
    if not deviation > 0:
        return 0.0
    odds = -loss.mean / deviation
    return deviation * (math.exp(-(odds**2) / 2) / math.sqrt(2 * math.pi) + odds * ndtr(odds))


def _edge(scenario: Scenario, tuned: Values, response: Response) -> Edge | None:
    """Where a changed value is at an end, or near one that may be no worse."""
    dimension = scenario.space.named[name := response.parameter]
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
    is_no_worse = response.losses[-is_high][0] <= 0 or response.values[-is_high] in response.as_good
    if distance > (_NEAR_END if is_no_worse else _AT_END):
        return None
    # Without a default, the baseline is the middle of the range, and would move with it.
    default = None if scenario.target.is_published else scenario.defaults.get(name)
    line = widening(dimension, is_high, default, scenario.is_from_python)
    return Edge(parameter=name, is_high=is_high, line=line) if line else None
