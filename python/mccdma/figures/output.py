# SPDX-License-Identifier: GPL-3.0-or-later
"""A figure's panels as CSV and as a picture."""

import csv
import io
from typing import Any

import numpy as np

from .. import plotting
from .model import Panel, Series, Vector

COLUMNS = ("panel", "curve", "x", "y", "low", "high", "errors", "bits", "draws", "theory")
FILLS = ("none", "full", "left", "bottom", "right", "top")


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


def place(series: Series, among: list[Series], name: str) -> int:
    """Which of the distinct values of this attribute the series has."""
    return list(dict.fromkeys(getattr(each, name) for each in among)).index(getattr(series, name))


def looks(panel: Panel) -> list[dict[str, Any]]:
    """No two differ in colour alone.

    Counts have a marker for their group, filled by their variant; lines beside them are dashed.
    Among lines alone, the dashes give the variant and a few markers the group.
    """
    counted = [series for series in panel.series if series.columns]
    lines = [series for series in panel.series if not series.columns]
    grouped = [series for series in panel.series if series.group]
    varied = len({series.variant for series in lines}) > 1

    def look(series: Series) -> dict[str, Any]:
        group = plotting.curve(place(series, grouped, "group") if series.group else 0)
        if series.columns and len({each.group for each in counted}) == 1:
            return {**plotting.curve(place(series, counted, "variant")), "fillstyle": "none"}
        if series.columns:
            return {**group, "fillstyle": FILLS[place(series, counted, "variant") % len(FILLS)]}
        if counted:  # the first dashes are for the counts' own theory
            return {"color": group["color"], **plotting.theory(1 + place(series, lines, "label"))}
        dash = place(series, lines, "variant" if varied else "group")
        style = {"color": group["color"], **(plotting.theory(dash - 1) if dash else {})}
        marked = varied and len({each.group for each in grouped}) > 1
        if marked and series.group not in ("", "theory"):
            style.update(group, fillstyle="none", markevery=max(len(series.x) // 12, 1))
        return style

    return [look(series) for series in panel.series]


def draw_series(axes: Any, series: Series, logarithmic: bool, look: dict[str, Any]) -> None:
    """A dashed line through counts is their theory. Without one, a solid line joins them."""
    y = positive(series.y) if logarithmic else series.y
    joined = "-" if series.theory is None else "none"
    axes.plot(series.x, y, label=series.label, **{"linestyle": joined, "linewidth": 0.8, **look})
    if series.theory is not None:
        axes.plot(series.x, positive(series.theory), color=look["color"], **plotting.theory())
    if series.columns:
        seen = series.y > 0
        axes.vlines(series.x[seen], series.columns["low"][seen], series.columns["high"][seen],
                    look["color"], linewidth=0.5)


def draw_panel(axes: Any, panel: Panel) -> None:
    axes.set_yscale("log" if panel.logarithmic else "linear")
    for series, look in zip(panel.series, looks(panel)):
        draw_series(axes, series, panel.logarithmic, look)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    if all((series.x % 1 == 0).all() for series in panel.series):
        axes.locator_params(axis="x", integer=True)
    axes.set_title(panel.title)
    axes.set_ylim(bottom=panel.floor)
    if panel.logarithmic and axes.dataLim.ymax > (panel.floor or 0):
        # A bound that falls far below the floor would stretch the top margin too.
        axes.set_ylim(top=min(axes.get_ylim()[1], 2 * axes.dataLim.ymax))
    axes.grid()


def key(axes: Any, panel: Panel) -> None:
    """Adds what the marks mean to the legend."""
    if any(series.columns for series in panel.series):
        axes.plot([], [], "k|", markersize=6, label="markers: simulated, 95%")
    if any(series.theory is not None for series in panel.series):
        axes.plot([], [], color="black", label="their theory", **plotting.theory())


def picture(title: str, panels: list[Panel], kind: str) -> bytes:
    """One panel fills a column. More stand side by side on a page, and share the last's legend."""
    width = plotting.COLUMN if len(panels) == 1 else plotting.PAGE
    with plotting.figure(width, 2.6) as figure:
        every, below = plotting.panels(figure, len(panels))
        for axes, panel in zip(every, panels):
            draw_panel(axes, panel)
        if len(panel.series) > 1:
            key(axes, panel)
            plotting.legend_below(below, *axes.get_legend_handles_labels())
        plotting.heading(figure, title)
        return plotting.render(figure, kind)
