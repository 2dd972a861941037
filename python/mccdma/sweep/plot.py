# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rate curves on Matplotlib axes. Nothing else in this package needs Matplotlib."""

import io
import itertools
import textwrap
from typing import Any, Collection, Mapping

import numpy as np
from gnuradio import mccdma
from matplotlib.figure import Figure

from .rates import Rates

MARKERS = "os^Dp<>hX*"
DASHES = ("--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
RATES = {"ber": "Bit error rate", "per": "Packet error rate"}


def positions(sweep: Rates, infinity: float) -> Any:
    return np.where(np.isinf(sweep.x), infinity, sweep.x)


def draw_curve(axes: Any, sweep: Rates, rates: Any, **style: Any) -> Any:
    """The line through the finite points, broken where a rate is zero."""
    order = [index for index in np.argsort(sweep.x) if np.isfinite(sweep.x[index])]
    return axes.plot(sweep.x[order], np.where(rates > 0, rates, np.nan)[order], **style)[0]


def draw_counts(axes: Any, sweep: Rates, infinity: float, limits: bool, **style: Any) -> None:
    x, seen = positions(sweep, infinity), sweep.errors > 0
    bars = [(sweep.rate - sweep.low)[seen], (sweep.high - sweep.rate)[seen]]
    if seen.any():
        axes.errorbar(x[seen], sweep.rate[seen], bars, linestyle="none", elinewidth=0.8,
                      capsize=2, **style)
    clean = ~seen & (sweep.draws > 0)
    if limits and clean.any():
        axes.plot(x[clean], sweep.high[clean], "v", color=style["color"], fillstyle="none",
                  label="no errors: upper limit")


def mark_infinity(axes: Any, finite: Any, infinity: float) -> None:
    ticks = [tick for tick in axes.get_xticks()
             if finite.size and finite.min() <= tick <= finite.max()]
    axes.set_xticks([*ticks, infinity], [*(f"{tick:g}" for tick in ticks), "∞"])


def draw(axes: Any, sweeps: Mapping[str, Rates], others: Collection[str] | None = None,
         floor: float | None = None, limits: bool = False) -> None:
    """Draws labelled sweeps, with error bars and a legend.

    `others` names the further tallies to overlay, by default the theory. `floor` is the lowest
    rate shown. With `limits`, a point without errors shows the top of its interval.
    """
    every = np.concatenate([sweep.x for sweep in sweeps.values()])
    finite = every[np.isfinite(every)]
    infinity = finite.max() + max(np.ptp(finite) / 6, 1) if finite.size else 0
    dashes: dict[str, Any] = {}
    axes.set_yscale("log")
    for (label, sweep), marker in zip(sweeps.items(), itertools.cycle(MARKERS)):
        style = {"marker": marker, "markersize": 4}
        color = draw_curve(axes, sweep, sweep.rate, label=label, linewidth=1.3, **style).get_color()
        draw_counts(axes, sweep, infinity, limits, color=color, **style)
        for name, rates in sweep.others.items():
            if name in (sweep.theories if others is None else others) and (rates > 0).any():
                dash = dashes.setdefault(name, DASHES[len(dashes) % len(DASHES)])
                draw_curve(axes, sweep, rates, color=color if len(sweeps) > 1 else "0.2",
                           linestyle=dash, linewidth=1)
        axes.set(xlabel=sweep.axis, ylabel=RATES[sweep.experiment])
    for name, dash in dashes.items():
        axes.plot([], [], color="0.2", linestyle=dash, linewidth=1, label=name.replace("_", " "))
    if finite.size < every.size:
        mark_infinity(axes, finite, infinity)

    # Theory may fall for ever; stop a little below what the trials could have measured.
    deepest = 0.1 / max(1, *(sweep.trials.max() for sweep in sweeps.values()))
    bottom, top = axes.get_ylim()
    highest = max(sweep.high.max() for sweep in sweeps.values())
    axes.set_ylim(floor or min(max(bottom, deepest), highest / 10), min(top, 2 * highest, 1.2))
    axes.grid(which="major", alpha=0.4)
    axes.grid(which="minor", alpha=0.12)
    axes.legend(fontsize="small")


def title(sweep: Rates) -> str:
    """The scheme, and the settings that differ from where the experiment starts."""
    scheme = sweep.settings["scheme"]
    start = mccdma.paper_settings if sweep.experiment == "ber" else mccdma.settings
    usual = start(scheme).to_dict()
    changes = [f"{key}={value}" for key, value in sweep.settings.items() if usual[key] != value]
    return textwrap.fill(", ".join([scheme, *changes]), 70)


def picture(sweep: Rates, kind: str) -> bytes:
    figure = Figure(figsize=(6.4, 4.6), layout="constrained")
    axes = figure.subplots()
    draw(axes, {"simulated, 95% interval": sweep}, limits=True)
    axes.set_title(title(sweep), fontsize="medium")
    data = io.BytesIO()
    figure.savefig(data, format=kind, dpi=130)
    return data.getvalue()
