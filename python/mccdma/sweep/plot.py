# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rate curves on Matplotlib axes."""

from typing import Any, Collection, Mapping, Sequence

import numpy as np
from gnuradio import mccdma

from .. import plotting
from .rates import Rates

LONGEST_NAME = 22  # that leaves a column room for the axes
RATES = {"ber": "Bit error rate", "per": "Packet error rate"}


def positions(sweep: Rates, infinity: float) -> Any:
    return np.where(np.isinf(sweep.x), infinity, sweep.x)


def draw_curve(axes: Any, sweep: Rates, rates: Any, **style: Any) -> None:
    """The line through the finite points, broken where a rate is zero."""
    order = [index for index in np.argsort(sweep.x) if np.isfinite(sweep.x[index])]
    axes.plot(sweep.x[order], np.where(rates > 0, rates, np.nan)[order], **style)


def draw_counts(axes: Any, sweep: Rates, infinity: float, limits: bool, **style: Any) -> None:
    x, seen = positions(sweep, infinity), sweep.errors > 0
    bars = [(sweep.rate - sweep.low)[seen], (sweep.high - sweep.rate)[seen]]
    if seen.any():
        axes.errorbar(x[seen], sweep.rate[seen], bars, linestyle="none", elinewidth=0.6,
                      capsize=1.5, **style)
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

    Counts are markers, which a solid line joins if the sweep has no dashed curves to show.
    `others` names the further tallies to overlay, by default the theory. `floor` is the lowest
    rate shown. With `limits`, a point without errors shows the top of its interval.
    """
    every = np.concatenate([sweep.x for sweep in sweeps.values()])
    finite = every[np.isfinite(every)]
    infinity = finite.max() + max(np.ptp(finite) / 6, 1) if finite.size else 0
    dashes: dict[str, dict[str, Any]] = {}
    axes.set_yscale("log")
    for index, (label, sweep) in enumerate(sweeps.items()):
        shown = {name: rates for name, rates in sweep.others.items()
                 if name in (sweep.theories if others is None else others) and (rates > 0).any()}
        style = {**plotting.curve(index), "fillstyle": "none"}
        draw_curve(axes, sweep, sweep.rate, label=label, linestyle="none" if shown else "-",
                   **style)
        draw_counts(axes, sweep, infinity, limits, **style)
        for name, rates in shown.items():
            draw_curve(axes, sweep, rates, color=style["color"],
                       **dashes.setdefault(name, plotting.theory(len(dashes))))
        axes.set(xlabel=sweep.axis, ylabel=RATES[sweep.experiment])
    theories = {name for sweep in sweeps.values() for name in sweep.theories}
    for name, dash in dashes.items():
        label = ("theory: " if name in theories else "") + name.replace("_", " ")
        axes.plot([], [], color="black", label=label, **dash)
    if finite.size < every.size:
        mark_infinity(axes, finite, infinity)

    # Theory may fall for ever; stop a little below what the trials could have measured.
    deepest = 0.1 / max(1, *(sweep.trials.max() for sweep in sweeps.values()))
    bottom, top = axes.get_ylim()
    highest = max(sweep.high.max() for sweep in sweeps.values())
    top = min(top, 2 * highest, 1.2)
    two_ticks = 10 ** (np.floor(np.log10(top)) - 1)
    axes.set_ylim(floor or min(max(bottom, deepest), highest / 10, two_ticks), top)
    axes.grid(which="major", color="0.8")
    axes.grid(which="minor", color="0.93")
    axes.legend(fontsize="small")


def title(sweep: Rates) -> str:
    """The scheme, and the settings that differ from where the experiment starts."""
    scheme = sweep.settings["scheme"]
    start = mccdma.paper_settings if sweep.experiment == "ber" else mccdma.settings
    usual = start(scheme).to_dict()
    changes = [f"{key}={value}" for key, value in sweep.settings.items() if usual[key] != value]
    return ", ".join([scheme, *changes])


def picture(sweep: Rates, kind: str) -> bytes:
    with plotting.figure(height=2.5) as figure:
        [axes], below = plotting.panels(figure)
        draw(axes, {"simulated, 95% interval": sweep}, limits=True)
        axes.get_legend().remove()
        plotting.legend_below(below, *axes.get_legend_handles_labels())
        plotting.heading(figure, title(sweep))
        return plotting.render(figure, kind)


def comparison(names: Sequence[str], needs: Mapping[str, Sequence[Mapping[str, float]]],
               x_label: str, kind: str) -> bytes:
    """A row for each name, with a marker for the `db` and `margin_db` it needs in each channel."""
    with plotting.figure(height=0.6 + 0.24 * len(names)) as figure:
        [axes], below = plotting.panels(figure)
        for index, (channel, column) in enumerate(needs.items()):
            db, margin = (np.array([need[key] for need in column]) for key in ("db", "margin_db"))
            rows, met = np.arange(len(names)) + 0.2 * index - 0.1, np.isfinite(db)
            look = {**plotting.curve(index), "fillstyle": "full" if index else "none"}
            axes.plot(db[met], rows[met], linestyle="none", label=channel, **look)
            axes.hlines(rows[met], db[met] - margin[met], db[met] + margin[met], look["color"],
                        linewidth=0.6)
            for row in rows[~met]:
                axes.text(0.99, row, f"never in {channel}", ha="right", va="center",
                          size=plotting.SMALL_POINTS, transform=axes.get_yaxis_transform())
        short = [name if len(name) <= LONGEST_NAME else "…" + name[1 - LONGEST_NAME:]
                 for name in names]
        axes.set_yticks(range(len(names)), [plotting.literal(name) for name in short])
        axes.set(xlabel=x_label, ylim=(len(names) - 0.5, -0.5))
        axes.grid()
        plotting.legend_below(below, *axes.get_legend_handles_labels())
        return plotting.render(figure, kind)
