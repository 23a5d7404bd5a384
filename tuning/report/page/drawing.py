"""What all plots share: colours, axes, and the way into a page."""

import base64
import contextlib
import io
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

GREY, BLUE, ORANGE = "#8a919c", "#1f6fc4", "#d9730d"
_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#eceef1",
    "legend.frameon": False,
    "text.parse_math": False,  # A dollar sign in a name is a dollar sign.
    "svg.hashsalt": "swarmtune",
    "svg.fonttype": "none",  # Text stays text, for the browser to draw.
    "pdf.fonttype": 42,  # Publishers refuse type 3.
    "font.sans-serif": ["DejaVu Sans", "Verdana"],  # They are about as wide.
    "axes.titley": 1,  # Or it would measure everything, to place a title that is not there.
}
# In points.
_WIDTH, _NARROWEST_AXES = 403, 150
_EDGE, _LINE, _TICK, _OVERHANG = 3, 14, 7, 20


@dataclass
class Plot:
    title: str
    caption: str
    svg: bytes = b""
    pdf: bytes = b""  # Only of one that is for a paper.

    @property
    def source(self) -> str:
        return f"data:image/svg+xml;base64,{base64.b64encode(self.svg).decode()}"


@contextlib.contextmanager
def drawing(
    plot: Plot, height: float = 3.2, width: float = _WIDTH, for_paper: bool = False
) -> Iterator[Any]:
    """Axes to draw on; the picture is in `plot` afterwards. Its height is in inches."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About glyphs that the font lacks, and empty axes.
        figure = Figure(figsize=(width / 72, height), dpi=72)
        figure.set_layout_engine("none")
        yield (axes := figure.add_axes((0, 0, 1, 1)))
        _make_room(figure, axes)
        buffer = io.BytesIO()
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
        plot.svg = buffer.getvalue()
        if for_paper:
            figure.savefig(buffer := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
            plot.pdf = buffer.getvalue()


def _make_room(figure: Figure, axes: Any) -> None:
    """Make room for the labels and the legend, in half the time of Matplotlib's own layouts."""
    width, height = figure.bbox.size
    ruler = RendererSVG(width, height, io.StringIO())
    low, high = sorted(axes.get_ylim())
    shown = (each for each in axes.get_yticklabels() if low <= each.get_position()[1] <= high)
    ticks = _TICK + max((each.get_window_extent(ruler).width for each in shown), default=0)
    left = _EDGE + _LINE * bool(axes.get_ylabel()) + ticks
    bottom, top = _EDGE + (1 + bool(axes.get_xlabel())) * _LINE + _TICK / 2, _LINE
    if (legend := axes.get_legend()) and legend.get_bbox_to_anchor().y0 > 0:
        top = max(top, _EDGE + legend.get_window_extent(ruler).y1 - height)
    inner = max(width - left - _OVERHANG, _NARROWEST_AXES), height - bottom - top
    width = left + inner[0] + _OVERHANG
    figure.set_figwidth(width / 72)
    axes.set_position((left / width, bottom / height, inner[0] / width, inner[1] / height))
    axes.xaxis.set_label_coords(0.5, -(_LINE + _TICK) / inner[1])
    axes.yaxis.set_label_coords(-(ticks + _LINE / 3) / inner[0], 0.5)


def fit_scale(axes: Any, axis: Literal["x", "y"], values: Iterable[float | None]) -> None:
    """Logarithmic where the values span orders of magnitude, with room for 0 if it is there."""
    finite = np.array(list(values), float)
    finite = finite[np.isfinite(finite)]
    sizes = np.abs(finite[finite != 0])
    if len(sizes) and sizes.max() > 20 * sizes.min():
        if finite.min() > 0:
            axes.set(**{f"{axis}scale": "log"})
        else:
            linear = 10 ** np.floor(np.log10(max(sizes.min(), sizes.max() * 1e-12)))
            getattr(axes, f"set_{axis}scale")("symlog", linthresh=linear, linscale=0.6)
            axes.autoscale()
            if finite.min() == 0:
                getattr(axes, f"set_{axis}lim")(-0.2 * linear, None)
        plain_ticks(axes, axis)


def plain_ticks(axes: Any, axis: Literal["x", "y"], most: int = 9) -> None:
    ticks = getattr(axes, f"{axis}axis")
    ticks.set_major_formatter(FuncFormatter(lambda value, position: f"{value:g}"))
    low, high = ticks.get_view_interval()
    if ticks.get_scale() == "log" and high < 200 * low:  # Powers of ten alone would be too few.
        is_roomy = most > 5 or high < 30 * low
        ticks.set_major_locator(LogLocator(subs=(1, 2, 5) if is_roomy else (1, 3)))
    ticks.set_minor_locator(NullLocator())
