"""The columns and the words of a study that is tuned for time."""

from collections.abc import Iterable, Sequence
from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.ledger.export import Timing
from swarmtune.tuning.ledger.run import Run, Status
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.measure import SpeedUp, Summary
from swarmtune.tuning.objectives.presentation import Presentation, with_deviation
from swarmtune.tuning.objectives.runtime.penalised_time import PenalisedTime
from swarmtune.tuning.text.formatting import counted, duration, number, rough

_SECONDS = "s"


class TimePresentation(Presentation[PenalisedTime]):
    json_fields = ("arpe", "hit_rate", "cpu_seconds", "failures", "time_outs")
    tracked_fields = ("time_outs", "cpu_seconds", "runs")
    tracked_totals = ("failures", "capped")
    trial_fields = ("runs", "failures", "score", "hit_rate", "cpu_seconds")

    shows_failures = False  # The column of solved runs has them.

    scores_word = "times"
    worse_word = "slower"
    outliers_word = "far slower runs"
    failures_word = "not solved"
    on_maximising = "maximise plays no part in tuning for time: a number that is reported is a time"
    on_test = "No run of the test was capped."
    on_own_solver = ""

    @property
    def run_label(self) -> str:
        return self._counted[0].upper() + self._counted[1:]

    @property
    def explanation(self) -> str:
        return (
            f"{self.name} is the mean of the {self._counted}, with {self.measure.penalty:g} times "
            "the cutoff for a run that fails or times out. Without a cutoff, the longest run "
            "stands in."
        )

    @property
    def _counted(self) -> str:
        if self.measure.counts_evaluations:
            return "evaluations until a hit"
        return "time or work, as the solver reports it" if self.measure.reported else "CPU seconds"

    @property
    def aim(self) -> str:
        return ", for time"

    @property
    def goal(self) -> str:
        return "is tuned for time"

    @property
    def unit(self) -> str:
        measure = self.measure
        if measure.counts_evaluations:
            return "evaluations"
        # What a solver reports is taken for seconds if it is near our clock's.
        is_near = measure.clocked / 2 <= measure.reported <= 1.2 * measure.clocked
        return _SECONDS if is_near and not measure.is_work else "reported units"

    def text(self, score: float | None) -> str:
        return duration(score) if self.unit == _SECONDS else number(score)

    @property
    def known_name(self) -> str:
        return self.name if self.unit == _SECONDS else self.name_with_unit  # Seconds have theirs.

    def means(self, old: Summary, new: Summary) -> str:
        figures = f"{self.name} {self.text(new.score)} against {self.text(old.score)}"
        return figures if self.unit == _SECONDS else f"{figures} {self.unit}"

    def difference(self, size: float) -> str:
        figure = duration(size) if self.unit == _SECONDS else f"{rough(size)} {self.unit}"
        return f"{figure} in {self.name}"

    def paper_cell(self, runs: Sequence[Run]) -> str:
        return with_deviation([self.measure.score(run.instance, run.cost) for run in runs], number)

    def lead(self, old: Summary, new: Summary) -> str:
        if old.score and new.score:
            return str(SpeedUp(old.score / new.score))
        return super().lead(old, new)

    def headline(
        self,
        old: Summary,
        new: Summary,
        speed_up: SpeedUp | None,
        by_clock: tuple[float, float] | None,
    ) -> str:
        parts = [f"{speed_up}, with {self.means(old, new)}" if speed_up else self.means(old, new)]
        if by_clock:
            before, after = map(duration, by_clock)
            parts.append(f"{after} a run against {before} by the clock, over all test runs")
        if new.time_outs or old.time_outs:
            parts.append(f"{counted(new.time_outs, 'time-out')} against {old.time_outs:,}")
        return "; ".join(parts)

    def evidence(self, old: Summary, new: Summary, interval: tuple[float, float]) -> str:
        return f"{counted(new.runs, 'run')} each, 95 % interval"

    def figures(self, summary: Summary, of_one_instance: bool = False) -> dict[str, str]:
        return {
            self.known_name: self.text(summary.score),
            "solved": f"{summary.runs - summary.failures:,} of {summary.runs:,}",
            "CPU time": duration(summary.cpu_seconds),
        }

    @property
    def tracked_columns(self) -> list[str]:
        key = self.measure.key
        return [f"test_{key}", key, "speed_up", "time_outs", "capped", "cpu_seconds", "runs"]

    @property
    def run_columns(self) -> tuple[str, ...]:
        return ("time", "penalised_time", "cap", "status", "answer")

    def run_cells(self, run: Run, answers: Answers) -> list[object]:
        is_wrong = answers.is_wrong(run)
        (run,) = answers.with_giving_up([run])
        if run.status is Status.GAVE_UP:
            status = "flagged" if is_wrong else "given up"
        elif run.has_finished:
            status = "flagged" if is_wrong else "solved"
        elif run.capped:
            status = "capped"
        else:
            status = "timed out" if run.timed_out else "failed"
        return [run.cost, self.measure.score(run.instance, run.cost), run.cap, status, run.answer]

    @property
    def paper_figure(self) -> str:
        return "penalised time"

    def test_plots(self, has_budget: bool, has_traces: bool) -> tuple[str, ...]:
        return ("cactus", "by instance")

    def export_fields(
        self, baseline: Values, runs: Iterable[Run], has_budget: bool, speed_up: SpeedUp | None
    ) -> dict[str, Any]:
        timing = Timing(
            penalty=self.measure.penalty,
            is_by_our_clock=not has_budget and all(run.reported is None for run in runs),
            baseline=baseline,
            speed_up=speed_up.ratio if speed_up else None,
            interval=speed_up.bounds if speed_up else None,
        )
        return {"timing": timing}
