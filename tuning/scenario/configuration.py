"""A target with its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.targets.target import Target


@dataclass(frozen=True)
class Configuration:
    label: str
    target: Target
    parameters: Values
    # Each instance as this target must be given it, since paths start from its own folder.
    instances: Mapping[str, Instance]
