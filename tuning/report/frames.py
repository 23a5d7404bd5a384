"""A study's runs and trials as rows: for `runs.csv`, and as data frames."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.comparison.outcome import Outcome, longest
from swarmtune.tuning.ledger.interim import Unfinished
from swarmtune.tuning.ledger.records import Arm, Run, Trial
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.measure import Measure, mean_metrics
from swarmtune.tuning.objectives.scales import measure_in
from swarmtune.tuning.scenario.seeds import stream_of

if TYPE_CHECKING:
    from pandas import DataFrame

_OF_COSTS = ("cost", "error", "hit")
_OF_TIMES = ("time", "penalised_time", "cap", "status", "answer")
_TYPES = {
    "trial": "Int64",
    "hit": "boolean",
    **dict.fromkeys(("seed", "evaluations", "runs", "failures"), "int64"),
    **dict.fromkeys(("unseen", "winner"), "bool"),
    **dict.fromkeys(("solver", "stage", "configuration", "instance", "outcome"), "string"),
    **dict.fromkeys(("failure", "status"), "string"),
    **dict.fromkeys(("answer", "solution"), "object"),
}


class Entry(NamedTuple):
    """A configuration of a study, with what it takes to read its runs."""

    solver: str
    label: str | None
    arm: Arm
    answers: Answers
    is_winner: bool = False


class Rows(NamedTuple):
    measure: Measure
    entries: list[Entry]

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "Rows":
        if rival := outcomes[0].study.rival:
            return cls(outcomes[0].measure, list(_of_comparison(rival.label, outcomes)))
        entries = [
            Entry(record.label, label, arm, outcome.question.answers, label == winner)
            for outcome in outcomes
            for record, winner in [(outcome.record, f"trial {outcome.record.winner}")]
            for label, arm in record.arms()
        ]
        return cls(outcomes[0].measure, entries)

    @classmethod
    def so_far(cls, unfinished: Unfinished) -> "Rows":
        study, entries = unfinished.study, []
        for solver, trials in unfinished.trials.items():
            for trial in trials:
                raced = [run for run in trial.runs if stream_of(run.seed) in ("search", "confirm")]
                if raced := raced if trial.number >= 0 else []:
                    judged = trial.model_copy(update={"runs": raced})
                    entries.append(Entry(solver, f"trial {trial.number}", judged, Answers()))
                keys = {run.key for run in raced}
                others = [run for run in trial.runs if run.key not in keys]
                rest = Arm(parameters=trial.parameters, runs=others)
                entries.append(Entry(solver, None, rest, Answers()))
        return cls(measure_in(study, study.instances, unfinished.runs), entries)

    @property
    def run_columns(self) -> list[str]:
        return [
            *("solver", "stage", "configuration", "instance", "seed"),
            *(_OF_TIMES if self.measure.is_timed else _OF_COSTS),
            *["final_cost"] * self.measure.is_anytime,
            *("evaluations", "cpu_seconds", "failure", "solution"),
        ]

    def of_run(self, entry: Entry, run: Run) -> list[Any]:
        return [
            *(entry.solver, stream_of(run.seed), entry.label),
            *(self.measure.instances[run.instance].name, run.seed),
            *(self._of_time(entry, run) if self.measure.is_timed else self._of_cost(run)),
            *(run.evaluations, run.cpu_seconds, run.failure, run.solution),
        ]

    def runs(self) -> Iterator[tuple[Entry, Run]]:
        return ((entry, run) for entry in self.entries for run in entry.arm.runs)

    def _of_cost(self, run: Run) -> list[object]:
        measure, hit = self.measure, self.measure.hit(run)
        error = None if run.cost is None else measure.error(run.instance, run.cost)
        final = [measure.instances[run.instance].shown(run.final_cost)] * measure.is_anytime
        return [measure.result(run), error, None if hit is None else int(hit), *final]

    def _of_time(self, entry: Entry, run: Run) -> list[object]:
        status = "flagged" if entry.answers.is_wrong(run) else "solved"
        if entry.answers.has_given_up(run):
            status = "given up" if status == "solved" else status
            (run,) = entry.answers.counted([run])
        elif not run.has_finished:
            status = "capped" if run.capped else "timed out" if run.timed_out else "failed"
        return [run.cost, self.measure.score(run.instance, run.cost), run.cap, status, run.answer]


def _of_comparison(rival: str, outcomes: Sequence[Outcome]) -> Iterator[Entry]:
    first = longest(outcomes).record
    if first.yardstick:
        yield Entry(rival, "yardstick", first.yardstick, Answers())
    yield Entry(rival, "baseline", first.default, Answers())
    for each in outcomes:
        yield Entry(each.record.label, "contender", each.record.tuned, each.question.answers)
        if recheck := each.record.recheck:
            yield Entry(rival, "baseline rechecked", recheck[0], Answers())
            yield Entry(each.record.label, "contender rechecked", recheck[1], Answers())


def runs_frame(rows: Rows) -> "DataFrame":
    measure, runs = rows.measure, list(rows.runs())
    scores = [] if measure.is_timed else ["score"]
    figures = [
        [
            *rows.of_run(entry, run),
            entry.arm.number if isinstance(entry.arm, Trial) else None,
            measure.instances[run.instance].unseen,
            *(measure.score(run.instance, run.cost) for _ in scores),
        ]
        for entry, run in runs
    ]
    return _frame(
        [*rows.run_columns, "trial", "unseen", *scores],
        figures,
        [entry.arm.parameters for entry, _ in runs],
        [run.metrics or {} for _, run in runs],
    )


def trials_frame(rows: Rows) -> "DataFrame":
    measure = rows.measure
    trials = [(entry, entry.arm) for entry in rows.entries if isinstance(entry.arm, Trial)]
    names = ["runs", "failures", "score", "hit_rate", "cpu_seconds"]
    names[2:2] = ["cost"] * (not measure.is_timed)
    figures = [
        [entry.solver, trial.number, trial.outcome, entry.is_winner, trial.score]
        + [getattr(summary, name) for name in names]
        for entry, trial in trials
        for summary in [measure.summary(trial.runs)]
    ]
    return _frame(
        ["solver", "trial", "outcome", "winner", "rank_score", *names],
        figures,
        [trial.parameters for _, trial in trials],
        [mean_metrics(trial.runs) for _, trial in trials],
    )


def apart(names: Iterable[str], taken: Iterable[str], prefix: str) -> dict[str, str]:
    """A column for each of the user's names. One that is taken gets the prefix."""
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
) -> "DataFrame":
    from pandas import DataFrame, Series  # Slow to import.

    found = {
        name: Series([row[at] for row in figures], dtype=_TYPES.get(name, "float64"))
        for at, name in enumerate(columns)
    }
    kinds: list[tuple[str, Sequence[Any], Callable[[list[Any]], str]]] = [
        ("parameter_", parameters, _type_of),
        ("metric_", metrics, lambda values: "float64"),
    ]
    for prefix, tables, type_of in kinds:
        for name, column in apart(
            (name for each in tables for name in each), found, prefix
        ).items():
            values = [each.get(name) for each in tables]
            found[column] = Series(values, dtype=type_of(values))
    return DataFrame(found)


def _type_of(values: list[Any]) -> str:
    """Of a parameter's, where None is an inactive one."""
    kinds = {type(value) for value in values if value is not None}
    if kinds == {int} and any(abs(value or 0) >= 2**63 for value in values):
        return "object"
    if kinds in ({int}, {bool}):
        usual, with_gaps = ("int64", "Int64") if kinds == {int} else ("bool", "boolean")
        return with_gaps if None in values else usual
    return "string" if kinds == {str} else "float64" if kinds <= {int, float} else "object"
