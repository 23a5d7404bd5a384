"""Makes a space of an outline."""

import graphlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError, log
from swarmtune.tuning.scenario.inputs.spaces.outline import Outline, SpaceEntry
from swarmtune.tuning.scenario.inputs.spaces.parameters import Parameter, parameter_of
from swarmtune.tuning.scenario.inputs.spaces.rules import Rules, joined
from swarmtune.tuning.space.expression import Expression
from swarmtune.tuning.space.repairing import searchable
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.text.documents import located
from swarmtune.tuning.text.formatting import listed


class Imported(NamedTuple):
    """Another tuner's space, in our terms."""

    space: Space
    defaults: Values  # Every parameter has one, active or not.
    choices: dict[str, dict[str, Any]]  # The values that are no numbers or texts, by label.


def built(outline: Outline, also_forbidden: Sequence[str] = ()) -> Imported:
    """Make the space that an outline describes, with the further rules in `also_forbidden`."""
    parameters = _parameters(outline)
    conditions = _conditions(outline, parameters)
    rules = Rules(parameters)
    dimensions = [
        replace(each.dimension, when=conditions.get(name)) for name, each in parameters.items()
    ]
    defaults = {name: each.default for name, each in parameters.items()}
    active = Space(dimensions).nearest(defaults) or {}
    forbidden = []
    for entry in outline.forbidden:
        with located(entry.error):
            forbidden.append(Expression(rules.forbidden(entry), parameters))
            if forbidden[-1].holds(active):
                raise InputError("this clause forbids the defaults")
    for text in also_forbidden:
        forbidden.append(Expression(text, parameters))
        if forbidden[-1].holds(active):
            raise InputError(f"`{text}` forbids the defaults")
    space = searchable(Space(dimensions, forbidden), defaults)
    if also_forbidden:  # Unlike ours, these expressions may hold mistakes.
        space.check()
    priors = [name for name, each in parameters.items() if each.has_prior]
    if priors:
        log.warning(
            f"{outline.place}: priors and weights are not used, so the search takes the whole "
            f"range of {listed(priors)}"
        )
    choices = {name: each.labelled for name, each in parameters.items() if each.labelled}
    return Imported(space, defaults, choices)


def _parameters(outline: Outline) -> dict[str, Parameter]:
    parameters = {}
    for entry in outline.parameters:
        with located(entry.error):
            parameter = parameter_of(entry)
            name = parameter.dimension.name
            if name in parameters:
                raise InputError(f"the parameter {name} is declared twice")
            parameters[name] = parameter
    if not parameters:
        raise InputError(f"{outline.place}: there is no parameter")
    return parameters


def _conditions(outline: Outline, parameters: Mapping[str, Parameter]) -> dict[str, Expression]:
    """Return each conditional parameter's condition. Where it has several, all must hold."""
    rules, conditions = Rules(parameters), {}
    texts: dict[str, list[str]] = {}
    last: dict[str, SpaceEntry] = {}
    for entry in outline.conditions:
        with located(entry.error):
            child = rules.named(entry, "child").dimension.name
            texts.setdefault(child, []).append(rules.condition(entry))
            conditions[child] = Expression(joined("AND", texts[child]), parameters)
            last[child] = entry
    parents = {name: sorted(condition.names) for name, condition in conditions.items()}
    try:
        graphlib.TopologicalSorter(parents).prepare()
    except graphlib.CycleError as error:
        circle = list(dict.fromkeys(error.args[1]))
        complaint = f"the conditions of {', '.join(circle)} form a circle"
        raise last[circle[0]].error(complaint) from None
    return conditions
