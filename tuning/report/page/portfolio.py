"""The picture of which instances a selector gives which configuration."""

from collections import Counter

import numpy as np

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.comparison.portfolio import PortfolioOutcome
from swarmtune.tuning.report.page.drawing import Plot, drawing, fit_scale
from swarmtune.tuning.report.portfolio import selected_members

_MARKERS = "os^DvPX*"


def selection_plot(portfolio: PortfolioOutcome) -> Plot | None:
    """Return the instances by the two features that the selector asks for first or most."""
    selector, outline = portfolio.record.selector, portfolio.record.outline
    if not (selector and outline and portfolio.is_taken):
        return None
    picks = selected_members(portfolio)
    uses = Counter(name for tree in selector.trees for name in tree.features)
    names = [
        *outline.features,
        *(name for name, _ in uses.most_common()),
        *picks[0][0].features.values,
    ]
    across, *others = dict.fromkeys(names)
    places = np.array(
        [[each.features.values[name] for name in (across, *others[:1])] for each, _ in picks]
    )
    if not others:  # The members then take the place of a second feature.
        places = np.column_stack([places, [at + 1 for _, at in picks]])
    plot = Plot("Which instances get which configuration", "The hollow ones were unseen.")
    with drawing(plot) as axes:
        unseen, members = np.array([each.unseen for each, _ in picks]), [at for _, at in picks]
        for member in sorted(set(members)):
            style = {"marker": _MARKERS[member % len(_MARKERS)], "s": 22, "color": f"C{member}"}
            gets = np.equal(members, member)
            axes.scatter(*places[gets & ~unseen].T, label=str(member + 1), **style)
            axes.scatter(*places[gets & unseen].T, **style | {"facecolors": "none"})
        if _is_skewed(places[:, 0]):
            fit_scale(axes, "x", places[:, 0])
        if _is_skewed(places[:, 1]):
            fit_scale(axes, "y", places[:, 1])
        axes.set(xlabel=across, ylabel=others[0] if others else "configuration")
        if not others:
            axes.set_yticks(np.unique(places[:, 1]))
        axes.legend(ncols=8, loc="lower left", bbox_to_anchor=(0, 1), columnspacing=1)
    return plot


def _is_skewed(values: Reals) -> bool:
    """Say whether a linear axis would crowd half of the values into a tenth of it."""
    return bool(values.min() >= 0 and values.max() > 10 * np.median(values))
