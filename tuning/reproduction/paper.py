"""A paper's experiments and tables, as `studies/papers/` describes them."""

import tomllib
from typing import Any

from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.text.documents import Schema
from swarmtune.tuning.text.shipped import STUDIES, shipped_names


class ParameterOverride(Schema):
    """Parameters that the paper sets for some instances."""

    instances: list[str] = []  # All, unless listed.
    contenders: list[str] = []
    parameters: dict[str, Any]

    def applies_to(self, contender: str, instance: str) -> bool:
        if self.instances and instance not in self.instances:
            return False
        return not self.contenders or contender in self.contenders


class Experiment(Schema):
    """A part of a paper that runs every contender, such as `pso:lpso`, on every instance."""

    contenders: list[str]
    instances: list[str]
    runs: int
    evaluations: int | str | None = None  # Or else each solver's default budget.
    stop: bool = True
    checkpoints: list[int] = []
    errors: bool = False  # The paper prints errors, not costs.
    graphs: bool = False
    variations: list[ParameterOverride] = []


class TableLayout(Schema):
    """A table: its rows are instances, and its cells statistics of one contender or of two."""

    title: str
    experiment: str
    contenders: list[str] = []  # All the experiment's, unless listed. "a - b" is a comparison.
    instances: list[str] = []  # All, unless listed.
    overall: bool = False  # One row a contender, over all instances.
    statistics: list[str]


class Paper(Schema):
    """A paper's experimental protocol, and the tables that it prints."""

    title: str
    notes: list[str] = []
    quick_runs: int
    quick_instances: int = 100  # In each experiment, evenly spread.
    quick_evaluations: int | None = None
    experiments: dict[str, Experiment]
    tables: list[TableLayout]


def read_paper(name: str) -> Paper:
    """Read the shipped description of the paper with this name."""
    if name not in shipped_names("papers"):
        raise InputError(unknown("paper", name, shipped_names("papers")))
    text = (STUDIES / "papers" / f"{name}.toml").read_text("utf-8")
    return Paper.model_validate(tomllib.loads(text))
