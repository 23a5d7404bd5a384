"""What runs are worth: their cost, their time, their anytime quality, or a user's own figure."""

from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Any

from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.ledger.export import Export
from swarmtune.tuning.objectives import gap  # noqa: F401
from swarmtune.tuning.objectives.anytime import Anytime
from swarmtune.tuning.objectives.cost import Cost
from swarmtune.tuning.objectives.objective import OBJECTIVES, Objective
from swarmtune.tuning.objectives.runtime.objective import Runtime
from swarmtune.tuning.targets.job import NoValueError
from swarmtune.tuning.text.formatting import joined

__all__ = ["NoValueError", "Objective", "objective_named", "objective_of", "settings_of_export"]

ENTRY_POINTS = "swarmtune.objectives"


def objective_named(name: str) -> type[Objective]:
    """Return the objective of a name, which must have been imported or be an entry point.

    A name is never taken for a module, so a stranger's ledger can load only what is installed
    for this purpose.
    """
    if name not in OBJECTIVES:
        for entry in entry_points(group=ENTRY_POINTS, name=name):
            entry.load()
    if name not in OBJECTIVES:
        advice = (
            f"there are {joined(list(OBJECTIVES))}. Import one of your own first or, for the "
            f"commands, install it as an entry point in the group {ENTRY_POINTS}"
        )
        raise InputError(unknown("objective", name, OBJECTIVES, advice))
    return OBJECTIVES[name]


def objective_of(settings: Mapping[str, Any]) -> Objective:
    """Return the objective that a study's settings ask for."""
    kind = objective_named(settings.get("tune_for", Cost.name))
    return kind(**{key: settings[key] for key in kind.setting_keys if key in settings})


def settings_of_export(export: Export) -> dict[str, Any]:
    """Return the settings that choose the objective for which an export was tuned."""
    if export.timing:
        return {"tune_for": Runtime.name, "penalty": export.timing.penalty}
    if export.anytime:
        return {"tune_for": Anytime.name}
    return {"tune_for": export.objective or Cost.name}
