"""An exported configuration: what to use, and the test runs that let anyone check it."""

import contextlib
import json
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from algorithms.core.budget import Budget
from algorithms.core.problem import BestKnown
from algorithms.errors import InputError
from algorithms.limits import SEED
from algorithms.problems.text import read_text
from algorithms.solvers import find_solver
from tuning.analysis.metrics import grouped
from tuning.analysis.outcome import Outcome
from tuning.documents import Document, Schema
from tuning.own.recipe import FunctionName, Given, Recipe
from tuning.records import InstanceRecord
from tuning.store.files import replacing, write_text

FORMAT_VERSION = 1
_LARGEST_FILE = 64 * 2**20
_WAY_TO_SOLVER = "solver-folder.txt"


class Target(Schema):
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
    source: FunctionName | None = None
    target: Target | None
    seeds: list[Annotated[int, Field(ge=0, le=SEED)]] = Field(min_length=1)
    costs: list[float | None]  # None for a run that failed.
    evaluations: list[int]

    @model_validator(mode="after")
    def _has_a_result_for_each_seed(self) -> "TestedInstance":
        if not len(self.seeds) == len(self.costs) == len(self.evaluations):
            raise ValueError(f"{self.name} must have as many costs and evaluations as seeds")
        return self

    def best_known(self, sign: int) -> BestKnown | None:
        target = self.target
        return BestKnown(sign * target.value, target.proven, target.tolerance) if target else None


class Evidence(Schema):
    scope: str
    measure: str
    difference: float
    interval: list[float] | None  # None where the test had too few runs for one.
    p_value: float
    default_arpe: float | None
    candidate_arpe: float | None


class Export(Schema):
    """Holds no timing and no absolute path, so the same study always writes the same bytes."""

    format_version: Literal[1]
    study: str
    solver: str
    own: Recipe | None = None
    parameters: dict[str, Any]
    evaluations: int | str | None  # None for an own solver.
    verdict: Literal["better", "no clear difference", "worse"]
    evidence: Evidence
    candidate: dict[str, Any]
    solver_code: str
    versions: dict[str, str]
    instances: list[TestedInstance] = Field(min_length=1)

    @property
    def budget(self) -> Budget:
        return Budget(None if self.own else self.evaluations)


def export_of(outcome: Outcome) -> Export:
    study, record, verdict = outcome.study, outcome.record, outcome.verdict
    runs = grouped(outcome.recommended.runs)
    return Export(
        format_version=1,
        study=study.name,
        solver=record.solver,
        own=record.recipe,
        parameters=outcome.recommended.parameters,
        evaluations=record.budget.evaluations,
        verdict=verdict.word,
        evidence=Evidence(
            scope=study.scope,
            measure=verdict.measure,
            difference=verdict.difference,
            interval=list(verdict.interval) if verdict.is_bounded else None,
            p_value=verdict.p_value,
            default_arpe=outcome.default.arpe,
            candidate_arpe=outcome.tuned.arpe,
        ),
        candidate=record.tuned.parameters,
        solver_code=record.code,
        versions=study.versions,
        instances=[
            TestedInstance(
                **each.model_dump(exclude={"size", "logarithmic", "sign", "best_known", "unit"}),
                target=_target(each),
                seeds=[run.seed for run in runs[each.fingerprint]],
                costs=[each.shown(run.cost) for run in runs[each.fingerprint]],
                evaluations=[run.evaluations for run in runs[each.fingerprint]],
            )
            for each in study.instances
        ],
    )


def _target(instance: InstanceRecord) -> Target | None:
    if not (known := instance.best_known):
        return None
    return Target(
        value=instance.sign * known.value + 0.0, proven=known.proven, tolerance=known.tolerance
    )


def write_export(export: Export, path: Path) -> None:
    write_text(path, _lay_out(export.model_dump(exclude_defaults=True)) + "\n")


def note_solver_folder(results: Path, folder: Path) -> None:
    """Beside the exports and not in them, since they are the same wherever a study ran."""
    with replacing(results / _WAY_TO_SOLVER) as draft:
        draft.write_bytes(os.fsencode(os.path.relpath(folder, results.resolve())) + b"\n")


def solver_folder(export: Path) -> Path:
    """Where the user's code was when this export was written; else the current folder."""
    with contextlib.suppress(OSError, ValueError):
        way = os.fsdecode(export.with_name(_WAY_TO_SOLVER).read_bytes()).rstrip("\r\n")
        if (folder := export.parent.resolve() / way).is_dir():
            return folder.resolve()
    return Path.cwd()


def read_export(path: Path) -> Export:
    text = read_text(path, _LARGEST_FILE)
    # Titles and comment lines are blanked, so that the other lines keep their numbers.
    text = re.sub(r"(?m)^[ \t]*(#|//).*", "", text)
    text = re.sub(r'\A(?:[^\n{\["]*\n)+(?=\s*\{)', lambda title: "\n" * title[0].count("\n"), text)
    document = Document(path, text)
    try:
        content = json.loads(document.text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not an export: too deeply nested, or a huge number") from None
    export = document.validate(Export, content, FORMAT_VERSION)
    if export.own:
        _check_own(export, document)
        return export
    with document.at("solver"):
        solver = find_solver(export.solver)
    with document.at("evaluations"):
        Budget(str(export.evaluations))
    for name, value in export.parameters.items():
        with document.at("parameters", name):
            solver.declared(name).check(value)
    checked = {"solver": solver.name, "parameters": solver.configure(export.parameters)}
    return export.model_copy(update=checked)


def _check_own(export: Export, document: Document) -> None:
    for name, value in export.parameters.items():
        if not isinstance(value, bool | int | float | str):
            raise document.error(("parameters", name), f"{name} must be a number or a text")
    for instance in export.instances:
        if instance.given is None:
            raise document.error(("instances",), f"the key 'given' is missing for {instance.name}")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {key!r} is given twice")
        content[key] = value
    return content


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
