"""Fits a study file's own solver to a space that another file holds."""

from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.scenario.fidelity import pinned
from swarmtune.tuning.scenario.inputs.spaces.reading import import_space
from swarmtune.tuning.space.declaring import Declaration
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.targets.kinds import Declared
from swarmtune.tuning.text.documents import Document


def with_space_file(
    solver: Declared, file: str, fixed: Values, has_instances: bool, document: Document
) -> tuple[Any, Space, Values]:
    """Return a declared solver's target, space and defaults, given the name of its space's file."""
    with document.at("parameters", solver.name):
        space, defaults, choices = import_space(document.folder / typed_path(file))
    space = pinned(space, fixed)
    declarations = {
        each.name: Declaration(values=list(each.values), switch=f"--{each.name} ")
        for each in space.dimensions
    }
    target = solver.target(declarations, has_instances, document)
    if choices and "choices" in solver.kind.schema.model_fields:  # It takes None for "None".
        sources = {
            name: {label: repr(choice) for label, choice in labelled.items()}
            for name, labelled in choices.items()
        }
        target = target.with_spec(choices=sources)
    return target, space, defaults
