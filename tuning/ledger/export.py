"""An exported configuration: what to use, and the test runs that let anyone check it."""

import contextlib
import json
import os
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.problem import BestKnown
from swarmtune.algorithms.limits import SEED
from swarmtune.tuning.instances.own.opaque import Given
from swarmtune.tuning.ledger.files import replacing, write_text
from swarmtune.tuning.ledger.records import PortfolioKind
from swarmtune.tuning.ledger.selector import Selector
from swarmtune.tuning.processes.code.references import FunctionName
from swarmtune.tuning.text.documents import Schema

FORMAT_VERSION = 1
_WAY_TO_SOLVER = "solver-folder.txt"

Word = Literal["better", "no clear difference", "worse"]
Advised = Literal[
    "proved better", "likely better", "keep the defaults", "nearest miss", "trade-off"
]


class Goal(Schema):
    value: float
    proven: bool
    tolerance: float


class TestedInstance(Schema):
    name: str
    known_as: str | None
    problem: str
    fingerprint: str
    unseen: bool
    given: Given | None = None
    essence: str | None = None  # By which a comparison knows a copy under another name.
    source: FunctionName | None = None
    file: str | None = None
    target: Goal | None
    seeds: list[Annotated[int, Field(ge=0, le=SEED)]] = Field(min_length=1)
    costs: list[float | None]  # None for a run that failed.
    evaluations: list[int]
    answers: list[float | str | None] | None = None  # Where the costs are times.

    @model_validator(mode="after")
    def _has_a_result_for_each_seed(self) -> "TestedInstance":
        if not len(self.seeds) == len(self.costs) == len(self.evaluations):
            raise ValueError(f"{self.name} must have as many costs and evaluations as seeds")
        if self.answers and len(self.answers) != len(self.seeds):
            raise ValueError(f"{self.name} must have as many answers as seeds")
        return self

    def best_known(self, sign: int) -> BestKnown | None:
        target = self.target
        return BestKnown(sign * target.value, target.proven, target.tolerance) if target else None


class TestResult(Schema):
    scope: str
    measure: str
    difference: float
    interval: list[float] | None  # None where the test had too few runs for one.
    p_value: float
    default_arpe: float | None
    candidate_arpe: float | None
    retest: int = 0  # The number of the retest that gave the verdict, if one did.


class TestedConstraint(Schema):
    text: str
    statistic: float | None  # None if the runs gave no figure.
    bound: float | None
    is_kept: bool
    is_proved: bool  # That it is kept, or that it is broken.


class Timing(Schema):
    """For a study that was tuned for time."""

    penalty: float = Field(ge=1, le=1e6)
    is_by_our_clock: bool
    baseline: dict[str, Any]
    speed_up: Annotated[float, Field(gt=0)] | None
    interval: Annotated[list[Annotated[float, Field(ge=0)]], Field(min_length=2)] | None


class MemberRuns(Schema):
    """A member's test runs on one of the export's instances."""

    name: str
    seeds: list[int]
    costs: list[float | None]
    evaluations: list[int]
    answers: list[float | str | None] | None = None
    features: dict[str, float] = {}  # Those by which the selector has picked it.


class Member(Schema):
    name: str  # Its group's, or its number from 1.
    parameters: dict[str, Any]
    verdict: Word | None = None  # A group's, against the defaults.
    evidence: TestResult | None = None
    runs: list[MemberRuns] = []


class Portfolio(Schema):
    """What to use in each group, among what a selector picks, or what to run side by side."""

    kind: PortfolioKind
    # That of the selector or the parallel portfolio, against the export's `parameters`.
    verdict: Word | None = None
    evidence: TestResult | None = None
    features: str | None = None  # Where they came from.
    members: list[Member] = Field(min_length=1)
    selector: Selector | None = None

    @model_validator(mode="after")
    def _selects_a_member(self) -> "Portfolio":
        if not self.selector:
            return self
        if self.selector.widths != {len(self.members)}:
            raise ValueError("each leaf of the selector must have a regret for each member")
        asked = set(self.selector.features)
        for member in self.members:
            if any(asked - each.features.keys() for each in member.runs):
                raise ValueError(
                    f"the member {member.name} lacks a feature that the selector needs"
                )
        return self


class Export(Schema):
    """Holds no absolute path, and times only where they are the measure.

    So the same study of costs or of counted work always writes the same bytes.
    """

    format_version: Literal[1]
    study: str
    solver: str
    own: dict[str, Any] | None = None  # An own solver's description of itself.
    parameters: dict[str, Any]
    evaluations: int | str | None  # None for an own solver.
    verdict: Word
    # What `parameters` is. An export without it holds the candidate only if that is "better".
    recommendation: Advised | None = None
    evidence: TestResult
    constraints: list[TestedConstraint] = []  # As `parameters` met them.
    timing: Timing | None = None
    anytime: bool = False  # Its costs are anytime costs.
    objective: str | None = None  # Its costs are the values of this objective of the user's.
    candidate: dict[str, Any]
    defaults: dict[str, Any] | None = None
    solver_code: str
    versions: dict[str, str]
    instances: list[TestedInstance] = Field(min_length=1)
    trained_on: list[str] = []  # The marks of any others that its search, or an earlier one, met.
    portfolio: Portfolio | None = None

    @model_validator(mode="after")
    def _can_replay_its_members(self) -> "Export":
        self.of_members()
        return self

    @property
    def budget(self) -> Budget:
        return Budget(self.evaluations)

    @property
    def holds_candidate(self) -> bool:
        if self.recommendation in ("nearest miss", "trade-off"):
            return self.parameters == self.candidate
        return self.verdict == "better" or self.recommendation == "likely better"

    @property
    def configurations(self) -> list[dict[str, Any]]:
        """List the configurations that a replay may run."""
        is_compared = self.timing and self.verdict == "better"
        return [self.parameters, *([self.timing.baseline] if self.timing and is_compared else [])]

    @property
    def members(self) -> list[Member]:
        return self.portfolio.members if self.portfolio else []

    @property
    def has_several(self) -> bool:
        """Say whether any instance or core is to get other values than its `parameters`."""
        return any(each.parameters != self.parameters for each in self.members)

    @property
    def runs(self) -> int:
        own = sum(len(each.seeds) for each in self.instances)
        return own + sum(len(each.seeds) for member in self.members for each in member.runs)

    def of_members(self) -> dict[str, "Export"]:
        """Return each tested member, by its name, as an export that claims only its runs."""
        instances, found = {each.name: dict(each) for each in self.instances}, {}
        for member in self.members:
            if not member.runs:
                continue
            if strangers := [each.name for each in member.runs if each.name not in instances]:
                raise ValueError(f"the member {member.name} has runs on the unknown {strangers[0]}")
            tested = [
                TestedInstance(**instances[each.name] | each.model_dump(exclude={"features"}))
                for each in member.runs
            ]
            own = {"parameters": member.parameters, "instances": tested, "portfolio": None}
            found[member.name] = self.model_copy(update=own | {"verdict": "no clear difference"})
        return found


def write_export(export: Export, path: Path) -> None:
    write_text(path, _lay_out(export.model_dump(exclude_defaults=True)) + "\n")


def note_solver_folder(results: Path, folder: Path) -> None:
    """Beside the exports and not in them, since they are the same wherever a study ran."""
    with replacing(results / _WAY_TO_SOLVER) as draft:
        draft.write_bytes(os.fsencode(os.path.relpath(folder, results.resolve())) + b"\n")


def solver_folder(export: Path) -> Path:
    """Return where the user's code was when an export was written, or else the current folder."""
    with contextlib.suppress(OSError, ValueError):
        way = os.fsdecode(export.with_name(_WAY_TO_SOLVER).read_bytes()).rstrip("\r\n")
        if (folder := export.parent.resolve() / way).is_dir():
            return folder.resolve()
    return Path.cwd()


def _lay_out(content: Any, indent: str = "") -> str:
    """Indented JSON, with each list of numbers on one line."""
    inner = indent + "  "
    if isinstance(content, dict) and content:
        lines = [f"{json.dumps(key)}: {_lay_out(each, inner)}" for key, each in content.items()]
    elif isinstance(content, list) and content and isinstance(content[0], dict):
        lines = [_lay_out(each, inner) for each in content]
    else:
        return json.dumps(content)
    opening, closing = "{}" if isinstance(content, dict) else "[]"
    return f"{opening}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{closing}"
