# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots are fit for a journal's column, and for greyscale."""

import math
import re

import numpy as np
import pytest
from gnuradio import mccdma
from gnuradio.mccdma import figures, plotting
from gnuradio.mccdma.figures import output
from gnuradio.mccdma.figures.model import Panel, Rates, Series
from gnuradio.mccdma.sweep import plot

X = np.arange(1.0, 4)
COUNTS = {"low": X / 20, "high": X / 5}


@pytest.fixture(scope="module")
def sweep():
    return mccdma.ber("fde", [0, 4, 8], draws=16, workers=1)


def inches(pdf):
    return float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) / 72


def panel_of(figure):
    """A figure's series, without their numbers."""
    lines = {("", label) for label in figure.exact}
    for curve in figure.curves:
        lines |= {("", label) for label in curve.references.values()}
        lines |= {(curve.group, label) for label in curve.companions.values()}
    return Panel("", "x", "y", [*(Series(curve.group, curve.variant, X, X / 10, COUNTS)
                                  for curve in figure.curves),
                                *(Series(*line, X, X / 10) for line in sorted(lines))])


def test_a_pdf_is_a_column_wide_with_its_fonts_embedded(sweep, tmp_path):
    sweep.save(tmp_path / "a.pdf")
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert inches(pdf) == 3.5
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_counts_are_markers_and_theory_is_dashed(sweep):
    with plotting.figure() as figure:
        plot.draw(axes := figure.subplots(), {"counted": sweep})
        counted, *theories = axes.get_legend_handles_labels()[0]
    assert (counted.get_marker(), counted.get_linestyle()) == ("o", "None")
    assert theories and all(line.is_dashed() and line.get_marker() == "None" for line in theories)


def test_no_two_curves_of_a_figure_differ_in_colour_alone():
    panels = [panel_of(figure) for figure in figures.catalogue().values()
              if isinstance(figure, Rates)]
    panels += [Panel("", "", "", [Series(group, variant, X, X) for group in "abcd"
                                  for variant in variants]) for variants in ("x", "xyz")]
    for panel in panels:
        greys = {repr({**look, "color": None}) for look in output.looks(panel)}
        assert len(greys) == len(panel.series), [series.label for series in panel.series]


@pytest.mark.parametrize("count, width", [(1, 3.5), (2, 7.16)])
def test_a_crowded_figure_keeps_its_text_on_the_page(monkeypatch, count, width):
    drawn, render = [], plotting.render
    monkeypatch.setattr(plotting, "render", lambda *given: drawn.append(given[0]) or render(*given))
    pdf = output.picture("a long title, " * 9, [panel_of(figures.catalogue()["fde-5a"])] * count,
                         "pdf")
    [figure] = drawn
    assert inches(pdf) == pytest.approx(width)
    box = figure.get_tightbbox(figure.canvas.get_renderer())
    assert min(box.min) > -0.02 and all(box.max < figure.get_size_inches() + 0.02)
    assert figure.axes[-1].get_position().height * figure.get_figheight() > 1.8


def test_a_comparison_keeps_names_as_text_and_shows_what_never_works():
    svg = plot.comparison([r"$\bad$", "b"], {"fading": [{"db": 3, "margin_db": 1},
                                                        {"db": math.inf, "margin_db": 0}]},
                          "dB", "svg").decode()
    assert "bad" in svg and "never in fading" in svg
