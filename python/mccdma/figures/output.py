# SPDX-License-Identifier: GPL-3.0-or-later
"""A figure's panels as CSV and as a picture."""

import csv
import io
import textwrap
from typing import Any

import numpy as np

from .model import Panel, Series, Vector

COLUMNS = ("panel", "curve", "x", "y", "low", "high", "errors", "bits", "draws", "theory")
MARKERS = "osx^Dv+p"
DASHES = ("--", "-", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))


def table(panels: list[Panel]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
    writer.writeheader()
    for panel in panels:
        for series in panel.series:
            columns = {"x": series.x, "y": series.y, **series.columns}
            if series.theory is not None:
                columns["theory"] = series.theory
            for row in zip(*(values.tolist() for values in columns.values())):
                writer.writerow({"panel": panel.title, "curve": series.label,
                                 **dict(zip(columns, row))})
    return text.getvalue().encode()


def positive(values: Vector) -> Vector:
    return np.where(values > 0, values, np.nan)


def draw_series(axes: Any, series: Series, logarithmic: bool, marker: str, **style: Any) -> None:
    """Counts are markers. The line is their theory if they have one, and otherwise joins them."""
    y = positive(series.y) if logarithmic else series.y
    if not series.columns:
        axes.plot(series.x, y, label=series.label, **style)
        return
    axes.plot(series.x, y if series.theory is None else positive(series.theory), **style)
    marks = {"marker": marker, "markersize": 5, "fillstyle": "none"}
    seen = series.y > 0
    if seen.any():
        bars = abs(np.array([series.columns["low"], series.columns["high"]]) - y)
        axes.errorbar(series.x[seen], y[seen], bars[:, seen], linestyle="none", elinewidth=0.6,
                      color=style["color"], **marks)
    axes.plot([], [], label=series.label, **marks, **style)


def draw_panel(axes: Any, panel: Panel) -> None:
    groups = list(dict.fromkeys(series.group for series in panel.series if series.group))
    variants = list(dict.fromkeys(series.variant for series in panel.series))
    for series in panel.series:
        kind = variants.index(series.variant)
        draw_series(axes, series, panel.logarithmic, MARKERS[kind % len(MARKERS)], linewidth=1.1,
                    color=f"C{groups.index(series.group)}" if series.group else "black",
                    linestyle=DASHES[kind % len(DASHES)] if series.group and variants[1:] else "-")
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    if all((series.x % 1 == 0).all() for series in panel.series):
        axes.locator_params(axis="x", integer=True)
    axes.set_title(panel.title, fontsize="medium")
    axes.set_yscale("log" if panel.logarithmic else "linear")
    axes.set_ylim(bottom=panel.floor)
    if panel.logarithmic and axes.dataLim.ymax > (panel.floor or 0):
        # A bound that falls far below the floor would stretch the top margin too.
        axes.set_ylim(top=min(axes.get_ylim()[1], 2 * axes.dataLim.ymax))
    axes.grid(alpha=0.3)


def key(panel: Panel) -> str:
    if any(series.theory is not None for series in panel.series):
        return "Markers: simulated, 95% intervals\nLines: theory, where there is one"
    return "Simulated, 95% intervals" if any(series.columns for series in panel.series) else ""


def picture(title: str, panels: list[Panel], kind: str) -> bytes:
    """Panels stand side by side, and share the last one's legend."""
    from matplotlib.figure import Figure
    figure = Figure(figsize=(8.4, 5) if len(panels) == 1 else (2 + 3.6 * len(panels), 4),
                    layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels):
        draw_panel(axes, panel)
    if len(panel.series) > 1:
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small", frameon=False,
                    handlelength=3, title=key(panel), title_fontsize="small")
    figure.suptitle(textwrap.fill(title, 90))
    data = io.BytesIO()
    figure.savefig(data, format=kind, dpi=100)
    return data.getvalue()
