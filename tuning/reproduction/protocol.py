"""A paper's experiments and tables, as `studies/papers/` describes them."""

import tomllib
from typing import Any

from algorithms.errors import InputError, unknown
from tuning.documents import Schema
from tuning.shipped import STUDIES, shipped_names


class Contender(Schema):
    solver: str
    parameters: dict[str, Any] = {}


class Experiment(Schema):
    """Every contender on every instance. Without a budget, each solver has its default one."""

    contenders: list[str]
    instances: list[str]
    runs: int
    evaluations: int | str | None = None
    iterations: int | None = None
    parameters: dict[str, Any] = {}  # For each contender that has them.


class Layout(Schema):
    """A table: its rows are instances, and its cells statistics of one contender or of two."""

    title: str
    experiment: str
    contenders: list[str] = []  # All the experiment's, unless listed. "a - b" is a comparison.
    statistics: list[str]


class Quick(Schema):
    runs: int


class Protocol(Schema):
    title: str
    notes: list[str] = []
    quick: Quick
    contenders: dict[str, Contender] = {}  # A name that is not here is a solver's.
    experiments: dict[str, Experiment]
    tables: list[Layout]

    def contender(self, name: str) -> Contender:
        return self.contenders.get(name) or Contender(solver=name)


def read_protocol(paper: str) -> Protocol:
    if paper not in shipped_names("papers"):
        raise InputError(unknown("paper", paper, shipped_names("papers")))
    return Protocol.model_validate(
        tomllib.loads((STUDIES / "papers" / f"{paper}.toml").read_text("utf-8"))
    )
