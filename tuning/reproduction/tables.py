"""A paper's tables, with our figure and the published one side by side."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import stats

from algorithms.core.structure import Reals
from tuning.analysis.figures import MISSING, number
from tuning.analysis.metrics import Summary, Yardstick
from tuning.analysis.statistics import paired_t
from tuning.data.published import paper_figures
from tuning.records import InstanceRecord
from tuning.report.formats import Table
from tuning.reproduction.protocol import Layout, Protocol
from tuning.reproduction.running import Cell

_LEVELS = (0.9995, 0.995, 0.99, 0.95)
_COSTS = ("best", "worst")


def _costs(cell: Cell) -> Reals:
    """Two optima may differ in their last bits, which is no difference to test."""
    costs, known = np.array([run.cost for run in cell.runs], float), cell.case.best_known
    if known:
        costs[np.abs(costs - known.value) <= known.tolerance] = known.value
    return costs


def _summary(cell: Cell) -> Summary:
    return Yardstick([InstanceRecord.of(cell.case)], cell.runs).summary(cell.runs)


_STATISTICS: dict[str, Callable[[Cell], float | None]] = {
    "best": lambda cell: _costs(cell).min(),
    "worst": lambda cell: _costs(cell).max(),
    "deviation": lambda cell: float((_costs(cell) - _costs(cell)[0]).std(ddof=1)),
    "arpe": lambda cell: _summary(cell).arpe,
    "hit_rate": lambda cell: _summary(cell).hit_rate,
    "cpu_seconds": lambda cell: _summary(cell).cpu_seconds,
}


def build_table(paper: str, protocol: Protocol, layout: Layout, cells: Sequence[Cell]) -> Table:
    own = [cell for cell in cells if cell.experiment == layout.experiment]
    by_place = {(cell.contender, cell.case.name): cell for cell in own}
    contenders = layout.contenders or protocol.experiments[layout.experiment].contenders
    rows = []
    for case in {cell.case.name: cell.case for cell in own}.values():
        for contender in contenders:
            compared = [by_place[name, case.name] for name in contender.split(" - ")]
            printed = paper_figures(paper).get((contender, case.known_as or case.name), {})
            row = [case.name, contender] if contenders[1:] else [case.name]
            for statistic in layout.statistics:
                row += [_ours(statistic, compared), printed.get(statistic) or MISSING]
            rows.append(row)
    names = ["instance", "solver"] if contenders[1:] else ["instance"]
    headings = [text for each in layout.statistics for text in (each.replace("_", " "), "paper")]
    return Table(layout.title, names + headings, rows, len(names))


def _ours(statistic: str, cells: list[Cell]) -> str:
    if len(cells) == 1:
        figure = _STATISTICS[statistic](cells[0])
        return f"{figure:.2f}" if statistic in _COSTS else number(figure)
    test = paired_t(_costs(cells[0]) - _costs(cells[1]))
    if statistic == "confidence":
        return confidence(test.t, len(cells[0].runs))
    return number(getattr(test, statistic))


def confidence(t: float, runs: int) -> str:
    """The highest of the usual levels at which a one-sided test finds the second one better."""
    reached = (level for level in _LEVELS if t > stats.t.ppf(level, runs - 1))
    return next((f"{100 * level:g} %" for level in reached), "none")
