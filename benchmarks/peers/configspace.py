"""Our axes as the ConfigSpace that SMAC takes."""

from typing import Any

import ConfigSpace

from benchmarks.peers.axes import Axis, Point


def configuration_space(axes: list[Axis], first: Point) -> ConfigSpace.ConfigurationSpace:
    space = ConfigSpace.ConfigurationSpace()
    space.add([_hyperparameter(axis, first.get(axis.name)) for axis in axes])
    for axis in axes:
        if axis.parent:
            enabling = list(axis.enabling)
            space.add(ConfigSpace.InCondition(space[axis.name], space[axis.parent], enabling))
    return space


def _hyperparameter(axis: Axis, default: Any) -> Any:
    if axis.kind == "real":
        return ConfigSpace.Float(axis.name, (axis.low, axis.high), default=default, log=axis.log)
    if axis.kind == "integer":
        return ConfigSpace.Integer(axis.name, (axis.low, axis.high), default=default, log=axis.log)
    is_ordered = axis.kind == "ordinal"
    choices: Any = ConfigSpace.Categorical
    return choices(axis.name, axis.positions, default=default or 0, ordered=is_ordered)
