"""The columns and the words by which the terminal, the report and MLflow show a measure."""

from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, stdev
from typing import Any, Generic, TypeVar

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.measure import Measure, SpeedUp, Summary
from swarmtune.tuning.text.formatting import amount, duration, number, rough

Shown = TypeVar("Shown", bound=Measure)
Figures = dict[str, float | None]


class Presentation(Generic[Shown]):
    """Suits any plain mean. Where a method takes two summaries, the baseline's comes first."""

    # The fields of a `Summary` that stand beside the score:
    json_fields: tuple[str, ...] = ("cpu_seconds", "failures")
    tracked_fields: tuple[str, ...] = ("cpu_seconds", "runs")  # In MLflow, also for each instance.
    tracked_totals: tuple[str, ...] = ("failures",)  # In MLflow, for a whole row.
    trial_fields: tuple[str, ...] = ("runs", "failures", "score", "cpu_seconds")

    shows_failures = True  # In a column of their own, if there are any.
    shows_published = False  # A paper's figures are comparable with ours.

    scores_word = "values"
    worse_word = "worse"
    outliers_word = "ruinous runs"
    failures_word = "bad runs"
    on_maximising = ""  # A warning for a solver that maximises.
    on_test = ""  # What the report adds about the test,
    on_own_solver = "See the CPU times for the price of a gain."  # and about a user's solver.

    def __init__(self, measure: Shown) -> None:
        self.measure = measure

    # Words.

    @property
    def name(self) -> str:
        """Return the name of a mean score."""
        return self.measure.name

    @property
    def run_label(self) -> str:
        """Return the name of one run's score, as on an axis."""
        return self.name

    @property
    def explanation(self) -> str:
        return f"The measure is the mean {self.name}. Lower is better."

    @property
    def aim(self) -> str:
        """Return what follows a study's instances where it is announced."""
        return f", for {self.name}"

    @property
    def goal(self) -> str:
        """Return what is said of a solver that is tuned for the measure."""
        return f"is tuned for {self.name}"

    def text(self, score: float | None) -> str:
        return amount(score)

    @property
    def unit(self) -> str:
        """Return the unit of a score, if its name leaves that open."""
        return ""

    @property
    def name_with_unit(self) -> str:
        """Return the name of a mean score, for an axis or a heading over bare numbers."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def difference(self, size: float) -> str:
        """Return an estimate of the difference between two mean scores, with its unit."""
        return f"{rough(size)} in {self.name}"

    @property
    def known_name(self) -> str:
        """Return the name of the mean that stands in front: one that the user knows."""
        return self.name

    def known_mean(self, summary: Summary) -> str:
        """Return that mean."""
        return self.text(summary.score)

    def means(self, old: Summary, new: Summary) -> str:
        return f"{self.known_name} {self.known_mean(new)} against {self.known_mean(old)}"

    def lead(self, old: Summary, new: Summary) -> str:
        """Say how far a search's leader is ahead."""
        return self.means(old, new)

    def tracked_lead(self, old: Summary, new: Summary) -> Figures:
        """Return the same as metrics."""
        return lead_figures(self.measure.key, old.score, new.score)

    def headline(
        self,
        old: Summary,
        new: Summary,
        speed_up: SpeedUp | None,
        by_clock: tuple[float, float] | None,
    ) -> str:
        """Return the figures with which a verdict opens."""
        return self.means(old, new)

    def evidence(self, old: Summary, new: Summary, interval: tuple[float, float]) -> str:
        """Return what stands between those and the p-value."""
        return f"95 % interval of the difference {number(interval[0])} to {number(interval[1])}"

    def remarks(self, old: Summary, new: Summary) -> list[str]:
        """Return the sentences that follow a verdict."""
        return []

    def footnote(self, old: Summary, new: Summary) -> str:
        """Return the line, if any, under a verdict that is printed from Python."""
        return self.explanation

    def caveats(self, runs: Iterable[Run], has_budget: bool) -> list[str]:
        """Return what a reader must know of the measure, given all of a study's runs."""
        return []

    # Columns.

    def figures(self, summary: Summary, of_one_instance: bool = False) -> dict[str, str]:
        """Return the cells of a table's row, under their headings."""
        return {self.name: self.text(summary.score), "CPU time": duration(summary.cpu_seconds)}

    def scores(self, summary: Summary) -> Figures:
        """Return the scores, under their keys in JSON and in MLflow."""
        return {self.measure.key: summary.score}

    def tracked(self, summary: Summary) -> Figures:
        """Return what MLflow has of one instance, or of one set of them."""
        return self.scores(summary) | fields_of(summary, self.tracked_fields)

    @property
    def tracked_columns(self) -> list[str]:
        """List the metrics that MLflow's run table shows. It is sorted by the first."""
        return [f"test_{self.measure.key}", self.measure.key, *self.tracked_fields]

    @property
    def tracked_tags(self) -> dict[str, str]:
        return {}

    @property
    def run_columns(self) -> tuple[str, ...]:
        """List the headings of `run_cells` in runs.csv."""
        return ("value", "cost")

    def run_cells(self, run: Run, answers: Answers) -> list[object]:
        return [run.cost, self.measure.instances[run.instance].shown(run.final_cost)]

    @property
    def paper_figure(self) -> str:
        """Return the name of what `paper_cell` shows."""
        return self.name

    def paper_cell(self, runs: Sequence[Run]) -> str:
        """Return the mean and the standard deviation of one instance's runs."""
        scores = [self.measure.score(run.instance, run.cost) for run in runs]
        return with_deviation(scores, self.text)

    def test_plots(self, has_budget: bool, has_traces: bool) -> tuple[str, ...]:
        """Name the plots of a test, among those that `report/page/writing.py` lists."""
        return ("pairs",)

    def export_fields(
        self, baseline: Values, runs: Iterable[Run], has_budget: bool, speed_up: SpeedUp | None
    ) -> dict[str, Any]:
        """Return the fields by which an export tells its objective."""
        return {"objective": self.measure.name}


def lead_figures(name: str, old: float | None, new: float | None, sign: int = 1) -> Figures:
    """Return the defaults' mean and the incumbent's, with the gain in percent of the first."""
    gain = 100 * sign * (old - new) / abs(old) if old and new is not None else None
    return {f"defaults_{name}": old, f"incumbent_{name}": new, "gain_over_defaults_percent": gain}


def fields_of(summary: Summary, names: Iterable[str]) -> Figures:
    return {name: getattr(summary, name) for name in names}


def with_deviation(values: Sequence[Any], text: Callable[[float], str]) -> str:
    mean = text(fmean(values))
    return f"{mean} ± {number(stdev(values))}" if len(values) > 1 else mean
