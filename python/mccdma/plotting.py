# SPDX-License-Identifier: GPL-3.0-or-later
"""The style, sizes and formats of every plot: fit for a journal's page, and for greyscale.

    with plotting.figure() as figure:
        figure.subplots().plot(x, y, label="measured", **plotting.curve(0))
        data = plotting.render(figure, plotting.format_of(path))

Importing this module does not need Matplotlib.
"""

import contextlib
import importlib.util
import io
import os
import textwrap
from typing import Any, Iterator

from .packages import install

FORMATS = ("png", "svg", "pdf")
COLUMN, PAGE = 3.5, 7.16  # inches: one and both columns of a two-column journal
POINTS, SMALL_POINTS = 8, 7  # the sizes of text
DPI = 300
MARKERS = "os^Dp<>hX*"
# Okabe and Ito's colours for colour-blind readers, ordered so that neighbours differ in grey.
COLORS = ("#000000", "#D55E00", "#56B4E9", "#0072B2", "#E69F00", "#009E73", "#CC79A7")
DASHES = ((4, 2), (1, 1.5), (6, 1.5, 1, 1.5), (4, 1, 1, 1, 1, 1), (10, 2), (1, 3.5), (2, 1, 2, 4),
          (1, 1, 1, 1, 1, 4))
LETTERS_AN_INCH = 15  # of a title
STYLE = {
    "font.size": POINTS, "axes.titlesize": POINTS, "figure.titlesize": POINTS,
    "xtick.labelsize": POINTS, "ytick.labelsize": POINTS, "legend.fontsize": SMALL_POINTS,
    "axes.linewidth": 0.6, "lines.linewidth": 1.0, "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7, "grid.linewidth": 0.4, "grid.color": "0.8",
    "axes.axisbelow": True, "legend.frameon": False, "legend.handlelength": 2.8,
    "legend.labelspacing": 0.3, "legend.columnspacing": 1.2,
    "pdf.fonttype": 42,  # embedded TrueType, since publishers refuse Type 3
    "svg.fonttype": "path", "svg.hashsalt": "mccdma",
}
UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def format_of(path: str) -> str:
    """The format that a file's name asks for. Refuses one that cannot be drawn."""
    kind = os.path.splitext(path)[1][1:].lower()
    if kind not in FORMATS:
        raise ValueError(f"{path} must end in " + " or ".join(f".{name}" for name in FORMATS))
    if not importlib.util.find_spec("matplotlib"):
        raise ValueError(f"plots need Matplotlib: {install('matplotlib-base')}")
    return kind


def literal(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def curve(index: int) -> dict[str, Any]:
    """The look of simulated or measured curve `index`: solid, with a marker of its own."""
    return {"color": COLORS[index % len(COLORS)], "marker": MARKERS[index % len(MARKERS)]}


def theory(index: int = 0) -> dict[str, Any]:
    """The look of a computed curve of kind `index`: dashed, with no marker."""
    return {"linestyle": (0, DASHES[index % len(DASHES)]), "linewidth": 0.9}


@contextlib.contextmanager
def figure(width: float = COLUMN, height: float = 2.7) -> Iterator[Any]:
    """A Matplotlib figure of so many inches. Draw and render it inside the `with`."""
    import matplotlib.style
    from matplotlib.figure import Figure

    colors = {"axes.prop_cycle": matplotlib.rcsetup.cycler(color=COLORS)}
    with matplotlib.style.context(["default", STYLE, colors]):
        yield Figure(figsize=(width, height), layout="constrained")


def heading(drawn: Any, text: str) -> None:
    """A title over the figure, which grows to hold it."""
    lines = textwrap.wrap(text, int(LETTERS_AN_INCH * drawn.get_figwidth()))
    drawn.suptitle(literal("\n".join(lines)))
    drawn.set_figheight(drawn.get_figheight() + len(lines) * 1.2 * POINTS / 72)


def panels(drawn: Any, count: int = 1) -> tuple[list[Any], Any]:
    """Axes side by side, and a place under them for `legend_below`."""
    grid = drawn.add_gridspec(2, count, height_ratios=(1000, 1), hspace=0)
    below = drawn.add_subplot(grid[1, :])
    below.set_axis_off()
    return [drawn.add_subplot(grid[0, column]) for column in range(count)], below


def legend_below(below: Any, handles: list[Any], labels: list[str]) -> None:
    """In as many columns as fit. It hides no curve, and the figure grows to hold it."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.transforms import blended_transform_factory

    drawn = below.figure
    renderer = FigureCanvasAgg(drawn).get_renderer()
    centred = blended_transform_factory(drawn.transFigure, below.transAxes)
    for columns in range(min(len(labels), 4), 0, -1):
        legend = below.legend(handles, labels, loc="upper center", ncol=columns, borderaxespad=0,
                              borderpad=0, bbox_to_anchor=(0.5, 1), bbox_transform=centred,
                              handletextpad=0.5, columnspacing=0.8)
        width, height = legend.get_window_extent(renderer).size / drawn.dpi
        if width < drawn.get_figwidth() - 0.15:
            break
    drawn.set_figheight(drawn.get_figheight() + height)


def render(drawn: Any, kind: str) -> bytes:
    """The file's content, in one of FORMATS."""
    data = io.BytesIO()
    drawn.savefig(data, format=kind, dpi=DPI, metadata=UNDATED.get(kind))
    return data.getvalue()
