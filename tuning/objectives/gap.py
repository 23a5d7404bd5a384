"""Tuning for the optimality gap that an exact solver has left at its time limit."""

from collections.abc import Iterable

from swarmtune.tuning.ledger.run import Run, by_instance
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.objectives.objective import Objective
from swarmtune.tuning.objectives.presentation import Presentation
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.text.formatting import listed, number, rough

_OPEN = 100  # The gap of a run that lacks a bound. One without a solution has more.


class OptimalityGap(Objective):
    """The plain mean of the runs' costs, which are percentages and so need no scale."""

    name = "optimality_gap"
    code = ""
    is_repeatable = False  # Most solvers keep their limit by a clock.

    def value(self, run: Run, job: Job) -> float:
        assert run.cost is not None
        return run.cost

    def presentation(self, measure: Measure) -> Presentation:
        return GapPresentation(measure)


class GapPresentation(Presentation[Measure]):
    """Shows a gap as the percentage that it is."""

    @property
    def name(self) -> str:
        return "gap"

    @property
    def explanation(self) -> str:
        return (
            "The gap is the distance between a run's best solution and its bound, in percent of "
            "the larger. It is 100 without a bound, and 200 without a solution. Lower is better."
        )

    def text(self, score: float | None) -> str:
        return number(score) if score is None else f"{number(score)} %"

    @property
    def unit(self) -> str:
        return "%"

    def difference(self, size: float) -> str:
        return f"{rough(size)} points of the gap"

    def caveats(self, runs: Iterable[Run], has_budget: bool) -> list[str]:
        gaps = by_instance(run for run in runs if run.cost is not None)
        names = [
            self.measure.instances[key].name
            for key, own in gaps.items()
            if all((run.cost or 0) >= _OPEN for run in own)
        ]
        if not names:
            return []
        return [
            f"No run had both a solution and a bound of its sign on {listed(names)}, so the gap "
            "tells little there. Give the runs longer, with --set time_limit=SECONDS."
        ]
