"""Reads which arguments an objective written for Optuna takes after its `trial`."""

import inspect
from collections.abc import Callable
from typing import Any

from swarmtune.algorithms.errors import InputError

_ROLES = ("instance", "seed")


def further_arguments(objective: Callable[..., Any]) -> dict[str, str]:
    """Return the role of each parameter that gets a run's "instance" or its "seed".

    One with either name gets that. Others that need a value get them in this order.
    """
    others = list(inspect.signature(objective).parameters.values())[1:]
    named = [each for each in others if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    roles = {each.name: each.name for each in named if each.name in _ROLES}
    free = [role for role in _ROLES if role not in roles]
    for each in named:
        if each.default is not each.empty or each.name in (*_ROLES, "cutoff"):
            continue
        if not free:
            raise InputError(
                f"an objective gets a trial, an instance and a seed, so nothing is left for "
                f"{each.name}; bind that with functools.partial"
            )
        roles[each.name] = free.pop(0)
    return roles
