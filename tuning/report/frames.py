"""A study's runs, trials and front as rows: for `runs.csv`, and as data frames."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.comparison.outcome import Outcome, of_searches
from swarmtune.tuning.ledger.interim import Unfinished
from swarmtune.tuning.ledger.records import Arm, Trial
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives import objective_of
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.measure import Measure, mean_metrics
from swarmtune.tuning.objectives.presentation import Presentation, fields_of
from swarmtune.tuning.report.front import Point
from swarmtune.tuning.scenario.seeds import stream_of

if TYPE_CHECKING:
    from pandas import DataFrame

_TYPES = {
    "trial": "Int64",
    "hit": "boolean",
    **dict.fromkeys(("seed", "evaluations", "runs", "failures"), "int64"),
    **dict.fromkeys(("unseen", "winner"), "bool"),
    **dict.fromkeys(("solver", "stage", "configuration", "instance", "outcome"), "string"),
    **dict.fromkeys(("failure", "status"), "string"),
    **dict.fromkeys(("answer", "solution"), "object"),
}
_FRONT_TYPES = {
    **dict.fromkeys(("solver", "export"), "string"),
    **dict.fromkeys(("runs", "failures"), "int64"),
    "defaults": "bool",
    "budget": "object",
}


class Entry(NamedTuple):
    """A configuration of a study, with what it takes to read its runs."""

    solver: str
    label: str | None
    arm: Arm
    answers: Answers
    presentation: Presentation[Any]
    is_winner: bool = False


class Rows(NamedTuple):
    presentation: Presentation[Any]
    entries: list[Entry]

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "Rows":
        entries: dict[tuple[str, str], Entry] = {}
        for outcome in outcomes:
            winners = [f"trial {each.search.winner}" for each in of_searches([outcome])]
            for label, name, arm in outcome.study.arms_of(outcome.record):
                # The tests that share a baseline each have some of its runs.
                if earlier := entries.get((label, name)):
                    arm = arm.model_copy(update={"runs": _merged(earlier.arm.runs, arm.runs)})
                answers = outcome.evidence.answers
                is_winner = label == outcome.label and name in winners
                entries[label, name] = Entry(
                    label, name, arm, answers, outcome.presentation, is_winner
                )
        for search in of_searches(outcomes):
            for rung in search.search.rungs:
                for trial in rung.trials:
                    name, shown = f"trial {trial.number}", search.cheap_presentation
                    entries[rung.label, name] = Entry(rung.label, name, trial, Answers(), shown)
        return cls(outcomes[0].presentation, list(entries.values()))

    @classmethod
    def so_far(cls, unfinished: Unfinished) -> "Rows":
        """Return the rows of an unfinished study. A run has a trial once a race has judged it."""
        study, entries = unfinished.study, []
        objective = objective_of(study.settings)
        measure = objective.measure(study.instances + study.cheap_instances).see(unfinished.runs)
        shown = objective.presentation(measure)
        for solver, trials in unfinished.trials.items():
            for trial in trials:
                raced = [run for run in trial.runs if stream_of(run.seed) in ("search", "confirm")]
                if trial.number < 0:
                    raced = []
                if raced:
                    judged = trial.model_copy(update={"runs": raced})
                    entries.append(Entry(solver, f"trial {trial.number}", judged, Answers(), shown))
                keys = {run.key for run in raced}
                others = [run for run in trial.runs if run.key not in keys]
                rest = Arm(parameters=trial.parameters, runs=others)
                entries.append(Entry(solver, None, rest, Answers(), shown))
        return cls(shown, entries)

    @property
    def run_columns(self) -> list[str]:
        return [
            *("solver", "stage", "configuration", "instance", "seed"),
            *self.presentation.run_columns,
            *("evaluations", "cpu_seconds", "failure", "solution"),
        ]

    def of_run(self, entry: Entry, run: Run) -> list[Any]:
        return [
            *(entry.solver, stream_of(run.seed), entry.label),
            *(entry.presentation.measure.instances[run.instance].name, run.seed),
            *entry.presentation.run_cells(run, entry.answers),
            *(run.evaluations, run.cpu_seconds, run.failure, run.solution),
        ]

    def runs(self) -> Iterator[tuple[Entry, Run]]:
        return ((entry, run) for entry in self.entries for run in entry.arm.runs)


def _merged(these: list[Run], those: list[Run]) -> list[Run]:
    return list({run.key: run for run in these + those}.values())


def runs_frame(rows: Rows) -> "DataFrame":
    runs, has_score = list(rows.runs()), rows.presentation.measure.key in rows.run_columns
    figures = []
    for entry, run in runs:
        measure = entry.presentation.measure
        number = entry.arm.number if isinstance(entry.arm, Trial) else None
        figures.append([*rows.of_run(entry, run), number, measure.instances[run.instance].unseen])
        if not has_score:
            figures[-1].append(measure.score(run.instance, run.cost))
    return _frame(
        [*rows.run_columns, "trial", "unseen", *([] if has_score else ["score"])],
        figures,
        [entry.arm.parameters for entry, _ in runs],
        [_further_numbers(run, entry.presentation.measure) for entry, run in runs],
    )


def _further_numbers(run: Run, measure: Measure) -> dict[str, float]:
    """Return the solver's own, and the measured memory unless one of those has that name."""
    outputs = measure.outputs(run)
    return (run.metrics or {}) | {name: outputs[name] for name in outputs.keys() & {"memory"}}


def trials_frame(rows: Rows) -> "DataFrame":
    names = rows.presentation.trial_fields
    trials = [(entry, entry.arm) for entry in rows.entries if isinstance(entry.arm, Trial)]
    figures = [
        [
            *(entry.solver, trial.number, trial.outcome, entry.is_winner, trial.score),
            *fields_of(entry.presentation.measure.summary(trial.runs), names).values(),
        ]
        for entry, trial in trials
    ]
    return _frame(
        ["solver", "trial", "outcome", "winner", "rank_score", *names],
        figures,
        [trial.parameters for _, trial in trials],
        [mean_metrics(trial.runs) for _, trial in trials],
    )


def front_frame(points: Sequence[Point], folder: Path) -> "DataFrame":
    """Return a row for each point on a front, whose exports are in this folder."""
    rows = []
    for point in points:
        outcome, row = point.outcome, dict[str, Any](solver=point.outcome.target.name)
        if outcome.record.budget:
            row["budget"] = outcome.record.budget.evaluations
        row |= point.figures
        row |= fields_of(outcome.exported, ("runs", "failures"))
        rows.append(
            row | {"defaults": point.is_default, "export": str(folder / outcome.export_name)}
        )
    parameters = [each.outcome.recommended.parameters for each in points]
    columns, figures = list(rows[0] if rows else ()), [list(row.values()) for row in rows]
    frame = _frame(columns, figures, parameters, [], _FRONT_TYPES)
    return frame.loc[[each.on_front for each in points]].reset_index(drop=True)


def apart(names: Iterable[str], taken: Iterable[str], prefix: str) -> dict[str, str]:
    """Return a column for each of the user's names. One that is taken gets the prefix."""
    columns = {name: name for name in names}
    taken = set(taken)
    used = taken | columns.keys()
    for name in [name for name in columns if name in taken]:
        while columns[name] in used:
            columns[name] = prefix + columns[name]
        used.add(columns[name])
    return columns


def _frame(
    columns: list[str],
    figures: list[list[Any]],
    parameters: Sequence[Values],
    metrics: Sequence[dict[str, float]],
    types: Mapping[str, str] = _TYPES,
) -> "DataFrame":
    from pandas import DataFrame, Series  # Slow to import.

    found = {
        name: Series([row[at] for row in figures], dtype=types.get(name, "float64"))
        for at, name in enumerate(columns)
    }
    kinds: list[tuple[str, Sequence[Any], Callable[[list[Any]], str]]] = [
        ("parameter_", parameters, _type_of),
        ("metric_", metrics, lambda values: "float64"),
    ]
    for prefix, tables, type_of in kinds:
        names = (name for each in tables for name in each)
        for name, column in apart(names, found, prefix).items():
            values = [each.get(name) for each in tables]
            found[column] = Series(values, dtype=type_of(values))
    return DataFrame(found)


def _type_of(values: list[Any]) -> str:
    """Return the type of a parameter's column, in which None stands for an inactive one."""
    kinds = {type(value) for value in values if value is not None}
    if kinds == {int} and any(abs(value or 0) >= 2**63 for value in values):
        return "object"
    if kinds in ({int}, {bool}):
        usual, with_gaps = ("int64", "Int64") if kinds == {int} else ("bool", "boolean")
        return with_gaps if None in values else usual
    if kinds == {str}:
        return "string"
    return "float64" if kinds <= {int, float} else "object"
