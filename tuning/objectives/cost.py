"""Tuning for the cost that a run ends with."""

from collections.abc import Iterable, Sequence
from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.errors import RelativeError, error_measure
from swarmtune.tuning.objectives.measure import Measure, SpeedUp, Summary
from swarmtune.tuning.objectives.objective import Objective, Scales
from swarmtune.tuning.objectives.presentation import (
    Figures,
    Presentation,
    fields_of,
    lead_figures,
    with_deviation,
)
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.text.formatting import amount, duration, listed, number, rough, share


class Cost(Objective):
    name = "cost"
    code = ""
    trades_off = True

    def value(self, run: Run, job: Job) -> float:
        assert run.cost is not None
        return run.cost

    def request(self, job: Job) -> Job:
        return job  # A run's cost is its value already.

    def measure(
        self, instances: Sequence[InstanceRecord], scales: Scales | None = None
    ) -> RelativeError:
        if scales is not None:
            instances = [
                each.model_copy(update={"scale": scales.get(each.fingerprint)})
                for each in instances
            ]
        return error_measure(instances)

    def presentation(self, measure: Measure) -> "CostPresentation":
        assert isinstance(measure, RelativeError)
        return CostPresentation(measure)


class CostPresentation(Presentation[RelativeError]):
    trial_fields = ("runs", "failures", "cost", "score", "hit_rate", "cpu_seconds")
    shows_published = True
    scores_word = "errors"
    cost_word = "cost"
    on_own_solver = "A verdict speaks for the cost alone: see the CPU times for its price."

    def __init__(self, measure: RelativeError) -> None:
        super().__init__(measure)
        self.json_fields = ("arpe", "hit_rate", "cpu_seconds")
        self.tracked_fields = (*self.json_fields, "runs")
        self.tracked_totals = ()
        if measure.shows_costs:
            self.json_fields += ("cost", "failures")
            self.tracked_fields += ("cost",)
            self.tracked_totals = ("failures",)

    @property
    def run_label(self) -> str:
        return self.measure.run_label

    @property
    def explanation(self) -> str:
        return self.measure.explanation

    @property
    def aim(self) -> str:
        return ""

    @property
    def goal(self) -> str:
        return "maximises its cost" if self._sign < 0 else "minimises its cost"

    @property
    def _sign(self) -> int:
        return next(iter(self.measure.instances.values())).sign

    def text(self, score: float | None) -> str:
        return number(score)

    @property
    def _leads_with_cost(self) -> bool:
        """Say whether the scores count from the best costs seen, which differ between studies."""
        return self.measure.shows_costs and self.measure.is_provisional

    @property
    def known_name(self) -> str:
        return f"mean {self.cost_word}" if self._leads_with_cost else self.name

    def known_mean(self, summary: Summary) -> str:
        return amount(summary.cost) if self._leads_with_cost else super().known_mean(summary)

    def headline(
        self,
        old: Summary,
        new: Summary,
        speed_up: SpeedUp | None,
        by_clock: tuple[float, float] | None,
    ) -> str:
        text = self.means(old, new)
        if not self._leads_with_cost:
            return text
        if old.cost and new.cost and old.cost * new.cost > 0 and old.cost != new.cost:
            change = 100 * (new.cost - old.cost) / abs(old.cost)
            text += f", {rough(abs(change))} % {'lower' if change < 0 else 'higher'}"
        return text + self._qualifications(old, new)

    def _qualifications(self, old: Summary, new: Summary) -> str:
        """Return the clauses that a reader needs after two mean costs."""
        text = ", where higher is better" if self._sign < 0 else ""
        if old.failures or new.failures:
            text += ", with each failed run counted as a bad one"
        return text

    def evidence(self, old: Summary, new: Summary, interval: tuple[float, float]) -> str:
        # One noisy run may have set an instance's scale, so these are no percentages of its cost.
        what = f"the difference in {self.name}" if self._leads_with_cost else "the difference"
        return f"95 % interval of {what} {number(interval[0])} to {number(interval[1])}"

    def lead(self, old: Summary, new: Summary) -> str:
        if self.measure.shows_costs:
            return f"{amount(new.cost)} against {amount(old.cost)}"
        return super().lead(old, new)

    def tracked_lead(self, old: Summary, new: Summary) -> Figures:
        if self.measure.shows_costs:
            return lead_figures("cost", old.cost, new.cost, self._sign)
        return super().tracked_lead(old, new)

    def footnote(self, old: Summary, new: Summary) -> str:
        if self._leads_with_cost:
            return ""
        line = f"Mean {self.cost_word}: {amount(new.cost)} tuned, against {amount(old.cost)}"
        return line + self._qualifications(old, new)

    def caveats(self, runs: Iterable[Run], has_budget: bool) -> list[str]:
        measure, instances = self.measure, self.measure.instances.values()
        notes = [measure.caveat] if measure.caveat else []
        if unknown := [each.name for each in instances if not each.best_known]:
            which = "" if len(unknown) == len(instances) else f" for {listed(unknown)}"
            notes.append(
                f"No best-known value{which}: {self.name} is measured from the best cost seen in "
                "this study, and no hit rate is claimed."
            )
        for each in instances:
            seen = measure.best_seen.get(each.fingerprint)
            if each.best_known and seen is not None and each.best_known.is_beaten(seen):
                notes.append(
                    f"A new best for {each.name}: {each.shown(seen):.12g}, where "
                    f"{each.shown(each.best_known.value):.12g} was the best known. "
                    "That run is in runs.csv."
                )
        return notes

    def figures(self, summary: Summary, of_one_instance: bool = False) -> dict[str, str]:
        measure, cells = self.measure, self._score_cells(summary, of_one_instance)
        if self._leads_with_cost:
            cells = {"mean cost": amount(summary.cost)} | cells
        elif measure.shows_costs:
            cells["mean cost"] = amount(summary.cost)
        if not measure.shows_costs or any(each.best_known for each in measure.instances.values()):
            cells["hit rate"] = share(summary.hit_rate)
        return cells | {"CPU time": duration(summary.cpu_seconds)}

    def _score_cells(self, summary: Summary, of_one_instance: bool) -> dict[str, str]:
        heading, field = self.measure.by_one_instance if of_one_instance else (self.name, "score")
        return {heading: self.text(getattr(summary, field))}

    def tracked(self, summary: Summary) -> Figures:
        return fields_of(summary, self.tracked_fields)

    @property
    def tracked_columns(self) -> list[str]:
        others = [name for name in self.tracked_fields if name != "arpe"]
        return [f"test_{self.measure.key}", self.measure.key, *others]

    @property
    def tracked_tags(self) -> dict[str, str]:
        if all(each.best_known for each in self.measure.instances.values()):
            return {}
        return {"arpe_from": "the best cost seen, where none is known"}

    @property
    def run_columns(self) -> tuple[str, ...]:
        return ("cost", "error", "hit")

    def run_cells(self, run: Run, answers: Answers) -> list[object]:
        measure, hit = self.measure, self.measure.hit(run)
        error = None if run.cost is None else measure.error(run.instance, run.cost)
        return [measure.result(run), error, None if hit is None else int(hit)]

    @property
    def paper_figure(self) -> str:
        if self.measure.shows_costs:
            return "cost"
        return "error" if self.measure.is_logarithmic else "error (%)"

    def paper_cell(self, runs: Sequence[Run]) -> str:
        if self.measure.shows_costs:
            return with_deviation([self.measure.result(run) for run in runs], amount)
        return with_deviation([self.measure.error(run.instance, run.cost) for run in runs], number)

    def test_plots(self, has_budget: bool, has_traces: bool) -> tuple[str, ...]:
        if has_budget:
            return ("convergence", "time to target")
        return ("convergence", "pairs") if has_traces else ("pairs",)

    def export_fields(
        self, baseline: Values, runs: Iterable[Run], has_budget: bool, speed_up: SpeedUp | None
    ) -> dict[str, Any]:
        return {}
