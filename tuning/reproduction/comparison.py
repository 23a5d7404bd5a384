"""A paper's tables and graphs, with our figure and the published one side by side."""

from collections.abc import Iterator, Sequence

import numpy as np

from swarmtune.tuning.instances.public.published import paper_figures
from swarmtune.tuning.report.page.drawing import Plot, drawing, fit_scale
from swarmtune.tuning.report.page.formats import Table
from swarmtune.tuning.reproduction.cells import Cell
from swarmtune.tuning.reproduction.figures import STANDINGS, compare, costs_of, describe, standing
from swarmtune.tuning.reproduction.paper import Layout, Protocol
from swarmtune.tuning.text.formatting import MISSING

_LEAST_ERROR = 1e-16  # For a logarithmic axis.


def _by_instance(cells: Sequence[Cell], experiment: str) -> dict[str, dict[str, Cell]]:
    groups: dict[str, dict[str, Cell]] = {}
    for cell in cells:
        if cell.name == experiment:
            groups.setdefault(cell.instance.name, {})[cell.contender] = cell
    return groups


def build_table(paper: str, protocol: Protocol, layout: Layout, cells: Sequence[Cell]) -> Table:
    contenders = layout.contenders or protocol.experiments[layout.experiment].contenders
    instances = _by_instance(cells, layout.experiment)
    groups = {
        instance: {name: [cell] for name, cell in own.items()}
        for instance, own in instances.items()
        if instance in (layout.instances or [instance])
    }
    if layout.overall:
        groups = {
            layout.experiment: {
                name: [own[name] for own in instances.values()] for name in contenders
            }
        }
    rows = []
    for place, group in groups.items():
        for contender in contenders:
            printed = paper_figures(paper).get((contender, place), {})
            row = [place, contender] if contenders[1:] else [place]
            for name in layout.statistics:
                row += [_ours(name, contender, group), printed.get(name) or MISSING]
            rows.append(row)
    names = ["set" if layout.overall else "instance", "solver"][: 1 + bool(contenders[1:])]
    labels = [each.replace("_", " ").replace("@", " at ") for each in layout.statistics]
    headings = [text for label in labels for text in (label, "paper")]
    return Table(layout.title, names + headings, rows, len(names))


def _ours(statistic: str, contender: str, group: dict[str, list[Cell]]) -> str:
    if statistic in STANDINGS:
        return standing(statistic, contender, group)
    if " - " in contender:
        return compare(statistic, *(group[name][0] for name in contender.split(" - ")))
    return describe(statistic, group[contender])


def graphs(protocol: Protocol, cells: Sequence[Cell]) -> Iterator[Plot]:
    for name, experiment in protocol.experiments.items():
        for instance, own in _by_instance(cells, name).items() if experiment.graphs else ():
            plot = Plot(instance, "Median error.")
            with drawing(plot, 2.6) as axes:
                for label, cell in own.items():
                    assert cell.instance.best_known
                    optimum = 0 if experiment.errors else cell.instance.best_known.value
                    spent = np.linspace(0, max(run.evaluations for run in cell.runs), 51)[1:]
                    errors = [np.median(costs_of(cell, at)) - optimum for at in spent]
                    axes.plot(spent, np.maximum(errors, _LEAST_ERROR), label=label)
                axes.set(xlabel="evaluations")
                fit_scale(axes, "y", (error for line in axes.lines for error in line.get_ydata()))
                axes.legend(fontsize=8)
            yield plot
