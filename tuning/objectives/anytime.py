"""Tuning for the *anytime cost*: the mean of a run's best cost so far, at even steps of effort."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.cost import Cost, CostPresentation
from swarmtune.tuning.objectives.errors import RelativeError
from swarmtune.tuning.objectives.measure import Measure, SpeedUp, Summary
from swarmtune.tuning.objectives.presentation import Figures
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.job import Job, NoValueError
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.targets.traces import STEPS


class Anytime(Cost):
    name = "anytime"
    trades_off = False

    def value(self, run: Run, job: Job) -> float:
        """Return its anytime cost. Without a cost at every step it fails, or silence would pay."""
        efforts, steps = [effort for effort, _ in run.trace], job.steps
        if not efforts or efforts[0] > steps[0]:
            raise NoValueError(
                f"its progress has no cost by an effort of {steps[0]:g}, 1/{STEPS} of the whole"
            )
        costs = [run.trace[bisect_right(efforts, step) - 1][1] for step in steps]
        mean, known = math.fsum(costs) / STEPS, job.instance.best_known
        if job.instance.data.logarithmic and known:  # As their measure averages.
            orders = (math.log(max(cost - known.value, known.tolerance)) for cost in costs)
            mean = known.value + math.exp(math.fsum(orders) / STEPS)
        run.final_cost = costs[-1]  # What it found beyond its horizon does not count.
        return min(max(mean, costs[-1]), costs[0])

    def check(self, targets: Sequence[Target], instances: Sequence[Instance]) -> None:
        own = [target for target in targets if not isinstance(target, BuiltIn)]
        for target in own:
            if not target.traits.horizon:
                raise InputError(
                    f"for anytime quality, {target.name} must report its progress, and have a "
                    "horizon: the effort up to which that counts"
                )
        if len({target.traits.horizon for target in own}) > 1:
            raise InputError("for anytime quality, all need the same horizon")

    def request(self, job: Job) -> Job:
        return replace(job, valuation=self)

    def presentation(self, measure: Measure) -> "AnytimePresentation":
        assert isinstance(measure, RelativeError)
        return AnytimePresentation(measure)


class AnytimePresentation(CostPresentation):
    shows_published = False
    cost_word = "anytime cost"

    @property
    def name(self) -> str:
        return f"anytime {self.measure.name}"

    @property
    def run_label(self) -> str:
        return f"Anytime {self.measure.run_label.lower()}"

    @property
    def explanation(self) -> str:
        return (
            f"{self.measure.explanation} Each run counts with the mean of its best cost so far, "
            "after each twentieth of its effort; hits and figures at the end go by the last of "
            "those."
        )

    @property
    def aim(self) -> str:
        return ", for anytime quality"

    def remarks(self, old: Summary, new: Summary) -> list[str]:
        figures = f"{self.text(new.final_score)} against {self.text(old.final_score)}"
        return [f"At the end of a run, its {self.measure.name} is {figures}."]

    def caveats(self, runs: Iterable[Run], has_budget: bool) -> list[str]:
        notes = [
            *super().caveats((), has_budget),
            "Errors and costs are anytime ones: each run counts with the mean of its best so far, "
            "after each twentieth of its effort.",
        ]
        if all(run.cost == run.final_cost for run in runs):
            notes.append(
                "No run gained after its first twentieth, so only final costs counted. "
                f"Is the {'budget' if has_budget else 'horizon'} too large?"
            )
        return notes

    def _score_cells(self, summary: Summary, of_one_instance: bool) -> dict[str, str]:
        return {self.name: self.text(summary.score), "at the end": self.text(summary.final_score)}

    def scores(self, summary: Summary) -> Figures:
        return {f"final_{self.measure.key}": summary.final_score} | super().scores(summary)

    @property
    def run_columns(self) -> tuple[str, ...]:
        return (*super().run_columns, "final_cost")

    def run_cells(self, run: Run, answers: Answers) -> list[object]:
        final_cost = self.measure.instances[run.instance].shown(run.final_cost)
        return [*super().run_cells(run, answers), final_cost]

    def export_fields(
        self, baseline: Values, runs: Iterable[Run], has_budget: bool, speed_up: SpeedUp | None
    ) -> dict[str, Any]:
        return {"anytime": True}
