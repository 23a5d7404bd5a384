"""A paper's experiments and tables, as `studies/papers/` describes them."""

import tomllib
from typing import Any

from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.text.documents import Schema
from swarmtune.tuning.text.shipped import STUDIES, shipped_names


class Variation(Schema):
    """Parameters that the paper sets for some instances."""

    instances: list[str] = []  # All, unless listed.
    contenders: list[str] = []
    parameters: dict[str, Any]


class Experiment(Schema):
    """Every contender, such as `pso:lpso`, on every instance."""

    contenders: list[str]
    instances: list[str]
    runs: int
    evaluations: int | str | None = None  # Or else each solver's default budget.
    stop: bool = True
    checkpoints: list[int] = []
    errors: bool = False  # The paper prints errors, not costs.
    graphs: bool = False
    variations: list[Variation] = []


class Layout(Schema):
    """A table: its rows are instances, and its cells statistics of one contender or of two."""

    title: str
    experiment: str
    contenders: list[str] = []  # All the experiment's, unless listed. "a - b" is a comparison.
    instances: list[str] = []  # All, unless listed.
    overall: bool = False  # One row a contender, over all instances.
    statistics: list[str]


class Protocol(Schema):
    title: str
    notes: list[str] = []
    quick_runs: int
    quick_instances: int = 100  # In each experiment, evenly spread.
    quick_evaluations: int | None = None
    experiments: dict[str, Experiment]
    tables: list[Layout]


def read_paper(paper: str) -> Protocol:
    if paper not in shipped_names("papers"):
        raise InputError(unknown("paper", paper, shipped_names("papers")))
    return Protocol.model_validate(
        tomllib.loads((STUDIES / "papers" / f"{paper}.toml").read_text("utf-8"))
    )
