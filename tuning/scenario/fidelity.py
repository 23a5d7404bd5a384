"""The rungs of a study's `fidelity`: its scenario at the cheap values, and at the full ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.finding import named_apart
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import CHEAP_INSTANCES, Settings
from swarmtune.tuning.space.dimension import Dimension
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.text.formatting import assignments, listed


def pinned(space: Space, values: Values) -> Space:
    """Return a space in which these parameters have one value each, whatever they had before."""
    if not values:
        return space
    dimensions = dict(space.named)
    for name, value in values.items():
        when = dimensions[name].when if name in dimensions else None
        dimensions[name] = Dimension(name, "categorical", values=(value,), when=when)
    return replace(space, dimensions=list(dimensions.values()))


def with_full_values(settings: Settings, table: Mapping[str, Any]) -> dict[str, Any]:
    """Add the parameters that a user's table lacks, so that commands and rules may name them."""
    full = settings.rungs[-1]
    return {**table, **{name: {"values": [full[name]]} for name in full if name not in table}}


def at_full_value(settings: Settings, space: Space, defaults: Values) -> tuple[Space, Values]:
    """Return a declared space with the values of production, and the other parameters' defaults."""
    full = settings.rungs[-1]
    return pinned(space, full), {name: each for name, each in defaults.items() if name not in full}


def with_cheap_instances(scenario: Scenario, cheap: Sequence[Instance]) -> Scenario:
    """Return a scenario whose first rung runs on these instances, in place of its own."""
    if {each.data.problem for each in cheap} != {scenario.instances[0].data.problem}:
        raise InputError("the instances of fidelity must be of the study's problem")
    own = {each.content for each in scenario.instances}
    if shared := [each.name for each in cheap if each.content in own]:
        raise InputError(
            f"fidelity lists instances of the study itself: {listed(shared)}. Give it only the "
            "small ones, and keep those of production for `instances`"
        )
    distinct = list({each.fingerprint: each for each in cheap}.values())
    named = named_apart(scenario.instances + distinct)[len(scenario.instances) :]
    fidelity = scenario.settings.fidelity | {CHEAP_INSTANCES: [each.name for each in named]}
    settings = scenario.settings.model_copy(update={"fidelity": fidelity})
    return replace(scenario, settings=settings, cheap_instances=named)


def cheap_rungs(scenario: Scenario) -> list[Scenario]:
    """Return the scenario at each of its cheap values, the cheapest first."""
    rungs = []
    for number, values in enumerate(scenario.settings.rungs[:-1], 1):
        if not values:
            rung = scenario
        elif scenario.budget:
            rung = replace(scenario, budget=Budget(str(values["evaluations"])))
        else:
            rung = replace(scenario, space=pinned(scenario.space, values))
            if not (default := rung.edited(scenario.default, values)):
                raise InputError(f"fidelity: the defaults are forbidden with {assignments(values)}")
            rung = replace(rung, default=default)
        if number == 1 and scenario.cheap_instances:
            rung = replace(rung, training=list(scenario.cheap_instances), unseen=[])
        rungs.append(replace(rung, rung=number))
    return rungs
