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
from typing import Any, Iterator

FORMATS = ("png", "svg", "pdf")
COLUMN, PAGE = 3.5, 7.16  # inches: one and both columns of a two-column journal
POINTS, SMALL_POINTS = 8, 7  # the sizes of text
DPI = 300
MARKERS = "os^Dp<>hX*"
# Okabe and Ito's colours for colour-blind readers, ordered so that neighbours differ in grey.
COLORS = ("#000000", "#D55E00", "#56B4E9", "#0072B2", "#E69F00", "#009E73", "#CC79A7")
DASHES = ((0, (4, 2)), (0, (1, 1.5)), (0, (6, 1.5, 1, 1.5)), (0, (5, 1, 1, 1, 1, 1)), (0, (9, 2)))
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
        raise ValueError("plots need Matplotlib: install python3-matplotlib")
    return kind


def literal(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def curve(index: int) -> dict[str, Any]:
    """The look of simulated or measured curve `index`: solid, with a marker of its own."""
    return {"color": COLORS[index % len(COLORS)], "marker": MARKERS[index % len(MARKERS)]}


def theory(index: int = 0) -> dict[str, Any]:
    """The look of a computed curve of kind `index`: dashed, with no marker."""
    return {"linestyle": DASHES[index % len(DASHES)], "linewidth": 0.9}


@contextlib.contextmanager
def figure(width: float = COLUMN, height: float = 2.7) -> Iterator[Any]:
    """A Matplotlib figure of so many inches. Draw and render it inside the `with`."""
    import matplotlib.style
    from matplotlib.figure import Figure

    colors = {"axes.prop_cycle": matplotlib.rcsetup.cycler(color=COLORS)}
    with matplotlib.style.context(["default", STYLE, colors]):
        yield Figure(figsize=(width, height), layout="constrained")


def render(drawn: Any, kind: str) -> bytes:
    """The file's content, in one of FORMATS."""
    data = io.BytesIO()
    drawn.savefig(data, format=kind, dpi=DPI, metadata=UNDATED.get(kind))
    return data.getvalue()
